"""Do the low- and high-range transmitters of a stacked pair agree?"""

from typing import Any

from edge_mlu.alarms.board import Debounce
from edge_mlu.alarms.codes import Alarm
from edge_mlu.meters.dp import advice
from edge_mlu.meters.dp.checks.check import Check, Moment, Watched
from edge_mlu.meters.dp.weighing import Weighed


class PairCheck(Check):
    name = "pair"

    def __init__(self, meter: Watched) -> None:
        super().__init__(meter)
        self._split = Debounce(meter.config.alarms.on_delay, meter.config.alarms.off_delay)

    def save(self) -> dict[str, Any]:
        return {"split": self._split.active}

    def restore(self, saved: dict[str, Any]) -> None:
        self._split.active = saved["split"]

    def weigh(self, now: Moment, scan: Weighed) -> None:
        if self._split.update(bool(scan.dps.split), now.seconds):
            now.outcome.conditions[Alarm.TRANSMITTER_FAULT] = advice.STACKED_PAIR_DISAGREES
