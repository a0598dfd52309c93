"""What each meter and network went through in a replay, gathered in bounded memory."""

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from edge_mlu.alarms.codes import Diagnosis, Status
from edge_mlu.meters.results import Event
from edge_mlu.reports.wording import counted, duration, figure, percent, readable
from edge_mlu.station.tags import Tag
from edge_mlu.studies.replay.trend import Array, Trend

_EPISODES_KEPT = 5
_ROUNDING = 1e-9  # of a total
_COMPARISONS = {
    "flow_computer_deviation": "The flow computer read {:+.3f} % against the traditional flow.",
    "flow_computer_error": "It read {:+.3f} % against the reconciled flow.",
    "speed_of_sound_deviation": "The speed of sound read {:+.3f} % against the computed one.",
    "liquid_loading": "The gas is corrected for a liquid loading X of {:.3f} on average.",
}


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


class History(ABC):
    """Values are in the units of the tags. Trends, which cost time, are kept only for a report."""

    trended: tuple[str, ...]

    def __init__(self, tags: Sequence[Tag], interval: float | None, with_trend: bool) -> None:
        self.tags = tags
        self.start = self.end = math.nan
        self.statuses: Counter[int] = Counter()  # scans
        self.diagnoses: Counter[int] = Counter()
        self.trend = Trend(list(self.trended), interval or 1.0) if with_trend else None
        self._fields = [tag.field for tag in tags]
        self._last: Sequence[float] = [math.nan] * len(tags)
        self._alarms: dict[str, AlarmRecord] = {}
        self.notices: dict[str, str] = {}  # the last message of each name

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
            self._derive(columns)
            values = np.column_stack([columns[name] for name in self.trended])
            self.trend.add(np.array(times), values, columns["alarms"])

    @abstractmethod
    def _derive(self, columns: dict[str, Array]) -> None:
        """Adds the trended columns that are not tags."""

    def add_event(self, event: Event) -> None:
        if event.kind == "alarm_raised":
            self._alarms.setdefault(event.name, AlarmRecord(event.name, event.time)).raise_(event)
        elif event.kind.startswith("alarm_") and (record := self._alarms.get(event.name)):
            record.count_until(event.time)
            record.active = None
        elif event.kind == "notice":
            self.notices[event.name] = event.message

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


class MeterHistory(History):
    trended = (
        *("flow", "flow_uncertainty", "flow_traditional", "flow_traditional_uncertainty"),
        *("mass_difference", "worst_check"),
    )

    def __init__(self, tags: Sequence[Tag], interval: float | None, with_trend: bool) -> None:
        super().__init__(tags, interval, with_trend)
        self._had_traditional = False
        self._hidden = self._checked_flow = 0.0  # sums over the rows that have a blind spot
        self._means = {field: [0.0, 0.0] for field in _COMPARISONS if field in self._fields}

    def add_scans(self, times: list[float], rows: list[list[float]]) -> None:
        super().add_scans(times, rows)
        flows = map(itemgetter(self._fields.index("flow_traditional")), rows)
        self._had_traditional = self._had_traditional or any(map(math.isfinite, flows))
        for field, sums in self._means.items():
            for flow, value in map(itemgetter(*map(self._fields.index, ("flow", field))), rows):
                if math.isfinite(flow + value):
                    sums[:] = sums[0] + abs(flow) * value, sums[1] + abs(flow)
        if "blind_spot" in self._fields:
            pick = itemgetter(self._fields.index("flow"), self._fields.index("blind_spot"))
            for flow, hidden in map(pick, rows):
                if hidden > 0 and flow > 0:
                    self._hidden += flow * hidden
                    self._checked_flow += flow

    def comparisons(self) -> list[str]:
        """A sentence for each that it makes, with its mean weighted by flow."""
        return [
            _COMPARISONS[field].format(weighted / flow)
            for field, (weighted, flow) in self._means.items()
            if flow
        ]

    def blind_spot(self) -> str:
        """How large an error its checks would have missed, as a sentence; "" if it has none."""
        if not self._checked_flow:
            return ""
        hidden = figure(self._hidden / self._checked_flow, "%", digits=2)
        return (
            f"A fault that was there from the first row, such as wet gas or a worn plate, could "
            f"hide an error of about {hidden} from the checks."
        )

    def _derive(self, columns: dict[str, Array]) -> None:
        checks = [abs(column) for name, column in columns.items() if name.startswith("box_")]
        columns["worst_check"] = np.fmax.reduce([*checks, np.full_like(columns["flow"], np.nan)])

    def total(self, field: str) -> str:
        """Such as `1,234,567 kg ± 0.59 %`."""
        if not self.knows(field):
            return "unknown"
        of_it = f"{field}_uncertainty"
        uncertainty = self.last(of_it) if of_it in self._fields else math.nan
        unit, size = readable(self.unit(field))
        text = figure(self.last(field) / size, unit, digits=7)
        return (
            f"{text} ± {figure(uncertainty, '%', digits=3)}" if math.isfinite(uncertainty) else text
        )

    def knows(self, field: str) -> bool:
        """A total stands at zero if nothing flowed, but also if nothing could be totalled."""
        if self.last(field) or field.startswith("flow"):
            return math.isfinite(self.last(field))
        totalled = self.last("gap_time") < (self.end - self.start) * (1 - _ROUNDING)
        return totalled and (field == "mass_total" or self._had_traditional)

    def has_flow(self) -> bool:
        """Whether any scan knew the flow."""
        return self.statuses[Status.FAILURE] + self.statuses[Status.UNKNOWN] < self.statuses.total()

    def differs(self) -> bool:
        return abs(self.last("mass_difference")) > _ROUNDING * self.last("mass_total")

    def difference(self) -> str:
        """Reconciled less traditional, over the time when both were known."""
        difference, base = self.last("mass_difference"), self.last("mass_total_traditional")
        if not (self.knows("mass_total") and self.knows("mass_total_traditional")):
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


class NetworkHistory(History):
    trended = ("worst_check",)

    def __init__(self, tags: Sequence[Tag], interval: float | None, with_trend: bool) -> None:
        super().__init__(tags, interval, with_trend)
        self._sums: dict[str, tuple[float, int]] = {}

    def _derive(self, columns: dict[str, Array]) -> None:
        limit = columns["global_test_limit"]
        columns["worst_check"] = columns["global_test"] / np.where(limit > 0, limit, np.nan)
        for name in [name for name in columns if name.endswith(".flow_measured")]:
            stream = name.removesuffix(".flow_measured")
            columns[f"{stream}.excess"] = columns[name] - columns[f"{stream}.flow"]
        for name, column in columns.items():
            known = column[np.isfinite(column)]
            total, count = self._sums.get(name, (0.0, 0))
            self._sums[name] = total + known.sum(), count + len(known)

    def mean(self, field: str) -> float:
        """Over the scans that knew it. `<stream>.excess` is measured less reconciled flow."""
        total, count = self._sums[field]
        return total / count if count else math.nan

    def balance(self) -> str:
        """What the test of the balance found, as a sentence."""
        rows, held = self.diagnoses.total(), self.diagnoses[Diagnosis.HEALTHY]
        untested = self.diagnoses[Diagnosis.UNCHECKED] + self.diagnoses[Diagnosis.NO_FLOW]
        if untested == rows:
            return "The balance was never tested. That needs a full window and a redundant meter."
        return (
            f"The balance held in {percent(held / rows)} of the rows, failed in "
            f"{percent((rows - held - untested) / rows)}, and was not tested in "
            f"{percent(untested / rows)}."
        )
