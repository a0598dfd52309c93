"""Recorded readings, streamed a row at a time."""

import math
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from itertools import chain, islice, pairwise
from pathlib import Path
from typing import Any

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold, quoted, trim
from edge_mlu.tables.dates import is_date
from edge_mlu.tables.grid import FIGURES, Grid, names_in
from edge_mlu.tables.header_search import open_grid
from edge_mlu.tables.layouts import Layout
from edge_mlu.tables.long import Long
from edge_mlu.tables.long_columns import TAG_HEADINGS, VALUE_HEADINGS, Tags, tag_columns
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.stated_units import Expected
from edge_mlu.tables.time_search import is_time_heading
from edge_mlu.tables.wide import Wide

# A time in seconds since 1970, and a number or NaN for each wanted column. A row whose time is
# no later than one before it has None instead, since using it would count that time twice.
Sample = tuple[float, list[float] | None]

_ROWS_FOR_INTERVAL = 500
_MOST_NAMES = 100_000


class Recording:
    """Iterate over it once."""

    def __init__(self, layout: Layout[Any], columns: list[str], hold: float) -> None:
        self._layout, self.columns, self._hold = layout, columns, hold
        self._absent = [0] * len(columns)
        self._count = 0
        self._unread = set(range(len(columns)))
        self._rows = layout.rows()
        self._head = list(islice(self._rows, _ROWS_FOR_INTERVAL))
        if not self._head:
            raise self._no_rows()
        self.usual_interval = self._usual_interval()
        self.zone = layout.zone or UTC  # of its first row
        self.name = layout.grid.source.name
        self.units: Mapping[str, str] = layout.shared.units.first  # as the file first states them

    def _no_rows(self) -> InputError:
        layout, grid = self._layout, self._layout.grid
        if not self._head and layout.earliest > layout.latest:
            return InputError(
                grid.place(grid.header_row),
                "No row under the header has a date and time.",
                "Write them like 2026-04-03 14:30:00.",
            )
        times = [*(row[0] for row in self._head), layout.earliest, layout.latest]
        first, last = (
            f"{datetime.fromtimestamp(end(filter(math.isfinite, times)), UTC):%Y-%m-%dT%H:%M:%SZ}"
            for end in (min, max)
        )
        problem = f"No row is in the period asked for; the file runs from {first} to {last}."
        return InputError(grid.source.name, problem, "Check --since and --until.")

    @property
    def unread(self) -> list[str]:
        """The columns that have had no good number."""
        return [self.columns[index] for index in sorted(self._unread)]

    @property
    def took_utc(self) -> bool:
        """Whether it has taken any time as UTC only because nothing said otherwise."""
        shared = self._layout.shared
        return shared.options.timezone is None and any(each.took_utc for each in shared.times)

    def _usual_interval(self) -> float | None:
        between_rows = _median_step(row[0] for row in self._head)
        if between_rows is None or not self._hold:
            return between_rows
        # Tags stamped a moment apart make bursts of rows. What is usual is each tag's own step.
        steps = (
            _median_step(time for time, _, values in self._head if values[index] is not None)
            for index in range(len(self.columns))
        )
        return max(between_rows, min([self._hold, *filter(None, steps)]))

    def progress(self) -> float:
        return self._layout.progress()

    def __iter__(self) -> Iterator[Sample]:
        findings, latest = self._layout.findings, -math.inf
        since = self._layout.since  # earlier rows come only for what they hold
        held = [(-math.inf, math.nan)] * len(self.columns)
        for time, number, values in chain(self._head, self._rows):
            if time <= latest:
                if time < since:
                    continue
                (findings.repeated if time == latest else findings.backward).add(number)
                yield time, None
                continue
            latest = time
            if self._hold or None in values:
                for index, value in enumerate(values):
                    if value is not None:
                        held[index] = time, value
                    elif time - held[index][0] <= self._hold:
                        values[index] = held[index][1]
                    else:
                        values[index] = math.nan
                        self._absent[index] += time >= since
            if time < since:
                continue
            self._count += 1
            if self._unread:
                self._unread = {index for index in self._unread if values[index] != values[index]}
            yield time, values  # type: ignore[misc]  # no None is left
        if not self._count:
            raise self._no_rows()

    def notes(self) -> list[str]:
        """What was assumed or left out, for the user. Complete once every row has been read."""
        notes = self._layout.findings.notes(self.name)
        sparse = [
            quoted(name)
            for name, absent in zip(self.columns, self._absent, strict=True)
            if absent >= max(self._count / 2, 2)
        ]
        if sparse:
            notes.append(
                f"{self.name}: Most times have no reading of {', '.join(sparse[:5])}. If values "
                'are recorded only now and then, say how long each lasts, like --hold "10 min".'
            )
        return notes


def _median_step(times: Iterable[float]) -> float | None:
    steps = [later - earlier for earlier, later in pairwise(sorted(set(times)))]
    return round(statistics.median_low(steps), 6) if steps else None


def open_recording(
    path: Path,
    wanted: Mapping[str, str],
    options: RecordingOptions | None = None,
    expected: Mapping[str, Sequence[Expected]] | None = None,
) -> Recording:
    """`wanted` maps each column, or tag of a long file, to advice for when it is not there.

    Readings come in the unit that is `expected` of them, or else in the first that the file states.
    """
    options = options or RecordingOptions()
    grid, is_long = _open(path, wanted, options)
    layout = Long if is_long else Wide
    return Recording(layout(grid, wanted, options, expected or {}), list(wanted), options.hold)


def names_in_recording(path: Path, sought: Collection[str], options: RecordingOptions) -> list[str]:
    """Every heading, or tag of a long file, as written. `sought` are some that it should have."""
    first, is_long = _open(path, sought, options)
    names: dict[str, None] = {} if is_long else dict.fromkeys(first.header)
    current: Grid | None = None
    columns: tuple[int, ...] = ()
    for grid, _, cells in first.walk():
        if grid is not current:
            current = grid
            columns = tag_columns(grid, Tags(sought), options) if is_long else ()
            names |= {} if is_long else dict.fromkeys(grid.header)
        if columns and len(names) < _MOST_NAMES:
            names[".".join(trim(cells[at]) for at in columns)] = None
    return list(names)


def _open(path: Path, wanted: Collection[str], options: RecordingOptions) -> tuple[Grid, bool]:
    """And whether the file is long."""
    sought = {fold(name) for name in wanted} or {"time"}
    flagged = options.tag_column is not None or options.value_column is not None
    tag_headings = {*TAG_HEADINGS, *map(fold, (options.tag_column or "tag").split(","))}
    value_headings = {*VALUE_HEADINGS, fold(options.value_column or "value")}

    def as_long(names: set[str]) -> bool:
        return not (names.isdisjoint(tag_headings) or names.isdisjoint(value_headings))

    def as_wide(names: set[str]) -> float:
        share = 0.0 if flagged else len(sought & names) / len(sought)
        return 0.0 if share and _is_a_reading(names - sought) else share

    grid = open_grid(path, lambda names: max(as_wide(names), as_long(names)), options)
    first = names_in(grid.header)
    is_long = flagged or (not first >= sought and bool(tag_columns(grid, Tags(wanted), options)))

    def is_header(names: set[str], after_figures: bool) -> bool:
        if names >= first or (as_long(names) if is_long else as_wide(names) >= 1):
            return True
        shared = len(names & first) + any(map(is_time_heading, names - first))
        return after_figures and len(names) > 1 and shared > 0

    return replace(grid, is_header=is_header), is_long


def _is_a_reading(others: set[str]) -> bool:
    """Whether a row with a sought name and these others is one of a long file, and no header."""
    if any(map(is_time_heading, others)):
        return False
    with_digits = [name for name in others if name[:1].isdigit() or ":" in name or name[:1] == "-"]
    figures = sum(bool(FIGURES.fullmatch(name[:40])) for name in with_digits)
    return figures > 1 or any(":" in name and is_date(name) for name in with_digits[:50])
