"""The rows of a daily file in time: where each begins and ends, and what to call it."""

import calendar
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.network.model import Array
from edge_mlu.network.periods import overlap
from edge_mlu.tables.recording import Recording

DAY = 86400.0

_SHORTEST_MONTH, _LONGEST_MONTH = 27.9 * DAY, 31.1 * DAY
_LONGEST_STEP = 1.5  # of the usual one, which allows for a clock change but not a lost row
_CLOCK_CHANGE = 0.05  # of a row: an hour in a day
_LARGEST = 1e30

Span = tuple[float, float]  # start and end, in seconds since 1970


@dataclass(frozen=True, slots=True)
class Days:
    """Row i lasts from edges[i] to edges[i + 1]."""

    source: str
    zone: tzinfo
    usual: float  # seconds in a row
    edges: Array
    columns: dict[str, Array]  # NaN where there is no value

    @classmethod
    def of(cls, recording: Recording) -> "Days":
        samples, source = list(recording), recording.name
        for time, numbers in samples:
            if numbers is None:
                place = f"{source}, {when(time, recording.zone)}"
                problem = "This time is repeated, or out of order."
                raise InputError(place, problem, "Give each day once, in order.")
        last, usual = samples[-1][0], recording.usual_interval or DAY
        length = usual
        if _SHORTEST_MONTH <= usual <= _LONGEST_MONTH:
            month = datetime.fromtimestamp(last + usual / 2, UTC)
            length = calendar.monthrange(month.year, month.month)[1] * DAY
        edges = np.array([*(time for time, _ in samples), last + length])
        values = np.array([numbers for _, numbers in samples])
        values[~(abs(values) < _LARGEST)] = np.nan
        columns = dict(zip(recording.columns, values.T, strict=True))
        return cls(source, recording.zone, usual, edges, columns)

    def when(self, time: float) -> str:
        return when(time, self.zone)

    def place(self, row: int) -> str:
        return f"{self.source}, {self.when(self.edges[row])}"

    def within(self, start: float, end: float) -> tuple[slice, Array]:
        """The rows that a span touches, and the share of each that lies in it."""
        first = max(int(self.edges.searchsorted(start, "right")) - 1, 0)
        last = min(int(self.edges.searchsorted(end)), len(self.edges) - 1)
        edges = self.edges[first : last + 1]
        if len(long := np.flatnonzero(np.diff(edges) > _LONGEST_STEP * self.usual)):
            mend = "Add it, or leave it out with --start or --end."
            raise InputError(
                self.place(first + long[0]), "The row after this one is missing.", mend
            )
        return slice(first, last), overlap(edges, start, end)

    def row_at(self, time: float) -> int | None:
        """The row that begins then, give or take a change of the clocks."""
        slack = _CLOCK_CHANGE * self.usual
        row = int(self.edges.searchsorted(time - slack))
        return row if row < len(self.edges) - 1 and self.edges[row] <= time + slack else None


def when(time: float, zone: tzinfo) -> str:
    """In the file's zone. Midnight is just its date."""
    moment = datetime.fromtimestamp(time, zone)
    text = moment.isoformat(timespec="seconds" if moment.second else "minutes")
    return text[:10] if moment.time() == datetime.min.time() else text.replace("+00:00", "Z")
