"""Calibration curves against the Reynolds number, or against the flow rate."""

import bisect
import math

Curve = tuple[tuple[float, float], ...]
_ROUNDING = 1e-6  # of a change of units, or of float32


def interpolate(curve: Curve, reynolds: float) -> float:
    """Linear in the logarithm of the Reynolds number, and level beyond the ends."""
    above = bisect.bisect_left(curve, (reynolds,))
    if above == 0 or above == len(curve):
        return curve[0 if above == 0 else -1][1]
    (low, at_low), (high, at_high) = curve[above - 1], curve[above]
    return at_low + (at_high - at_low) * math.log(reynolds / low) / math.log(high / low)


def breach(name: str, curve: Curve, reynolds: float) -> str:
    """Why the curve does not apply, or "" if it does."""
    if curve[0][0] <= reynolds <= curve[-1][0]:
        return ""
    return (
        f"The Reynolds number is {reynolds:.3g}, outside the calibration of {name} "
        f"({curve[0][0]:.3g} to {curve[-1][0]:.3g})."
    )


def breach_of_rate(name: str, curve: Curve, rate: float) -> str:
    """The same for a curve against the flow rate."""
    (lowest, _), (highest, _) = curve[0], curve[-1]
    if lowest * (1 - _ROUNDING) <= rate <= highest * (1 + _ROUNDING):
        return ""
    side, end = ("lowest", lowest) if rate < lowest else ("highest", highest)
    return f"The flow is {100 * rate / end:.0f} % of the {side} at which {name} was calibrated."
