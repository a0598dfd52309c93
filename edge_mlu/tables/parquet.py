"""Parquet files, whose cells become the text that a CSV file would have. They stream."""

from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import Row, StoredNumber
from edge_mlu.tables.saved import Bytes

_CELLS_AT_A_TIME = 100_000


@dataclass(slots=True)
class ParquetFile:
    name: str
    open: Callable[[], AbstractContextManager[Bytes]]
    progress: float = 0.0
    delimiter = ""
    encoding = ""

    def rows(self) -> Generator[Row, None, None]:
        """The header counts as row 1."""
        if not find_spec("pyarrow"):
            problem = "A Parquet file needs the parquet extra."
            raise InputError(self.name, problem, "Install edge-mlu[parquet], or export CSV.")
        from pyarrow import parquet

        with self.open() as file, self._refusing_damage():
            stored, number = parquet.ParquetFile(file), 1
            header = [_heading(field) for field in stored.schema_arrow]
            yield number, header
            size = _CELLS_AT_A_TIME // max(len(header), 1) + 1
            for batch in stored.iter_batches(size, use_threads=False):
                self.progress = min(number / max(stored.metadata.num_rows, 1), 1.0)
                for cells in zip(*map(_texts, batch.columns), strict=True):
                    number += 1
                    yield number, list(cells)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        import pyarrow

        try:
            yield
        except (pyarrow.ArrowException, OSError, ValueError, OverflowError, KeyError):
            problem = "This is not a readable Parquet file."
            raise InputError(self.name, problem, "Export it again.") from None


def _heading(field: Any) -> str:
    said = {key.lower(): value for key, value in (field.metadata or {}).items()}
    unit = (said.get(b"unit") or said.get(b"units") or b"").decode(errors="replace")
    return f"{field.name} [{unit}]" if unit else str(field.name)


def _texts(column: Any) -> list[str]:
    import pyarrow
    from pyarrow import types

    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    kind, zone = column.type, ""
    if types.is_nested(kind) or types.is_duration(kind):
        return ["" if cell is None else str(cell) for cell in column.to_pylist()]
    if types.is_timestamp(kind):  # one with a zone is stored in UTC
        column, zone = column.cast(pyarrow.timestamp("us"), safe=False), "Z" if kind.tz else ""
    if types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind):
        return [(cell or b"").decode(errors="replace") for cell in column.to_pylist()]
    # Arrow writes a float32 with the digits that it has, where Python would add false ones.
    texts = column.cast(pyarrow.string()).to_pylist()
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return ["" if text is None else StoredNumber(text) for text in texts]
    return ["" if text is None else text + zone for text in texts]
