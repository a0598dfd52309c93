"""What is known about an input's errors. Everything here is one sigma, in SI."""

from dataclasses import dataclass

COVERAGE_FACTOR = 1.96  # stated uncertainties are at 95 %
DEFAULT_STABILITY = 30 * 86400.0
LONGEST_DAMPING = 2.0  # seconds allowed for when a transmitter's damping is not stated


@dataclass(frozen=True, slots=True)
class Spread:
    """A standard deviation that is a share of the value, or a fixed amount."""

    relative: float = 0.0
    absolute: float = 0.0

    def at(self, value: float) -> float:
        return self.relative * abs(value) + self.absolute

    def share_of(self, value: float) -> float:
        return self.relative + self.absolute / abs(value)


@dataclass(frozen=True, slots=True)
class ErrorModel:
    persistent: Spread = Spread()
    zero: float = 0.0
    noise: Spread | None = None  # None: not stated, so learned
    stability: float | None = None
    span: float | None = None
    damping: float | None = None
    zero_clamp: bool = False  # reports exactly 0 near no flow, which hides its offset
    resolution: float | None = None  # a whole step, deadband or compression limit; None: learned
    refresh: float | None = None  # seconds between renewals; None: learned
