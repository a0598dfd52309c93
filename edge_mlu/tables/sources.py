"""Every way in which a saved file could be read as rows."""

import io
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Protocol

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import Row
from edge_mlu.tables.delimited import DELIMITERS, DelimitedFile, possible_encodings
from edge_mlu.tables.limits import LARGEST_PACKED_BOOK, MEGABYTE
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.saved import ZIP, Bytes, Saved

_OLD_WORKBOOK, _PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"


class RowSource(Protocol):
    progress: float  # how far the latest pass has come, from 0 to 1

    @property
    def name(self) -> str: ...
    @property
    def delimiter(self) -> str: ...
    @property
    def encoding(self) -> str: ...
    def rows(self) -> Generator[Row, None, None]: ...


def sources_of(saved: Saved, options: TableOptions, sheet: str | None) -> Iterator[RowSource]:
    start = saved.start(8)
    if start.startswith(ZIP):
        from edge_mlu.tables.workbook import open_sheets

        with _seekable(saved) as file:
            yield from open_sheets(file, saved.name, sheet)
    elif start.startswith(_OLD_WORKBOOK):
        problem = "This workbook is an old xls, or has a password."
        raise InputError(saved.name, problem, "Save it as xlsx or CSV.")
    elif start.startswith(_PARQUET) and start[4:5] < b" " and start[4:5] != b"\t":
        from edge_mlu.tables.parquet import ParquetFile

        yield ParquetFile(saved.name, partial(_seekable, saved))
    else:
        for encoding in possible_encodings(saved, options.encoding):
            for delimiter in DELIMITERS:
                yield DelimitedFile(saved, encoding, delimiter)


@contextmanager
def _seekable(saved: Saved) -> Iterator[Bytes]:
    if not saved.layers:
        with saved.open() as (file, _):
            yield file
        return
    content = saved.start(LARGEST_PACKED_BOOK + 1)
    if len(content) > LARGEST_PACKED_BOOK:
        problem = f"It unpacks to over {LARGEST_PACKED_BOOK // MEGABYTE} MB."
        raise InputError(saved.name, problem, "Unpack it first.")
    yield io.BytesIO(content)
