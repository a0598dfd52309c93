"""What the two shapes of a recording share: `wide` has a column per tag, `long` a row per reading.

Both follow each header in turn, and read the rows under it by a `Section` of its own.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, tzinfo
from itertools import islice
from typing import Generic, TypeVar

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import Row, fold
from edge_mlu.tables.dates import is_date
from edge_mlu.tables.findings import Findings
from edge_mlu.tables.grid import Grid, looks_like_readings
from edge_mlu.tables.limits import MOST_HEADERS
from edge_mlu.tables.numbers import is_number
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.section import Section, Shared
from edge_mlu.tables.stated_units import Expected, StatedUnits

# A row's time, number and readings. One that is bad is NaN; one that was not recorded is None.
Readings = tuple[float, int, list[float | None]]
S = TypeVar("S", bound=Section)

MOST_TEXT_ROWS = 30  # that are remembered, in case they are the title of the next export
_ROWS_TO_EXPLAIN = 50
_SUMMARY = re.compile(r"(mean|average|avg|min|max|sum|total|count|std|median|range).*")


class Layout(ABC, Generic[S]):
    def __init__(
        self,
        grid: Grid,
        wanted: Mapping[str, str],
        options: RecordingOptions,
        expected: Mapping[str, Sequence[Expected]],
    ) -> None:
        self.grid, self.wanted = grid, wanted
        self.findings = Findings()
        self.shared = Shared(options, self.findings, StatedUnits(expected, self.findings))
        self.since, self.until = -math.inf, math.inf  # known once a row has been read
        self.earliest, self.latest = math.inf, -math.inf  # of the rows outside that period
        self._sections: dict[tuple[str, ...], S | None] = {}
        self.zone: tzinfo | None = None
        self._total = self._done = 0  # rows put in to be sorted, and taken out
        self._refuse_headless_readings()

    @abstractmethod
    def rows(self) -> Iterator[Readings]: ...

    @abstractmethod
    def progress(self) -> float:
        """How far `rows` has come, from 0 to 1."""

    @abstractmethod
    def _new_section(self, grid: Grid) -> S: ...

    def _section(self, grid: Grid) -> S | None:
        """None for a title or a footer that only looks like a header."""
        if (key := tuple(grid.header)) not in self._sections:
            if len(self._sections) == MOST_HEADERS:
                problem = f"The file has over {MOST_HEADERS} headers that differ."
                raise InputError(grid.place(grid.header_row), problem, "Export it in one piece.")
            has_readings = any(self._could_be_readings(cells) for _, cells in grid.rows())
            self._sections[key] = self._new_section(grid) if has_readings else None
        return self._sections[key]

    def _could_be_readings(self, cells: list[str]) -> bool:
        """Its time may be a small number, in any column."""
        is_summary = not is_number(cells[0]) and _SUMMARY.fullmatch(fold(cells[0])[:40])
        return looks_like_readings(cells) or (
            not is_summary and sum(map(is_number, cells[:50])) > 1
        )

    def _finish(self, footer: Sequence[Row]) -> None:
        if sections := [section for section in self._sections.values() if section]:
            for row in footer:
                sections[-1].refuse_late_zone(row)
        else:  # no header had readings under it, and the first one's own error says the most
            section = self._new_section(self.grid)
            for number, cells in islice(self.grid.rows(), _ROWS_TO_EXPLAIN):
                section.time(number, cells, None)

    def _is_outside(self, time: float, section: Section) -> bool:
        """Whether a row is of no use to the period that was asked for."""
        options = self.shared.options
        if self.zone is None:
            self.zone = section.zone
            self.since = _moment("--since", options.since, section.zone, -math.inf)
            self.until = _moment("--until", options.until, section.zone, math.inf)
            if self.until <= self.since:
                mend = "For one day, give the next."
                raise InputError("--until", "This is not after --since.", mend)
        if self.since - options.hold <= time < self.until:
            return False
        self.earliest, self.latest = min(self.earliest, time), max(self.latest, time)
        return True

    def _refuse_headless_readings(self) -> None:
        sought = {fold(name) for name in self.wanted}
        rows: list[Row] = [*self.grid.titles, (self.grid.header_row, self.grid.header)]
        for number, cells in rows:
            is_ours = is_date(cells[0]) or any(fold(cell) in sought for cell in cells[:50])
            has_number = any(is_number(cell) and not is_date(cell) for cell in cells[:50])
            if is_ours and has_number and any(":" in cell and is_date(cell) for cell in cells[:50]):
                raise InputError(
                    self.grid.place(number),
                    "This row has readings, but no header above it has the columns for them.",
                    "Add or mend the header, or remove these rows.",
                )


def _moment(flag: str, written: str | None, zone: tzinfo, default: float) -> float:
    return default if written is None else parse_moment(flag, written, zone)


def parse_moment(flag: str, written: str, zone: tzinfo = UTC) -> float:
    """A flag's date or time, which is in `zone` unless it has an offset."""
    try:
        moment = datetime.fromisoformat(written.strip())
        return moment.replace(tzinfo=moment.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        mend = "Write it like 2026-04-01, or 2026-04-01T06:00."
        raise InputError(flag, "This is no date.", mend) from None
