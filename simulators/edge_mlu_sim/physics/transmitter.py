"""An instrument that reads a true value wrongly, in the ways that real ones do."""

import random
from dataclasses import dataclass
from math import exp, expm1, hypot, inf, sqrt

COVERAGE_FACTOR = 1.96
SATURATION = 1.03  # of span, as in NAMUR NE 43
# Drift is stepped this often per time constant: each step is 1 % of the error's own size.
_DRIFT_STEPS = 20_000


@dataclass(frozen=True, slots=True, kw_only=True)
class Instrument:
    """A data sheet, in SI. Uncertainties and noise are at 95 %; relative ones are fractions.

    A `span_error` or `zero_offset` that is given stays as it is. Otherwise it is drawn from its
    uncertainty and drifts as a Gauss-Markov process with the time constant `stability`.
    """

    uncertainty: float = 0.0  # relative
    zero_uncertainty: float = 0.0
    span_error: float | None = None  # relative
    zero_offset: float | None = None
    stability: float = 30 * 86400.0
    noise: float = 0.0  # relative
    absolute_noise: float = 0.0
    damping: float = 0.0
    span: float = inf


class Transmitter:
    """One instrument in service. `span_error` and `zero_offset` are its errors at present."""

    def __init__(self, sheet: Instrument, seed: int | str = 0) -> None:
        self.sheet = sheet
        self.ceiling = SATURATION * sheet.span
        self._gauss = random.Random(seed).gauss
        self._span_sigma = sheet.uncertainty / COVERAGE_FACTOR
        self._zero_sigma = sheet.zero_uncertainty / COVERAGE_FACTOR
        self._noise = sheet.noise / COVERAGE_FACTOR
        self._absolute_noise = sheet.absolute_noise / COVERAGE_FACTOR
        self._drift_step = sheet.stability / _DRIFT_STEPS
        self._drift_due = 0.0
        self._input = self._damped = 0.0
        self.span_error = sheet.span_error or 0.0
        self.zero_offset = sheet.zero_offset or 0.0
        self._drift(kept=0.0)

    def read(self, value: float, elapsed: float) -> float:
        """The reading, `elapsed` seconds after the last. The first, at inf, is settled."""
        damping = self.sheet.damping
        if damping and elapsed < inf:
            if elapsed > 0:
                # The exact response of a first-order lag to an input that moved in a line.
                lag = (value - self._input) * damping / elapsed
                self._damped -= (self._input - lag - self._damped) * expm1(-elapsed / damping)
                self._damped += value - self._input
            self._input, value = value, self._damped
        else:
            self._input = self._damped = value
        if elapsed < inf:
            self._drift_due += elapsed
            if self._drift_due > self._drift_step:
                self._drift(kept=exp(-self._drift_due / self.sheet.stability))
        reading = value * (1 + self.span_error) + self.zero_offset
        if scatter := hypot(value * self._noise, self._absolute_noise):
            reading += self._gauss(0.0, scatter)
        return reading if reading < self.ceiling else self.ceiling

    def _drift(self, kept: float) -> None:
        self._drift_due = 0.0
        fresh = sqrt(1 - kept * kept)
        if self.sheet.span_error is None:
            self.span_error = self._gauss(kept * self.span_error, fresh * self._span_sigma)
        if self.sheet.zero_offset is None:
            self.zero_offset = self._gauss(kept * self.zero_offset, fresh * self._zero_sigma)
