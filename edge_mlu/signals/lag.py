"""What damping does to the total of a DP meter.

A transmitter damps the DP before the root is taken, and the root of a smoothed DP is on average
too high. A first-order lag with the time constant T, sampled every dt, is undone exactly by

    x = (y - r y_before) / (1 - r),    r = exp(-dt / T).

The part of that which is linear in the flow cancels over time. The rest is the bias.
"""

from math import exp, log, sqrt

from edge_mlu.metrology.instrument import COVERAGE_FACTOR, LONGEST_DAMPING
from edge_mlu.signals import tuning


class Damping:
    """Follows one estimate of flow, which goes as the root of what was damped."""

    def __init__(self) -> None:
        self._before: float | None = None
        self._longest = LONGEST_DAMPING  # that a damping which is not stated can be

    def restart(self, flow: float | None) -> None:
        """At a scan with no flow, or none known."""
        self._before = flow

    def undo(
        self, flow: float, seconds: float, stated: float, unstated_share: float
    ) -> tuple[float, float]:
        """What to add to `flow` in a total, and one sigma of what may be left, both relative.

        `stated` is the damping that is known, and `unstated_share` the weight of the readings
        whose damping is not.
        """
        before, self._before = self._before, flow
        if before is None or not flow or seconds <= 0:
            return 0.0, 0.0
        ratio = before / flow
        # A DP cannot fall faster than its damping lets it.
        if ratio * ratio * tuning.STEEP_FALL > 1.0:
            self._longest = min(self._longest, seconds / (2 * log(ratio)))
        scans = (stated + LONGEST_DAMPING) / seconds  # in the longest time constant
        is_steady = not stated and abs(ratio - 1.0) * (scans + 1.0) < tuning.STEADY_FLOW
        if is_steady or scans < tuning.BRIEF_DAMPING:
            return 0.0, 0.0
        undone, bias = _undone(ratio, seconds, stated) if stated > 0.0 else (1.0, 0.0)
        doubt = tuning.STATED_DAMPING_DOUBT * bias
        if unstated_share:
            longest = stated + unstated_share * self._longest
            most = _undone(ratio, seconds, longest)[1] if longest > 0.0 else 0.0
            doubt += abs(most - bias) / COVERAGE_FACTOR
        return undone - 1.0, doubt


def _undone(ratio: float, seconds: float, damping: float) -> tuple[float, float]:
    """The undamped flow and the damping's bias, over the present flow. `ratio` is the last's."""
    kept = exp(-seconds / damping)
    of_dp, of_flow = 1.0 - kept * ratio * ratio, 1.0 - kept * ratio
    undone = sqrt(of_dp / (1.0 - kept)) if of_dp > 0.0 else 0.0
    return undone, abs((of_flow / (1.0 - kept) if of_flow > 0.0 else 0.0) - undone)
