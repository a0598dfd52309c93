"""What a replay comes to, gathered in bounded memory and put into words."""

import math
import textwrap
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from edge_mlu.diagnostics.codes import Status
from edge_mlu.outputs.csv_text import iso_time
from edge_mlu.outputs.trend import Trend
from edge_mlu.outputs.wording import counted, duration, figure, percent
from edge_mlu.station.results import Event
from edge_mlu.station.tags import Tag

_EPISODES_KEPT = 5
_ROUNDING = 1e-9  # of a total
_TRENDED = (
    *("flow", "flow_uncertainty", "flow_traditional", "flow_traditional_uncertainty"),
    "mass_difference",
)


class Episode(NamedTuple):
    seconds: float
    start: float
    status: Status
    advice: str


@dataclass(slots=True)
class AlarmRecord:
    """Every time that one alarm was raised on one meter."""

    name: str
    first: float
    count: int = 0
    seconds: float = 0.0
    longest: tuple[Episode, ...] = ()  # a few, the very longest first
    active: Event | None = None

    def raise_(self, event: Event) -> None:
        """An alarm that is active is raised again when its cause changes."""
        self.count_until(event.time)
        self.count += 1
        self.active = event

    def count_until(self, time: float) -> None:
        if event := self.active:
            episode = Episode(time - event.time, event.time, event.status, event.message)
            self.seconds += episode.seconds
            ranked = sorted([*self.longest, episode], key=lambda each: -each.seconds)
            self.longest = tuple(ranked[:_EPISODES_KEPT])

    @property
    def status(self) -> Status:
        return max(episode.status for episode in self.longest)

    def extent(self) -> str:
        return f"{counted(self.count, 'time')}, {duration(self.seconds)} in all"


class History:
    """One meter's replay so far. Values are in the units of its tags."""

    def __init__(self, tags: Sequence[Tag], interval: float | None, with_trend: bool) -> None:
        self.tags = tags
        self.start = self.end = math.nan
        self.statuses: Counter[int] = Counter()  # scans
        self.diagnoses: Counter[int] = Counter()
        self._fields = [tag.field for tag in tags]
        self._last: Sequence[float] = [math.nan] * len(tags)
        self._alarms: dict[str, AlarmRecord] = {}
        self.trend = Trend([*_TRENDED, "worst_check"], interval or 1.0) if with_trend else None

    def add_scans(self, times: list[float], rows: list[list[float]]) -> None:
        if not rows:
            return
        if math.isnan(self.start):
            self.start = times[0]
        self.end, self._last = times[-1], rows[-1]
        for counter, field in ((self.statuses, "status"), (self.diagnoses, "diagnosis")):
            counter.update(map(itemgetter(self._fields.index(field)), rows))
        if self.trend:
            columns = dict(zip(self._fields, np.array(rows, float).T, strict=True))
            checks = [abs(column) for name, column in columns.items() if name.startswith("box_")]
            worst = np.fmax.reduce([*checks, np.full(len(rows), np.nan)])
            values = np.column_stack([*(columns[name] for name in _TRENDED), worst])
            self.trend.add(np.array(times), values, columns["alarms"])

    def add_event(self, event: Event) -> None:
        if event.kind == "alarm_raised":
            self._alarms.setdefault(event.name, AlarmRecord(event.name, event.time)).raise_(event)
        elif event.kind == "alarm_cleared" and (record := self._alarms.get(event.name)):
            record.count_until(event.time)
            record.active = None

    def alarms(self) -> list[AlarmRecord]:
        """Up to the last scan, the gravest and longest first."""
        records = [replace(record) for record in self._alarms.values()]
        for record in records:
            record.count_until(self.end)
        return sorted(records, key=lambda record: (-record.status, -record.seconds))

    def last(self, field: str) -> float:
        return self._last[self._fields.index(field)]

    def unit(self, field: str) -> str:
        return self.tags[self._fields.index(field)].unit

    def total(self, field: str) -> str:
        """Such as `1,234,567 kg ± 0.59 %`."""
        if not (self.has_flow() or self.last(field)):
            return "unknown"
        uncertainty = self.last(f"{field}_uncertainty")
        text = figure(self.last(field), self.unit(field), digits=7)
        return (
            f"{text} ± {figure(uncertainty, '%', digits=3)}" if math.isfinite(uncertainty) else text
        )

    def has_flow(self) -> bool:
        """Whether any scan knew the flow. If none did, a total of zero would be a lie."""
        return self.statuses[Status.FAILURE] < self.statuses.total()

    def differs(self) -> bool:
        return abs(self.last("mass_difference")) > _ROUNDING * self.last("mass_total")

    def difference(self) -> str:
        """Reconciled less traditional, over the time when both were known."""
        difference, base = self.last("mass_difference"), self.last("mass_total_traditional")
        if not self.has_flow():
            return "unknown"
        if not self.differs():
            return "none"
        text = figure(difference, self.unit("mass_difference"), signed=True)
        return f"{text} ({difference / base * 100:+.3f} %)" if base > 0 else text

    def unmatched(self) -> str:
        """Why the two totals are further apart than their difference, if they are."""
        total = self.last("mass_total")
        rest = total - self.last("mass_total_traditional") - self.last("mass_difference")
        if abs(rest) <= 1e-6 * total:
            return ""
        longer, shorter = ("reconciled", "traditional")[:: 1 if rest > 0 else -1]
        return (
            f"The {longer} total also holds {figure(abs(rest), self.unit('mass_total'))} from "
            f"times when the {shorter} flow was unknown."
        )


@dataclass(frozen=True, slots=True)
class ReplaySummary:
    rows: int
    usual_interval: float | None
    meters: dict[str, History]
    notes: list[str]  # what the reader assumed or left out

    def period(self) -> str:
        history = next(iter(self.meters.values()))
        start, end = iso_time(history.start), iso_time(history.end)
        if self.usual_interval is None:
            return f"{counted(self.rows, 'row')} at {start}"
        return (
            f"{counted(self.rows, 'row')} from {start} to {end}, "
            f"usually {duration(self.usual_interval)} apart"
        )

    def text(self) -> str:
        lines = [f"{self.period()}. Uncertainties are at 95 %."]
        for name, history in self.meters.items():
            lines += ["", name]
            for label, text in _lines(history):
                lines += textwrap.wrap(
                    text, 100, initial_indent=f"  {label:<13}", subsequent_indent=" " * 15
                )
        return "\n".join(lines)


def _lines(history: History) -> list[tuple[str, str]]:
    if history.start == history.end:  # one instant has flows, but nothing to total
        lines = [
            ("flow", history.total("flow")),
            ("traditional", history.total("flow_traditional")),
        ]
    else:
        gap, span = history.last("gap_time"), history.end - history.start
        lines = [
            ("total", history.total("mass_total")),
            ("traditional", history.total("mass_total_traditional")),
            ("difference", history.difference()),
            ("", history.unmatched()),
            (
                "gaps",
                f"{duration(gap)} ({percent(gap / span)}) not in the total" if gap else "none",
            ),
        ]
    for alarm in history.alarms():
        state = ", active at the end" if alarm.active else ""
        lines += [
            ("alarm", f"{alarm.name}: {alarm.extent()}, first at {iso_time(alarm.first)}{state}"),
            ("", alarm.longest[0].advice),
        ]
    return lines if history.alarms() else [*lines, ("alarms", "none")]
