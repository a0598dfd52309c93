"""What the pollers keep: the latest reading of each input, and the health of each device."""

import math
import os
import time
from dataclasses import dataclass, field

import structlog

from edge_mlu.config.devices import Device
from edge_mlu.config.inputs import Input
from edge_mlu.config.publish import WriteBack
from edge_mlu.config.sources import Source
from edge_mlu.devices.numbers import BadValueError, to_held, to_reading
from edge_mlu.devices.witnesses import Witness

log = structlog.get_logger()

# A reading serves the scan that it was polled for and, if no newer one comes, this many more.
HELD_SCANS = 1
# One lost frame on a noisy line is not an outage.
_MISSES_UNTIL_DOWN = 2
_LINES_AN_HOUR = 20
_OVERRIDDEN = "It is overridden by hand in the device, and not measured."
_PEGGED = "The loop is at 20.5 mA, where it stops measuring (NAMUR NE 43)."


class LinkError(Exception):
    """The device cannot be reached, or its reply cannot be trusted. The text says why."""


class SilenceError(LinkError):
    """No answer came in time, or none that fits. The next poll may well get one."""


class DroppedError(LinkError):
    """The other end has ended the connection or session, as many do with one that is idle."""


def describe(error: Exception) -> str:
    """A library's or the system's error as a phrase, without its full stop."""
    if isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, OSError) and error.errno and error.errno > 0:
        return os.strerror(error.errno).lower()
    return str(error).rstrip(".") or type(error).__name__


@dataclass(slots=True)
class ChangeLog:
    """Logs one thing's changes, until it flaps so much that it would drown the rest."""

    lines: int = 0
    since: float = -math.inf

    def note(self, event: str, problem: str = "", **subject: str) -> None:
        if time.monotonic() - self.since > 3600:
            self.lines, self.since = 0, time.monotonic()
        self.lines += 1
        if self.lines == _LINES_AN_HOUR:
            log.warning("unstable", **subject, problem="It keeps changing; muted for the hour.")
        elif self.lines < _LINES_AN_HOUR and problem:
            log.warning(event, **subject, problem=problem)
        elif self.lines < _LINES_AN_HOUR:
            log.info(event, **subject)


@dataclass(slots=True, eq=False)
class Point:
    """One live input."""

    input: Input
    source: Source
    value: float = math.nan  # in the input's own unit
    problem: str = ""  # why the device's last answer was no reading
    scans_left: int = 0
    witnesses: list[Witness] = field(default_factory=list)
    _log: ChangeLog = field(default_factory=ChangeLog)

    @property
    def is_substitute(self) -> bool:
        return self.problem == _OVERRIDDEN

    def accept(self, raw: float, kind: str, *, is_overridden: bool = False) -> None:
        if objectors := [witness for witness in self.witnesses if witness.objection]:
            first = min(objectors, key=lambda witness: witness.is_missing)
            (self.miss if first.is_missing else self.reject)(first.objection)
            return
        try:
            self.value = to_reading(raw, kind, self.source)
        except BadValueError as error:
            self.reject(str(error))
            return
        self.scans_left = 1 + HELD_SCANS
        pegged = _PEGGED if self.source.is_pegged(self.value) else ""
        self._note(_OVERRIDDEN if is_overridden else pegged)

    def miss(self, problem: str) -> None:
        """This poll has no reading, for a reason that should pass. The last one may be held."""
        if not self.scans_left:
            self.reject(problem)

    def reject(self, problem: str) -> None:
        self.value, self.scans_left = math.nan, 0
        self._note(problem)

    def _note(self, problem: str) -> None:
        if problem != self.problem:
            self.problem = problem
            self._log.note("input_bad" if problem else "input_good", problem, input=self.input.key)


Polled = Point | Witness


@dataclass(frozen=True, slots=True)
class Write:
    place: WriteBack
    value: float  # in the tag's unit; NaN when it is not known
    is_heartbeat: bool = False

    def held_as(self, kind: str) -> float:
        number = (self.value - self.place.offset) / self.place.scale
        return to_held(number, kind, self.place.unknown_value, wraps=self.is_heartbeat)


@dataclass(slots=True, eq=False)
class DeviceState:
    """One device: its inputs, what waits to be written to it, and how its link is doing."""

    name: str
    settings: Device
    points: list[Point] = field(default_factory=list)
    witnesses: list[Witness] = field(default_factory=list)  # of all its points
    targets: list[WriteBack] = field(default_factory=list)
    writes: list[Write] = field(default_factory=list)  # heartbeats last
    up: bool | None = None  # None until it has been tried
    problem: str = ""  # why it is down
    last_failure: str = ""  # since it last answered, even if that was ridden through
    write_problem: str = ""
    polls: int = 0
    failed_polls: int = 0
    failed_writes: int = 0
    poll_seconds: float = 0.0  # of the last poll that was answered
    misses: int = 0  # polls in a row that failed
    quiet_scans: int = 0  # since it last answered
    rest: int = 0  # scans until it is tried again
    _log: ChangeLog = field(default_factory=ChangeLog)

    @property
    def bad_inputs(self) -> int:
        return sum(math.isnan(point.value) or bool(point.problem) for point in self.points)

    def answered(self, seconds: float) -> None:
        self.polls += 1
        self.poll_seconds = seconds
        self.misses = self.quiet_scans = self.rest = 0
        self.last_failure = ""
        if not self.up:
            self.up, self.problem = True, ""
            self._log.note("link_up", device=self.name, address=self.settings.address)

    def failed(self, error: LinkError) -> None:
        self.polls += 1
        self.failed_polls += 1
        self.misses += 1
        self.last_failure = str(error)
        if self.up and isinstance(error, SilenceError) and self.misses < _MISSES_UNTIL_DOWN:
            return
        for point in self.points:
            point.value, point.scans_left = math.nan, 0
        self.mark_down(str(error))

    def mark_down(self, problem: str) -> None:
        self.problem = problem
        if self.up is not False:
            self.up = False
            self._log.note(
                "link_down", device=self.name, address=self.settings.address, problem=problem
            )

    def wrote(self, problem: str = "") -> None:
        self.failed_writes += bool(problem)
        if problem and not self.write_problem:
            self._log.note("write_back_failed", device=self.name, problem=problem)
        elif self.write_problem and not problem:
            self._log.note("write_back_resumed", device=self.name)
        self.write_problem = problem
