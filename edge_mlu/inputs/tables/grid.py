"""Finds the table in a file.

The names that the caller seeks settle what the file leaves unsaid: the delimiter, the code page,
the sheet and the header row are those under which the most of them appear in one row.
"""

import stat
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Protocol

from edge_mlu.errors import InputError, suggest
from edge_mlu.inputs.tables.cells import Row, fold, is_blank, printable, quoted, split_unit, trim
from edge_mlu.inputs.tables.delimited import DELIMITERS, DelimitedFile, possible_encodings
from edge_mlu.inputs.tables.limits import LAST_HEADER_ROW
from edge_mlu.inputs.tables.options import TableOptions

# Given a row's folded cells, the share of the sought names that it has: 1 for a whole header.
HeaderScore = Callable[[set[str]], float]


class RowSource(Protocol):
    progress: float

    @property
    def name(self) -> str: ...
    @property
    def delimiter(self) -> str: ...
    @property
    def encoding(self) -> str: ...
    def rows(self) -> Generator[Row, None, None]: ...


@dataclass(frozen=True, slots=True)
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

    def find(self, name: str) -> int | None:
        """The column headed `name`, or nearly so. Raises InputError if there are two."""
        spellings: tuple[Callable[[str], bool], ...] = (
            lambda heading: heading == name,
            lambda heading: fold(heading) == fold(name),
            lambda heading: fold(split_unit(heading)[0]) == fold(name),
        )
        for matches in spellings:
            found = [index for index, heading in enumerate(self.header) if matches(heading)]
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


def open_grid(path: Path, score: HeaderScore, options: TableOptions) -> Grid:
    best: tuple[tuple[float, int], Grid] | None = None
    failure = InputError(str(path), "The file holds no table.", "Check that it is the right one.")
    try:
        for source in _sources(path, options):
            is_sheet = not source.delimiter
            if best and best[0][0] >= 1 and source.encoding != best[1].source.encoding:
                break
            try:
                for rank, grid in _headers(source, score):
                    if best and is_sheet and min(rank[0], best[0][0]) >= 1:
                        _refuse_second_sheet(best[1].source, source)
                    if best is None or rank > best[0]:
                        best = rank, grid
            except InputError as error:
                if is_sheet:
                    raise
                failure = error  # perhaps only of a wrong delimiter; if not, `rows` raises it again
    except OSError as error:
        raise InputError(str(path), f"{error.strerror}.", "Check the path.") from None
    if best is None:
        raise failure
    return best[1]


def _refuse_second_sheet(first: RowSource, second: RowSource) -> None:
    if first is not second:
        raise InputError(
            second.name, f"The same table is in {first.name}.", "Choose one with --sheet NAME."
        )


def _sources(path: Path, options: TableOptions) -> Iterator[RowSource]:
    if not stat.S_ISREG(path.stat().st_mode):
        raise InputError(str(path), "This is a folder, pipe or device.", "Give a saved file.")
    with path.open("rb") as file:
        signature = file.read(4)
    if signature == b"PK\x03\x04":
        from edge_mlu.inputs.tables.workbook import open_sheets

        yield from open_sheets(path, options.sheet)
    elif signature == b"\xd0\xcf\x11\xe0":
        raise InputError(
            str(path), "This workbook is an old xls, or has a password.", "Save it as xlsx or CSV."
        )
    else:
        for encoding in possible_encodings(path, options.encoding):
            for delimiter in DELIMITERS:
                yield DelimitedFile(path, encoding, delimiter)


def _headers(source: RowSource, score: HeaderScore) -> Iterator[tuple[tuple[float, int], Grid]]:
    """Each early row as a header, ranked by its score and then by how many names it holds."""
    with closing(source.rows()) as rows:
        for number, cells in islice(rows, LAST_HEADER_ROW):
            if is_blank(cells):
                continue
            names = [cell for cell in cells if cell.lstrip()[:1] not in "+-0123456789"]
            header = [trim(cell) for cell in cells]
            header[0] = header[0].removeprefix("#").lstrip()
            folded = {fold(text) for cell in header for text in (cell, split_unit(cell)[0])}
            rank = score(folded), len(names)
            yield rank, Grid(source, number, header)
            if rank[0] >= 1 and len(cells) > 2 and not _has_label(header):
                return


def _has_label(header: list[str]) -> bool:
    """A title such as `Tags:, A, B` names the columns too, but the header is still to come."""
    return header[0].endswith(":")
