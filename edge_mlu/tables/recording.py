"""Recorded readings, streamed a row at a time."""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice, pairwise
from pathlib import Path

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold, quoted, split_unit
from edge_mlu.tables.grid import open_grid
from edge_mlu.tables.layouts import TAG_HEADINGS, VALUE_HEADINGS, Layout, Long, Wide
from edge_mlu.tables.options import RecordingOptions

# A time in seconds since 1970, and a number or NaN for each wanted column. A row whose time is
# no later than one before it has None instead, since using it would count that time twice.
Sample = tuple[float, list[float] | None]

_ROWS_FOR_INTERVAL = 500


class Recording:
    """Iterate over it once."""

    def __init__(self, layout: Layout, columns: list[str], hold: float) -> None:
        self._layout, self.columns, self._hold = layout, columns, hold
        self._absent = [0] * len(columns)
        self._count = 0
        self._rows = layout.rows()
        self._head = list(islice(self._rows, _ROWS_FOR_INTERVAL))
        if not self._head:
            grid = layout.grid
            raise InputError(
                grid.place(grid.header_row),
                "No row under the header has a date and time.",
                "Write them like 2026-04-03 14:30:00.",
            )
        self.usual_interval = self._usual_interval()
        self.name = layout.grid.source.name
        self.units: Mapping[str, str] = layout.units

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
        held = [(-math.inf, math.nan)] * len(self.columns)
        for time, number, values in chain(self._head, self._rows):
            if time <= latest:
                (findings.repeated if time == latest else findings.backward).add(number)
                yield time, None
                continue
            latest = time
            self._count += 1
            if self._hold or None in values:
                for index, value in enumerate(values):
                    if value is not None:
                        held[index] = time, value
                    elif time - held[index][0] <= self._hold:
                        values[index] = held[index][1]
                    else:
                        values[index] = math.nan
                        self._absent[index] += 1
            yield time, values  # type: ignore[misc]  # no None is left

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
    path: Path, wanted: Mapping[str, str], options: RecordingOptions | None = None
) -> Recording:
    """`wanted` maps each column, or tag of a long file, to advice for when it is not there."""
    options = options or RecordingOptions()
    sought = {fold(name) for name in wanted} or {"time"}

    def is_long(found: set[str]) -> bool:
        return not (found.isdisjoint(TAG_HEADINGS) or found.isdisjoint(VALUE_HEADINGS))

    def score(found: set[str]) -> float:
        return max(len(sought & found) / len(sought), is_long(found))

    grid = open_grid(path, score, options)
    named = {fold(text) for heading in grid.header for text in (heading, split_unit(heading)[0])}
    layout = Long if is_long(named) and not named >= sought else Wide
    return Recording(layout(grid, wanted, options), list(wanted), options.hold)
