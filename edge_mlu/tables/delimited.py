"""Text files: their encoding, and their rows."""

import codecs
import csv
import io
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import TextIO

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import Row
from edge_mlu.tables.limits import LARGEST_TABLE, LONGEST_LINE
from edge_mlu.tables.saved import Saved

DELIMITERS = ",;\t|"
# Tried in this order on a file that is not Unicode; the names sought in it tell them apart.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1256", "cp850", "mac-roman"),
    *("cp932", "gb18030", "cp949"),
)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK = 2**16


def possible_encodings(saved: Saved, stated: str | None) -> tuple[str, ...]:
    with saved.open() as (file, _):
        chunk = file.read(_CHUNK)
        for mark, encoding in _MARKS:
            if chunk.startswith(mark):
                return (encoding,)
        if stated:
            return (_checked(stated),)
        even, odd = chunk[::2].count(0), chunk[1::2].count(0)
        if abs(even - odd) > len(chunk) / 8:
            return ("utf-16-be" if even > odd else "utf-16-le",)
        if b"\0" in chunk[:512]:
            raise InputError(saved.name, "This is not a table.", "Save it as CSV or xlsx.")
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while chunk and file.tell() <= LARGEST_TABLE:
                decoder.decode(chunk)
                chunk = file.read(_CHUNK)
        except UnicodeDecodeError:
            return CODE_PAGES
    return ("utf-8",)


def _checked(encoding: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(b"a,b\n"), encoding, errors="replace").read()
    except (LookupError, ValueError):
        raise InputError(
            "--encoding", f'Cannot read as "{encoding}".', "Use one like cp1251 or utf-16-le."
        ) from None
    return encoding


@dataclass(slots=True)
class DelimitedFile:
    saved: Saved
    encoding: str
    delimiter: str
    progress: float = 0.0  # how far the latest pass has come, from 0 to 1

    @property
    def name(self) -> str:
        return self.saved.name

    def rows(self) -> Generator[Row, None, None]:
        with self.saved.open() as (binary, share_read):
            file = io.TextIOWrapper(binary, self.encoding, errors="replace")
            reader = csv.reader(
                self._lines(file, share_read), delimiter=self.delimiter, skipinitialspace=True
            )
            number = 1
            try:
                for cells in reader:
                    if reader.line_num > number and self._swallowed_rows(cells):
                        raise self._open_quote(number)
                    yield number, cells
                    number = reader.line_num + 1
            except csv.Error:
                raise self._open_quote(number) from None

    def _lines(self, file: TextIO, share_read: Callable[[], float]) -> Iterator[str]:
        number = 0
        while line := file.readline(LONGEST_LINE + 1):
            number += 1
            if len(line) > LONGEST_LINE:
                raise InputError(
                    f"{self.name}, row {number}",
                    f"The line is longer than {LONGEST_LINE:,} characters.",
                    "Check that this is a table, with one row a line.",
                )
            if not number % 256:
                self.progress = share_read()
            # Files that were joined keep their byte-order marks, which would spoil a quote.
            yield line.lstrip("\ufeff\x1a")

    def _swallowed_rows(self, cells: list[str]) -> bool:
        """A note may run over lines; a cell with whole rows in it comes of a stray quote."""
        enough = max(len(cells) - 1, 1)
        return any(
            line.count(self.delimiter) >= enough for cell in cells for line in cell.split("\n")[1:]
        )

    def _open_quote(self, number: int) -> InputError:
        return InputError(
            f"{self.name}, row {number}",
            "A cell starts here and runs on and on.",
            'Close or remove its quotation mark ("), or shorten it.',
        )
