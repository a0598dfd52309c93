"""The flow computer's own figure against the same calculation here. It never enters the estimate.

It is late by an unknown part of its cycle, and may be a sample or a mean. So its mean F over a
block is fitted to ours over that block and the two before:

    F / O - 1 = difference + a (O₁ / O - 1) + b (O₂ / O - 1).

The scatter about that fit, and what the flow's movement leaves open, give the difference's sigma.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from edge_mlu.alarms.board import Condition, Debounce
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.meters import MeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters import tuning
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR
from edge_mlu.meters.keying import QUANTITY_OF, Explainer
from edge_mlu.meters.run import Keying, Outcome
from edge_mlu.metrology.fluids.model import Values

_FLOWS_ALONE = Condition(
    Status.MAINTENANCE,
    "The flow computer shows flow, and this meter has none. Check its low-flow cut-off, and for an "
    "input that is overridden or held.",
    "at rest",
)


class _Block(NamedTuple):
    difference: float
    earlier: float  # our flow in the block before, against that in this one
    earliest: float


class FlowComputerCheck:
    def __init__(self, config: MeterConfig, settings: Settings) -> None:
        entry = config.inputs["flow_computer"]
        self._quantity, self._tolerance = QUANTITY_OF[entry.dimension], config.tolerance
        self._refresh = entry.errors.refresh
        self._explainer = Explainer(config, settings)
        self._before, self._held = math.nan, 0.0
        self._rests: deque[float] = deque(maxlen=3)  # between its last renewals
        self._sums = [0.0, 0.0, 0.0, 0.0]  # of the open block: theirs, ours, the best, and seconds
        self._ours: deque[float] = deque(maxlen=2)  # over the last blocks, latest first
        self._blocks: deque[_Block] = deque(maxlen=tuning.BLOCKS_COMPARED)
        self._difference = self._to_best = self._length = math.nan  # as of the last block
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
        result, ours, best = outcome.result, outcome.traditional, outcome.best
        theirs = result.flow_computer = values["flow_computer"]
        self._follow_renewals(theirs, seconds)
        if self._quantity:
            theirs *= outcome.factors.get(self._quantity, UNKNOWN_FACTOR).kilograms
        if outcome.is_reverse or (ours and not ours.value):
            theirs = abs(theirs)  # some give reverse flow its sign, and some a register of its own
        if outcome.under_maintenance:
            self._interrupt()
            return
        is_known = math.isfinite(theirs)
        if is_known and ours is not None:
            self._alone.update(not ours.value and theirs > 2 * ours.cutoff, seconds)
        if is_known and ours and ours.value and best and best.value:
            if self._add(theirs, ours.value, best.value, seconds):
                self._judge(outcome, values, keying)
            deviation, to_best = self._difference, self._to_best
            if len(self._blocks) < tuning.FEWEST_COMPARED:
                deviation, to_best = self._so_far(theirs / ours.value - 1), ours.value / best.value
            result.flow_computer_deviation = 100 * deviation
            result.flow_computer_error = 100 * ((1 + deviation) * to_best - 1)
        else:
            self._interrupt()
            if is_known and best and best.value:
                result.flow_computer_error = 100 * (theirs / best.value - 1)
        if standing := _FLOWS_ALONE if self._alone.active else self._standing:
            outcome.conditions[Alarm.FLOW_COMPUTER_DISAGREES] = standing

    def _so_far(self, now: float) -> float:
        blocks = self._blocks
        return sum(block.difference for block in blocks) / len(blocks) if blocks else now

    def _follow_renewals(self, figure: float, seconds: float) -> None:
        self._held += seconds
        if figure != self._before:
            self._rests.append(self._held if self._held > seconds else 0.0)
            self._before, self._held = figure, 0.0

    @property
    def _cycle(self) -> float:
        """The seconds between its renewals, if that is longer than a scan."""
        return self._refresh or min(min(self._rests, default=0.0), tuning.SLOWEST_COMPUTER)

    def _interrupt(self) -> None:
        self._sums = [0.0, 0.0, 0.0, 0.0]
        self._ours.clear()

    def _add(self, theirs: float, ours: float, best: float, seconds: float) -> bool:
        """Whether it completes a block that can be compared."""
        sums = self._sums
        for index, value in enumerate((theirs, ours, best, 1.0)):
            sums[index] += value * seconds
        if sums[3] < max(tuning.COMPARED_BLOCK, self._cycle) - seconds / 2 or not sums[3]:
            return False
        mean, self._to_best, self._length = sums[1] / sums[3], sums[1] / sums[2], sums[3]
        before = [each / mean - 1 for each in self._ours]
        self._ours.appendleft(mean)
        self._sums = [0.0, 0.0, 0.0, 0.0]
        if len(before) < 2 or abs(before[0]) + abs(before[1] - before[0]) > 2 * tuning.ROUGH_BLOCK:
            return False
        self._blocks.append(_Block(sums[0] / sums[1] - 1, *before))
        return len(self._blocks) >= tuning.FEWEST_COMPARED

    def _judge(
        self, outcome: Outcome, values: Values, keying: Callable[[Values], Keying | None]
    ) -> None:
        lateness = (self._cycle + tuning.COMPUTER_LATENCY) / self._length
        difference, margin = _fit(self._blocks, lateness)
        self._difference, size, tolerance = difference, abs(difference), self._tolerance
        if self._apart.active:
            is_apart = size > tolerance or size + margin >= self._raised_at
        else:
            is_apart, self._raised_at = size - margin > tolerance, size
        if not self._apart.update(is_apart, self._length):
            self._standing = None
            if size + margin < tolerance:
                self._explainer.note_agreement(outcome, difference)
        elif size - margin > tolerance or self._standing is None:
            self._raised_at = size
            advice = self._explainer.advice(difference, margin, outcome, values, keying(values))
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


def _fit(blocks: deque[_Block], lateness: float) -> tuple[float, float]:
    """The difference, and how far it may be out. `lateness` is the prior sigma of a and b."""
    count = len(blocks)
    mean, first, second = (sum(column) / count for column in zip(*blocks, strict=True))
    yy = y1 = y2 = s11 = s12 = s22 = 0.0
    for difference, earlier, earliest in blocks:
        y, x1, x2 = difference - mean, earlier - first, earliest - second
        yy, y1, y2 = yy + y * y, y1 + y * x1, y2 + y * x2
        s11, s12, s22 = s11 + x1 * x1, s12 + x1 * x2, s22 + x2 * x2
    variance = tuning.COMPUTER_FLOOR**2
    for _ in range(3):  # the prior's weight depends on the scatter, and that on the fit
        ridge = variance / lateness**2
        c11, c22 = s11 + ridge, s22 + ridge
        determinant = c11 * c22 - s12 * s12
        a, b = (c22 * y1 - s12 * y2) / determinant, (c11 * y2 - s12 * y1) / determinant
        left = yy - 2 * (a * y1 + b * y2) + a * a * s11 + 2 * a * b * s12 + b * b * s22
        variance = max(left, 0.0) / (count - 3) + tuning.COMPUTER_FLOOR**2
    leverage = (
        c22 * first * first - 2 * s12 * first * second + c11 * second * second
    ) / determinant
    sigma = math.sqrt(variance * (1 / count + leverage))
    # Our own noise makes a fitted lateness too small, which matters on a steady ramp.
    return mean - a * first - b * second, tuning.COMPUTER_SIGMAS * sigma + lateness * abs(first) / 2
