"""Turns what is wrong at each scan into a status, and into alarms that do not chatter."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from edge_mlu.alarms.codes import Alarm, Status

_INPUT_OFF_DELAY = 5.0
# The other alarms are switches, or have waited out their delays in the check that raises them.
_HELD = (
    Alarm.FLOW_UNKNOWN,
    Alarm.INPUT_LOST,
    Alarm.SATURATED,
    Alarm.FROZEN,
    Alarm.OUT_OF_RANGE,
    Alarm.MEMBER_FAULT,
)


class Condition(NamedTuple):
    status: Status
    advice: str
    cause: object = None  # a change of cause is announced again; a change of wording is not

    @classmethod
    def restored(cls, saved: Sequence[Any]) -> "Condition":
        """From its form in JSON."""
        status, advice, cause = saved
        return cls(Status(status), advice, cause)


Conditions = dict[Alarm, Condition]


class Debounce:
    """Follows a flag once it has held for a delay, counted from the first scan that showed it."""

    def __init__(self, on_delay: float, off_delay: float) -> None:
        self._delays = (on_delay, off_delay)
        self._waited: float | None = None
        self.active = False

    @property
    def is_off(self) -> bool:
        """And not waiting to come on."""
        return not self.active and self._waited is None

    def update(self, flag: bool, seconds: float) -> bool:
        if flag == self.active:
            self._waited = None
        else:
            self._waited = 0.0 if self._waited is None else self._waited + seconds
            if self._waited >= self._delays[self.active]:
                self.active, self._waited = flag, None
        return self.active


class AlarmBoard:
    def __init__(self, on_delay: float, off_delay: float) -> None:
        self._off_delays = dict.fromkeys(_HELD, min(off_delay, _INPUT_OFF_DELAY))
        self._off_delays[Alarm.OUTSIDE_LIMITS_OF_USE] = off_delay
        # Every start and stop passes through a low Reynolds number.
        self._outside_limits = Debounce(on_delay, 0.0)
        self._absent: dict[Alarm, float] = {}
        self._first_scan = True
        self.active: Conditions = {}

    @property
    def is_quiet(self) -> bool:
        """Whether a scan with nothing wrong would change nothing."""
        return not (self.active or self._first_scan) and self._outside_limits.is_off

    def take_over(self, running: "AlarmBoard") -> None:
        self.active, self._absent, self._first_scan = running.active, running._absent, False

    def withdraw(self, alarms: Iterable[Alarm]) -> list[Alarm]:
        """Ends those that are active without clearing them, and returns them."""
        return [alarm for alarm in alarms if self.active.pop(alarm, None)]

    def update(
        self, conditions: Mapping[Alarm, Condition], seconds: float
    ) -> list[tuple[Alarm, Condition, bool]]:
        """Returns the alarms that were raised (True) or cleared (False) by this scan."""
        outside = Alarm.OUTSIDE_LIMITS_OF_USE in conditions
        if self._first_scan:
            self._first_scan, self._outside_limits.active = False, outside
        lasting = self._outside_limits.update(outside, seconds)
        changes = []
        for alarm, condition in conditions.items():
            before = self.active.get(alarm)
            if before is None and alarm == Alarm.OUTSIDE_LIMITS_OF_USE and not lasting:
                continue
            if before is None or before.cause != condition.cause:
                changes.append((alarm, condition, True))
            self.active[alarm], self._absent[alarm] = condition, 0.0
        for alarm in [alarm for alarm in self.active if alarm not in conditions]:
            self._absent[alarm] += seconds
            if self._absent[alarm] >= self._off_delays.get(alarm, 0.0):
                changes.append((alarm, self.active.pop(alarm), False))
        return changes
