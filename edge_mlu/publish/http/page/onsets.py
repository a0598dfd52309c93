"""Since when each alarm has stood."""

from collections.abc import Container
from typing import NamedTuple

from edge_mlu.alarms.codes import Status
from edge_mlu.meters.results import Scan
from edge_mlu.store.rows import ALARM_KINDS


class Onset(NamedTuple):
    time: float
    may_be_earlier: bool  # it already stood at the first scan, as after a restart
    status: Status | None = None  # how grave it was when last raised


class Onsets:
    def __init__(self) -> None:
        self._onsets: dict[tuple[str, str], Onset] = {}
        self._is_first = True

    def keep_only(self, owners: Container[str]) -> None:
        self._onsets = {key: onset for key, onset in self._onsets.items() if key[0] in owners}

    def add(self, scan: Scan) -> None:
        if self._is_first:
            self._is_first = False
            for results in (scan.meters, scan.networks):
                for owner, result in results.items():
                    for alarm in result.advice:
                        self._onsets[owner, alarm.name.lower()] = Onset(scan.time, True)
        for event in scan.events:
            if event.kind == "alarm_raised":  # a change of cause raises it again
                onset = self.of(event.owner, event.name) or Onset(event.time, False)
                self._onsets[event.owner, event.name] = onset._replace(status=event.status)
            elif event.kind in ALARM_KINDS:
                self._onsets.pop((event.owner, event.name), None)

    def of(self, owner: str, alarm: str) -> Onset | None:
        return self._onsets.get((owner, alarm))
