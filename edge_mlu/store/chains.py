"""Chains of hashes over closed records and logs, so that a change or a removal shows.

Each row's `chain` is a SHA-256 of the one before and of its own cells. The table `chains` has both
ends of each series, so that its oldest and newest rows cannot go unseen either.
"""

import hashlib
import sqlite3
import zlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

_DIGITS = 32


class Series(NamedTuple):
    """The rows of one chain."""

    table: str
    key: str
    meter: str = ""
    period: str = ""

    @classmethod
    def of(cls, table: str, row: Mapping[str, Any]) -> "Series":
        if table == "records":
            return cls(table, "number", row["meter"], row["period"])
        return cls(table, "id")

    @property
    def name(self) -> str:
        return f"{self.period}/{self.meter}" if self.meter else self.table

    @property
    def chosen(self) -> tuple[str, Sequence[str]]:
        """The start of a condition on its table, with the values for that."""
        return (
            ("meter = ? AND period = ? AND", (self.meter, self.period)) if self.meter else ("", ())
        )


class Ends(NamedTuple):
    first: int  # the oldest row that is kept
    anchor: str  # the chain of the row before that
    last: int
    chain: str


def _text(row: Mapping[str, Any]) -> bytes:
    """Of what SQLite will give back. A column that is added later does not change it."""
    cells = [
        f"{name}={value if isinstance(value, str) else (float(value) + 0.0).hex()}"
        for name, value in sorted(row.items())
        if value is not None and value == value
    ]
    return "\0".join(cells).encode()


def checksum(row: Mapping[str, Any]) -> int:
    """Of the row alone, so that it can be judged when its neighbours are lost."""
    return zlib.crc32(_text(row))


def link(before: str, row: Mapping[str, Any]) -> str:
    return hashlib.sha256(before.encode(errors="replace") + b"\0" + _text(row)).hexdigest()[
        :_DIGITS
    ]


def ends_of(connection: sqlite3.Connection, series: Series) -> Ends | None:
    query = "SELECT first, anchor, last, chain FROM chains WHERE series = ?"
    found = connection.execute(query, [series.name]).fetchone()
    is_sound = found and [*map(type, found)] == [int, str, int, str]
    return Ends(*found) if is_sound else None


def set_ends(connection: sqlite3.Connection, series: Series, ends: Ends) -> None:
    connection.execute("INSERT OR REPLACE INTO chains VALUES (?, ?, ?, ?, ?)", [series.name, *ends])


def extended(ends: Ends | None, number: int, row: Mapping[str, Any]) -> Ends:
    first, anchor, _, before = ends or (number, "", 0, "")
    return Ends(first, anchor, number, link(before, row))


def chain_at(connection: sqlite3.Connection, series: Series, number: int) -> str | None:
    where, values = series.chosen
    query = f"SELECT chain FROM {series.table} WHERE {where} {series.key} = ?"
    found = connection.execute(query, [*values, number]).fetchone()
    return found[0] if found and isinstance(found[0], str) else None


def prune(connection: sqlite3.Connection, series: Series, first_kept: int) -> None:
    ends = ends_of(connection, series)
    if ends is not None and first_kept <= ends.first:
        return
    if ends is not None:
        anchor = chain_at(connection, series, first_kept - 1) or ""
        set_ends(connection, series, ends._replace(first=first_kept, anchor=anchor))
    where, values = series.chosen
    statement = f"DELETE FROM {series.table} WHERE {where} {series.key} < ?"
    connection.execute(statement, [*values, first_kept])


def seal(connection: sqlite3.Connection) -> None:
    """Chains the rows of a store of version 1, as they stand, and changes no cell that they had."""
    triggers = connection.execute("SELECT name, sql FROM sqlite_master WHERE name LIKE '%_stand'")
    guards = triggers.fetchall()
    for name, _ in guards:
        connection.execute(f"DROP TRIGGER {name}")
    everything = [Series(table, "id") for table in ("events", "alarms")]
    for meter, period in connection.execute(
        "SELECT DISTINCT meter, period FROM records"
    ).fetchall():
        everything.append(Series("records", "number", meter, period))
    for series in everything:
        (where, values), ends = series.chosen, None
        query = f"SELECT * FROM {series.table} WHERE {where} 1 ORDER BY {series.key}"
        found = connection.execute(query, values)
        names = [column[0] for column in found.description]
        update = f"UPDATE {series.table} SET checksum = ?, chain = ? WHERE {where} {series.key} = ?"
        for cells in found.fetchall():
            row = dict(zip(names, cells, strict=True))
            try:
                ends = extended(ends, row[series.key], row)
            except (TypeError, ValueError):  # it is damaged, and without a checksum is named so
                continue
            connection.execute(update, [checksum(row), ends.chain, *values, ends.last])
        if ends is not None:
            set_ends(connection, series, ends)
    for _, statement in guards:
        connection.execute(statement)
