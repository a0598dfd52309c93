"""Calibration curves against Reynolds number."""

import bisect
import math

Curve = tuple[tuple[float, float], ...]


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
