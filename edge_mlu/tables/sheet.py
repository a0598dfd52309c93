"""One sheet of a workbook. It keeps only the cells that hold something, a string for each row."""

import re
from collections.abc import Callable, Generator, Mapping, Sequence
from functools import cache, reduce
from xml.parsers import expat

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import NUMBER_MARK, Row, StoredNumber
from edge_mlu.tables.limits import MOST_SHEET_CELLS
from edge_mlu.tables.number_formats import Shown, plain
from edge_mlu.tables.saved import Bytes

SAVE_AS_CSV = "Save the sheet as CSV, which has no limit."

# XML can hold none of these characters, so they are free to mark what follows.
_NEXT, _AT_COLUMN, _SHARED = "\0", "\2", "\3"
_ESCAPE = re.compile("_x(00[0-9A-F]{2})_")
_LAST_COLUMN = 16_384
_WIDEST_GAP = 100  # empty columns that keep their place, so that columns keep their numbers


class Sheet:
    delimiter = ""
    encoding = ""

    def __init__(
        self, name: str, file: Bytes, strings: Sequence[str], formats: Mapping[str, Shown]
    ) -> None:
        self.name, self.progress, self._strings = name, 0.0, strings
        reader = _CellReader(name, formats, len(strings))
        parse_xml(file, reader.start, reader.end, reader.texts.append)
        self._rows = reader.rows
        self._places: dict[int, int] = {}  # of each column that holds something, from 0
        before, place = 0, -1
        for column in sorted(reader.columns):
            place += column - before if self._places and column - before <= _WIDEST_GAP else 1
            self._places[column], before = place, column
        self._width = place + 1
        if len(self._rows) * self._width > MOST_SHEET_CELLS:
            raise too_many_cells(name)

    def rows(self) -> Generator[Row, None, None]:
        for done, (number, packed) in enumerate(self._rows, 1):
            cells, at = [""] * self._width, 0
            for text in packed.split(_NEXT):
                mark = text[0]
                if mark == _AT_COLUMN:
                    at = self._places[int(text[1:])]
                    continue
                if mark == NUMBER_MARK:
                    text = StoredNumber(text[1:])
                elif mark == _SHARED:
                    text = self._strings[int(text[1:])]
                cells[at] = text
                at += 1
            self.progress = done / len(self._rows)
            yield number, cells


def too_many_cells(place: str) -> InputError:
    return InputError(place, f"The sheet has over {MOST_SHEET_CELLS:,} cells.", SAVE_AS_CSV)


class _CellReader:
    def __init__(self, place: str, formats: Mapping[str, Shown], strings: int) -> None:
        self.rows: list[tuple[int, str]] = []
        self.columns: set[int] = set()
        self.texts: list[str] = []  # all characters since the last element began
        self._place, self._formats, self._strings = place, formats, strings
        self._row = self._column = self._last_held = self._count = 0
        self._held: list[str] = []
        self._cell: dict[str, str] = {}
        self._value, self._formula, self._is_phonetic = "", "", False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.texts.clear()
        name = local_name(name)
        if name == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_number(letters) if letters else self._column + 1
            self._cell, self._value, self._formula = attributes, "", ""
        elif name == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = self._last_held = 0
        elif name == "rPh":
            self._is_phonetic = True

    def end(self, name: str) -> None:
        name = local_name(name)
        if name == "v" or (name == "t" and not self._is_phonetic):
            self._value += "".join(self.texts)
        elif name == "c":
            if text := self._text():
                self._hold(text)
        elif name == "row" and self._held:
            self.rows.append((self._row, _NEXT.join(self._held)))
            self._held = []
        elif name == "f":
            self._formula = "=" + "".join(self.texts)
        elif name == "rPh":
            self._is_phonetic = False

    def _text(self) -> str:
        kind, value = self._cell.get("t", "n"), self._value
        if not value:  # a formula that was never worked out must not pass for an empty cell
            return self._formula if kind == "n" else ""
        if kind == "n":
            return self._formats.get(self._cell.get("s", "0"), plain)(value)
        if kind == "s":
            return _SHARED + str(range(self._strings)[int(value)])
        return str(value.strip() == "1") if kind == "b" else unescaped(value)

    def _hold(self, text: str) -> None:
        self._count += 1
        if self._count > MOST_SHEET_CELLS:
            raise too_many_cells(self._place)
        if not self._last_held < self._column <= _LAST_COLUMN:
            raise ValueError("The cells are out of order.")
        if not self._held or self._column != self._last_held + 1:
            self._held.append(f"{_AT_COLUMN}{self._column}")
        self._held.append(text)
        self.columns.add(self._column)
        self._last_held = self._column


def read_strings(file: Bytes) -> list[str]:
    """The workbook's shared strings."""
    strings: list[str] = []
    texts: list[str] = []
    runs: list[str] = []

    def end(name: str) -> None:
        name = local_name(name)
        if name == "t":
            runs.append("".join(texts))
        elif name == "rPh" and runs:  # how the text before it is pronounced
            runs.pop()
        elif name == "si":
            strings.append(unescaped("".join(runs)))
            runs.clear()

    parse_xml(file, lambda name, attributes: texts.clear(), end, texts.append)
    return strings


def parse_xml(
    file: Bytes,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse_entities(*_: object) -> None:
        raise ValueError("No workbook declares entities, which could swell without limit.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = text, refuse_entities
    while chunk := file.read(2**20):
        parser.Parse(chunk)
    parser.Parse(b"", True)


def local_name(name: str) -> str:
    return name.rpartition(":")[2] if ":" in name else name


def unescaped(text: str) -> str:
    if "_x00" not in text:
        return text
    return _ESCAPE.sub(lambda found: chr(code) if (code := int(found[1], 16)) > 8 else "", text)


@cache
def _column_number(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError(letters)
    return reduce(lambda number, letter: number * 26 + ord(letter) - 64, letters.upper(), 0)
