"""Finds the table in a file.

The names that the caller seeks settle what the file leaves unsaid: the delimiter, the code page,
the sheet and the header row are those under which the most of them appear in one row.
"""

import re
import stat
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, Protocol

from edge_mlu.errors import InputError, suggest
from edge_mlu.tables.cells import Row, fold, is_blank, printable, quoted, split_unit, trim
from edge_mlu.tables.delimited import DELIMITERS, DelimitedFile, possible_encodings
from edge_mlu.tables.limits import LAST_HEADER_ROW, LONGEST_LINE, MOST_COLUMNS
from edge_mlu.tables.options import TableOptions

# Given a row's folded cells, the share of the sought names that it has: 1 for a whole header.
HeaderScore = Callable[[set[str]], float]

_FIGURES = re.compile(r"\W*\d[\d\W]*")
_MANY_FIGURES = 100


class RowSource(Protocol):
    progress: float

    @property
    def name(self) -> str: ...
    @property
    def delimiter(self) -> str: ...
    @property
    def encoding(self) -> str: ...
    def rows(self) -> Generator[Row, None, None]: ...


@dataclass(frozen=True)
class Grid:
    """A header and the rows under it, which can be read again and again."""

    source: RowSource
    header_row: int
    header: list[str]

    def place(self, row: int, column: int | None = None) -> str:
        place = f"{self.source.name}, row {row}"
        if column is None:
            return place
        return (
            f"{place}, column {quoted(self.header[column]) if self.header[column] else column + 1}"
        )

    @cached_property
    def _indexes(self) -> list[dict[str, list[int]]]:
        """Columns by heading: as written, folded, and folded with no unit."""
        indexes: list[dict[str, list[int]]] = [{}, {}, {}]
        for column, heading in enumerate(self.header):
            keys = heading, fold(heading), fold(split_unit(heading)[0])
            for index, key in zip(indexes, keys, strict=True):
                index.setdefault(key, []).append(column)
        return indexes

    def unit_in_heading(self, name: str) -> str:
        heading = self.header[self.require(name)]
        return "" if fold(heading) == fold(name) else split_unit(heading)[1]

    def find(self, name: str) -> int | None:
        """The column headed `name`, or nearly so. Raises InputError if there are two."""
        for index, key in zip(self._indexes, (name, fold(name), fold(name)), strict=True):
            found = index.get(key, [])
            if len(found) > 1:
                raise InputError(
                    self.place(self.header_row),
                    f"Columns {found[0] + 1} and {found[1] + 1} are both headed {quoted(name)}.",
                    "Rename or remove one.",
                )
            if found:
                return found[0]
        return None

    def require(self, name: str, advice: str = "") -> int:
        if (index := self.find(name)) is not None:
            return index
        choices = suggest(name, [printable(heading) for heading in self.header if heading])
        raise InputError(
            self.place(self.header_row),
            f"There is no column {quoted(name)}.",
            f"{choices} {advice}".strip(),
        )

    def rows(self) -> Generator[Row, None, None]:
        """The rows that hold anything, each at least as wide as the header."""
        width = len(self.header)
        with closing(self.source.rows()) as rows:
            for number, cells in rows:
                if number <= self.header_row:
                    continue
                if not (cells and cells[0][:1].isalnum()) and is_blank(cells):
                    continue
                if len(cells) < width:
                    cells += [""] * (width - len(cells))
                elif len(cells) > width and not is_blank(cells[width:]):
                    raise InputError(
                        self.place(number),
                        f"The row has {len(cells)} cells and the header has {width}.",
                        "Head every column, and put quotes around a cell that holds the delimiter.",
                    )
                yield number, cells


class _Candidate(NamedTuple):
    score: float
    names: int
    grid: Grid


def open_grid(path: Path, score: HeaderScore, options: TableOptions) -> Grid:
    best = None
    failure: InputError | None = None
    try:
        for source in _sources(path, options):
            if best and best.score >= 1 and source.encoding != best.grid.source.encoding:
                break
            found = None
            try:
                for candidate in _headers(source, score):
                    # Of equals the later wins, as a title may list the columns too.
                    if found is None or candidate[:2] >= found[:2]:
                        found = candidate
            except InputError as error:
                # Perhaps only the delimiter is wrong. If not, `rows` will raise it again.
                failure = failure or error
            if found and best and not source.delimiter and min(found.score, best.score) >= 1:
                problem = f"A table like this one is in {best.grid.source.name}."
                raise InputError(source.name, problem, "Choose one with --sheet NAME.")
            if found and (best is None or found[:2] > best[:2]):
                best = found
    except OSError as error:
        raise InputError(str(path), f"{error.strerror}.", "Check the path.") from None
    if failure and not (best and best.score):
        raise failure
    if best is None:
        raise InputError(str(path), "The file holds no table.", "Check that it is the right one.")
    return best.grid


def _sources(path: Path, options: TableOptions) -> Iterator[RowSource]:
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError(str(path), "This is a folder, pipe or device.", "Give a saved file.")
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == b"PK\x03\x04":
        from edge_mlu.tables.workbook import open_sheets

        yield from open_sheets(path, options.sheet)
    elif signature == b"\xd0\xcf\x11\xe0":
        raise InputError(
            str(path), "This workbook is an old xls, or has a password.", "Save it as xlsx or CSV."
        )
    else:
        for encoding in possible_encodings(path, options.encoding):
            for delimiter in DELIMITERS:
                yield DelimitedFile(path, encoding, delimiter)


def _headers(source: RowSource, score: HeaderScore) -> Iterator[_Candidate]:
    """Each early row as a header, until figures follow a whole one."""
    has_whole_header, characters = False, 0
    with closing(source.rows()) as rows:
        for number, cells in islice(rows, LAST_HEADER_ROW):
            if len(cells) > MOST_COLUMNS:
                problem = f"The row has over {MOST_COLUMNS:,} cells."
                raise InputError(f"{source.name}, row {number}", problem, "Export fewer columns.")
            if characters > LONGEST_LINE:  # no title is this long
                return
            characters += sum(map(len, cells)) + len(cells)
            header = [trim(cell) for cell in cells]
            figures = sum(bool(_FIGURES.fullmatch(cell[:40])) for cell in header)
            if figures and has_whole_header and len(cells) > 2:
                return
            if not any(header) or figures > max(_MANY_FIGURES, len(cells) / 2):
                continue
            header[0] = header[0].removeprefix("#").lstrip()
            share = score({fold(text) for cell in header for text in (cell, split_unit(cell)[0])})
            has_whole_header |= share >= 1
            yield _Candidate(share, sum(map(bool, header)) - figures, Grid(source, number, header))
