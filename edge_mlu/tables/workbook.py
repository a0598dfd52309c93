"""xlsx workbooks, whose cells become the text that a CSV file would have."""

import re
import zipfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, time
from functools import reduce
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from edge_mlu.errors import InputError, suggest
from edge_mlu.tables.cells import Row, StoredNumber, fold, quoted
from edge_mlu.tables.limits import LARGEST_WORKBOOK, MEGABYTE, MOST_SHEET_CELLS

_BUILT_IN_PERCENT_FORMATS = {"9", "10"}
_SAVE_AS_CSV = "Save the sheet as CSV, which has no limit."


@dataclass(slots=True)
class Sheet:
    name: str
    cells: CalamineSheet
    percent_cells: set[tuple[int, int]]  # (row, column), from 1
    progress: float = 0.0
    delimiter = ""
    encoding = ""

    def rows(self) -> Generator[Row, None, None]:
        if self.cells.end is None:
            return
        last_row, last_column = (index + 1 for index in self.cells.end)
        for number, values in enumerate(self.cells.iter_rows(), 1):
            texts = [_text(value) for value in values]
            if self.percent_cells:
                # Typing "2 %" stores 0.02, which would pass for an absolute figure.
                for index, value in enumerate(values):
                    column = last_column - len(values) + index + 1
                    if type(value) in (int, float) and (number, column) in self.percent_cells:
                        texts[index] = StoredNumber(f"{float(texts[index]) * 100:.15g} %")
            self.progress = number / last_row
            yield number, texts


def _text(value: object) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, int | float):
        return StoredNumber(repr(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, date | time) else str(value)


def open_sheets(path: Path, wanted: str | None) -> Iterator[Sheet]:
    """The sheet named `wanted`, or else each visible one."""
    with _refusing_damage(path), zipfile.ZipFile(path) as archive, path.open("rb") as file:
        if sum(entry.file_size for entry in archive.infolist()) > LARGEST_WORKBOOK:
            problem = f"The workbook unpacks to over {LARGEST_WORKBOOK // MEGABYTE} MB."
            raise InputError(str(path), problem, _SAVE_AS_CSV)
        parts, percent_styles = _sheet_parts(archive), _percent_styles(archive)
        book = CalamineWorkbook.from_filelike(file)
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [
            sheet.name
            for sheet in sheets
            if (fold(sheet.name) == fold(wanted) if wanted else _is_visible(sheet.visible))
        ]
        if wanted and not names:
            mend = suggest(wanted, [sheet.name for sheet in sheets])
            raise InputError(str(path), f"There is no sheet {quoted(wanted)}.", mend)
        for name in names:
            place = f"{path}, sheet {quoted(name)}"
            percent_cells = _survey(archive, parts[name], percent_styles, place)
            yield Sheet(place, book.get_sheet_by_name(name), percent_cells)


def _is_visible(state: SheetVisibleEnum) -> bool:
    return state == SheetVisibleEnum.Visible


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # zip, zlib, XML and calamine errors, and a Rust panic, share no base
        raise InputError(
            str(path), "This is not a readable xlsx workbook.", "Save it again as xlsx or CSV."
        ) from None


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): PurePosixPath("/xl", link.attrib["Target"]) for link in links}
    return {
        sheet.attrib["name"]: str(targets[value]).lstrip("/")
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = _BUILT_IN_PERCENT_FORMATS | {
        entry.attrib["numFmtId"]
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if "%" in re.sub(r'"[^"]*"|\\.', "", entry.attrib["formatCode"])  # less its literal text
    }
    return {
        str(index)
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if style.get("numFmtId") in formats
    }


def _survey(
    archive: zipfile.ZipFile, part: str, percent_styles: set[str], place: str
) -> set[tuple[int, int]]:
    """Finds the percentages, and refuses a vast sheet before calamine allocates all of it."""
    percent_cells = set()
    row = column = widest = 0

    def at_element(name: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, widest
        name = name.rpartition(":")[2]
        if name == "row":
            row, column = int(attributes.get("r", row + 1)), 0
        elif name == "c":
            reference = attributes.get("r", "")
            letters = reference.rstrip("0123456789").upper()
            row = int(reference[len(letters) :] or row)
            column = reduce(lambda n, letter: n * 26 + ord(letter) - 64, letters, 0) or column + 1
            if attributes.get("s") in percent_styles:
                percent_cells.add((row, column))
        elif name in ("v", "is"):
            widest = max(widest, column)
            if row * widest > MOST_SHEET_CELLS:
                raise InputError(
                    place, f"The sheet spans over {MOST_SHEET_CELLS:,} cells.", _SAVE_AS_CSV
                )

    parser = expat.ParserCreate()
    parser.StartElementHandler = at_element
    with archive.open(part) as file:
        parser.ParseFile(file)
    return percent_cells
