"""Keeps an alarm that comes and goes from flooding the log and the store's alarm log."""

from dataclasses import dataclass, replace

from edge_mlu.meters.results import Event
from edge_mlu.store.rows import ALARM_KINDS

_CHANGES_AN_HOUR = 20  # as for a device's own lines
_HOUR = 3600.0
_QUIET_SECONDS = 300.0  # after so long without a change, an alarm has settled


@dataclass(slots=True)
class _Alarm:
    since: float
    changes: int = 0
    changed_at: float = 0.0
    unlogged: int = 0
    last: Event | None = None  # if it has not been logged


class Chatter:
    """The last entry of an alarm that has settled always has its true state. Does no I/O."""

    def __init__(self) -> None:
        self._alarms: dict[tuple[str, str], _Alarm] = {}

    def to_log(self, events: list[Event], now: float) -> list[Event]:
        """Of one scan's events. `now` is monotonic."""
        passed = self._settle(now)
        for event in events:
            if event.kind not in ALARM_KINDS:
                passed.append(event)
                continue
            alarm = self._alarms.setdefault((event.owner, event.name), _Alarm(now))
            alarm.changes, alarm.changed_at = alarm.changes + 1, now
            if alarm.changes < _CHANGES_AN_HOUR:
                passed.append(event)
            elif alarm.changes == _CHANGES_AN_HOUR:
                note = "It keeps changing, so for this hour its changes are only counted."
                passed.append(replace(event, message=f"{event.message} {note}"))
            else:
                alarm.unlogged, alarm.last = alarm.unlogged + 1, event
        return passed

    def at_stop(self) -> list[Event]:
        return self._settle(float("inf"))

    def _settle(self, now: float) -> list[Event]:
        summaries = []
        for key, alarm in list(self._alarms.items()):
            is_over = now - alarm.since >= _HOUR
            if alarm.last is not None and (is_over or now - alarm.changed_at >= _QUIET_SECONDS):
                note = f"This is the last of {alarm.unlogged} changes that were only counted."
                summaries.append(replace(alarm.last, message=f"{alarm.last.message} {note}"))
                alarm.unlogged, alarm.last = 0, None
            if is_over:
                del self._alarms[key]
        return summaries
