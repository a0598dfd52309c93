"""The flow computer's own figure against the same calculation here.

It never enters the estimate.
"""

import math
from collections.abc import Callable
from typing import Any

from edge_mlu.alarms.board import Condition, Debounce
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.meters import MeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters import tuning
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR
from edge_mlu.meters.keying import QUANTITY_OF, Explainer
from edge_mlu.meters.lateness import Difference, LateCopy
from edge_mlu.meters.results import MeterResult
from edge_mlu.meters.run import Keying, Outcome
from edge_mlu.metrology.fluids.model import Values

_FLOWS_ALONE = Condition(
    Status.MAINTENANCE,
    "The flow computer shows flow, and this meter has none. Check its low-flow cut-off, and for an "
    "input that is overridden or held.",
    "at rest",
)


class FlowComputerCheck:
    def __init__(self, config: MeterConfig, settings: Settings) -> None:
        entry = config.inputs["flow_computer"]
        self._quantity, self._tolerance = QUANTITY_OF[entry.dimension], config.tolerance
        self._copy = LateCopy(entry.errors.refresh)
        self._explainer = Explainer(config, settings)
        self._difference = math.nan  # as last known well enough to publish
        self._is_fitted = False
        self._to_best = math.nan  # the traditional flow over the best, as a short mean
        self._since_judged = 0.0
        self._unsettled = 0  # the fits in a row that were surely past the tolerance
        self._apart = Debounce(config.alarms.on_delay, config.alarms.off_delay)
        self._alone = Debounce(2 * tuning.SLOWEST_COMPUTER, config.alarms.off_delay)
        self._standing: Condition | None = None
        self._raised_at = 0.0  # the size of the difference

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        keying: Callable[[Values], Keying | None],
        seconds: float,
    ) -> None:
        ours, best = outcome.traditional, outcome.best
        figure = theirs = outcome.result.flow_computer = values["flow_computer"]
        self._since_judged += seconds
        if self._quantity:
            theirs *= outcome.factors.get(self._quantity, UNKNOWN_FACTOR).kilograms
        if outcome.is_reverse or (ours and not ours.value):
            theirs = abs(theirs)  # some give reverse flow its sign, and some a register of its own
        outcome.computers_flow = theirs if math.isfinite(theirs) else math.nan
        if outcome.under_maintenance:
            self._copy.interrupt()
            return
        if ours is None or best is None or not math.isfinite(theirs):
            self._copy.interrupt()
            if best and best.value:
                outcome.result.flow_computer_error = 100 * (theirs / best.value - 1)
        else:
            self._alone.update(not ours.value and theirs > 2 * ours.cutoff, seconds)
            if difference := self._copy.add(figure, theirs, ours.value, seconds):
                self._judge(difference, outcome, values, keying)
            if ours.value and best.value:
                self._publish(
                    outcome.result, theirs / ours.value - 1, ours.value / best.value, seconds
                )
        if standing := _FLOWS_ALONE if self._alone.active else self._standing:
            outcome.conditions[Alarm.FLOW_COMPUTER_DISAGREES] = standing

    def _publish(self, result: MeterResult, now: float, to_best: float, seconds: float) -> None:
        mean = to_best if math.isnan(self._to_best) else self._to_best
        self._to_best = mean + (to_best - mean) * min(seconds / tuning.SAMPLE_EVERY, 1.0)
        deviation = now if not self._is_fitted and self._copy.is_steady else self._difference
        result.flow_computer_deviation = 100 * deviation
        result.flow_computer_error = 100 * ((1 + deviation) * self._to_best - 1)

    def _judge(
        self,
        difference: Difference,
        outcome: Outcome,
        values: Values,
        keying: Callable[[Values], Keying | None],
    ) -> None:
        (share, margin), size, tolerance = difference, abs(difference.share), self._tolerance
        is_known = margin < max(tuning.WIDEST_PUBLISHED, size)
        self._difference, self._is_fitted = share if is_known else math.nan, True
        is_past = size - margin > tolerance
        self._unsettled = (self._unsettled + 1) * is_past
        # Its size names its cause, so wait until the samples are all from after it began.
        is_settled = is_past and (
            margin < tuning.SETTLED_MARGIN * size or self._unsettled > tuning.SAMPLES_COMPARED / 2
        )
        is_apart = is_settled
        if self._apart.active:
            is_apart = size > tolerance or size + margin >= self._raised_at
        seconds, self._since_judged = self._since_judged, 0.0
        if not self._apart.update(is_apart, seconds):
            self._standing = None
            if size + margin < tolerance:
                self._explainer.note_agreement(outcome, share)
        elif is_settled or self._standing is None:
            self._raised_at = size
            advice = self._explainer.advice(share, margin, outcome, values, keying(values))
            self._standing = Condition(Status.MAINTENANCE, advice)

    def save(self) -> dict[str, Any]:
        return {
            "standing": self._standing,
            "raised_at": self._raised_at,
            "alone": self._alone.active,
            "agreed": self._explainer.agreed,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._standing = saved["standing"] and Condition.restored(saved["standing"])
        self._apart.active, self._alone.active = self._standing is not None, saved["alone"]
        self._raised_at, self._explainer.agreed = saved["raised_at"], saved["agreed"]
