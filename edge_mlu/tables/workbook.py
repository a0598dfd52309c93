"""xlsx workbooks (ECMA-376), whose cells become the text that a CSV file would have.

The libraries that read them either lay out every cell up to the furthest, or hide the number
formats that tell 2 % from 0.02. So the few parts that matter are read here.
"""

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from edge_mlu.errors import InputError, suggest
from edge_mlu.tables.cells import fold, quoted
from edge_mlu.tables.limits import LARGEST_WORKBOOK, MEGABYTE, MOST_SHEET_CELLS
from edge_mlu.tables.number_formats import Shown, shown_as
from edge_mlu.tables.saved import Bytes
from edge_mlu.tables.sheet import (
    SAVE_AS_CSV,
    Sheet,
    local_name,
    parse_xml,
    read_strings,
    too_many_cells,
)

Elements = dict[str, list[dict[str, str]]]  # the attributes of each, by "parent/name"

_LARGEST_INDEX = 16 * MEGABYTE  # of the parts that list sheets and styles
_SAMPLE = 4 * MEGABYTE
_ENTRY = re.compile(rb"<(?:\w+:)?(?:c|si)[ >/]")
_MOST_TAGS_A_CELL = 6  # as for a formula or an inline string


def open_sheets(file: Bytes, name: str, wanted: str | None) -> Iterator[Sheet]:
    """The sheet named `wanted`, or else each visible one."""
    with _refusing_damage(name), zipfile.ZipFile(file) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > LARGEST_WORKBOOK:
            problem = f"The workbook unpacks to over {LARGEST_WORKBOOK // MEGABYTE} MB."
            raise InputError(name, problem, SAVE_AS_CSV)
        book, links = _elements(archive, "xl/workbook.xml"), _links(archive)
        sheets = {
            sheet["name"]: (links[sheet["id"]][1], sheet.get("state", "visible") == "visible")
            for sheet in book["sheets/sheet"]
            if links[sheet["id"]][0] == "worksheet"
        }
        chosen = {
            f"{name}, sheet {quoted(title)}": part
            for title, (part, is_visible) in sheets.items()
            if (fold(title) == fold(wanted) if wanted else is_visible)
        }
        if wanted and not chosen:
            raise InputError(name, f"There is no sheet {quoted(wanted)}.", suggest(wanted, sheets))
        parts = {kind: part for kind, part in links.values() if part in archive.namelist()}
        for place, part in (*chosen.items(), (name, parts.get("sharedStrings"))):
            if part:
                _refuse_if_vast(archive, part, place)
        strings = []
        if "sharedStrings" in parts:
            with archive.open(parts["sharedStrings"]) as shared:
                strings = read_strings(shared)
        formats = _formats(archive, parts.get("styles"), book)
        for place, part in chosen.items():
            with archive.open(part) as cells:
                sheet = Sheet(place, cells, strings, formats)
            yield sheet


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception:  # the errors of zip, zlib and XML share no base
        raise InputError(
            name, "This is not a readable xlsx workbook or zip.", "Save it again as xlsx or CSV."
        ) from None


def _elements(archive: zipfile.ZipFile, part: str) -> Elements:
    if archive.getinfo(part).file_size > _LARGEST_INDEX:
        raise ValueError(part)
    found: Elements = defaultdict(list)
    trail = [""]

    def start(name: str, attributes: dict[str, str]) -> None:
        plain = {local_name(key): value for key, value in attributes.items()}
        found[f"{trail[-1]}/{local_name(name)}"].append(plain)
        trail.append(local_name(name))

    def end(name: str) -> None:
        trail.pop()

    with archive.open(part) as file:
        parse_xml(file, start, end)
    return found


def _links(archive: zipfile.ZipFile) -> dict[str, tuple[str, str]]:
    """The kind and the file of each part, by its id."""
    return {
        link["Id"]: (
            link["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join("/xl", link["Target"])).lstrip("/"),
        )
        for link in _elements(archive, "xl/_rels/workbook.xml.rels")["Relationships/Relationship"]
    }


def _formats(archive: zipfile.ZipFile, part: str | None, book: Elements) -> dict[str, Shown]:
    """By a cell's style."""
    if part is None:
        return {}
    styles = _elements(archive, part)
    codes = {entry["numFmtId"]: entry["formatCode"] for entry in styles["numFmts/numFmt"]}
    from_1904 = any(each.get("date1904") in ("1", "true") for each in book["workbook/workbookPr"])
    numbers = [style.get("numFmtId", "0") for style in styles["cellXfs/xf"]]
    shown = {number: shown_as(int(number), codes.get(number), from_1904) for number in set(numbers)}
    return {str(style): shown[number] for style, number in enumerate(numbers)}


def _refuse_if_vast(archive: zipfile.ZipFile, part: str, place: str) -> None:
    """Judges by how dense its start is, since counting every cell would take minutes."""
    with archive.open(part) as file:
        start = file.read(_SAMPLE)
    cells = max(len(_ENTRY.findall(start)), start.count(b"<") / (_MOST_TAGS_A_CELL + 2))
    if cells * archive.getinfo(part).file_size > MOST_SHEET_CELLS * max(len(start), 1):
        raise too_many_cells(place)
