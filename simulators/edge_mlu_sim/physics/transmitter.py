"""An instrument that reads a true value wrongly, in the ways that real ones do."""

import random
from dataclasses import dataclass
from math import exp, expm1, hypot, inf, sqrt
from typing import NamedTuple

COVERAGE_FACTOR = 1.96
SATURATION = 1.03  # of span, as in NAMUR NE 43
# Drift is stepped this often per time constant: each step is 1 % of the error's own size.
_DRIFT_STEPS = 20_000
_ON_TIME = 1e-9  # seconds: the rounding of a sum of steps


@dataclass(frozen=True, slots=True, kw_only=True)
class Instrument:
    """A data sheet, in SI. Uncertainties and noise are at 95 %; relative ones are fractions.

    A `span_error` or `zero_offset` that is given stays as it is. Otherwise it is drawn from its
    uncertainty and drifts as a Gauss-Markov process with the time constant `stability`.
    `ambient` and `static` are the shares of its variance that instead follow the weather and the
    line pressure, each through a coefficient that is drawn once.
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
    ambient: float = 0.0
    static: float = 0.0
    # On the way to the reader, in this order:
    spike_every: float = inf  # seconds, on average
    spike_size: float = 0.5  # relative; each is from half of it to all of it, up or down
    refresh: float = 0.0
    refresh_phase: float = 0.0  # a share of `refresh`
    deadband: float = 0.0
    resolution: float = 0.0
    compression: float = 0.0  # a historian's, so only in recordings


class Surroundings(NamedTuple):
    """Each is scaled to have a mean square of about one in service."""

    warmth: float = 0.0
    pressure: float = 0.0


_STILL = Surroundings()


class Link:
    """What happens to a reading between the sensor and whoever reads it."""

    def __init__(self, sheet: Instrument, draws: random.Random) -> None:
        self._sheet, self._draws = sheet, draws
        self._until_refresh = sheet.refresh * (1 - sheet.refresh_phase)
        self._sent = inf

    def pass_on(self, reading: float, elapsed: float, ceiling: float) -> float:
        sheet, draws, is_first = self._sheet, self._draws, elapsed == inf
        # A spike lasts a second, or a scan if that is shorter.
        if sheet.spike_every < inf and draws.random() < min(elapsed, 1.0) / sheet.spike_every:
            reading *= 1 + sheet.spike_size * draws.uniform(0.5, 1) * draws.choice((-1, 1))
        reading = min(reading, ceiling)
        if sheet.refresh and not is_first:
            self._until_refresh -= elapsed
            if self._until_refresh > _ON_TIME:
                reading = self._sent
            else:
                self._until_refresh = (self._until_refresh - _ON_TIME) % sheet.refresh + _ON_TIME
        if abs(reading - self._sent) >= sheet.deadband:
            self._sent = reading
        if sheet.resolution:
            return round(self._sent / sheet.resolution) * sheet.resolution
        return self._sent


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
        draws = random.Random(f"{seed}:field")
        self._drifting = sqrt(1 - sheet.ambient - sheet.static)
        # Of the span, then the zero: by warmth, then by pressure.
        self._coefficients = [
            draws.gauss(0, sigma * sqrt(share))
            for sigma in (self._span_sigma, self._zero_sigma)
            for share in (sheet.ambient, sheet.static)
        ]
        self._link = Link(sheet, draws)

    def read(self, value: float, elapsed: float, around: Surroundings = _STILL) -> float:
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
        span_error, zero_offset = self.span_error, self.zero_offset
        if self._drifting < 1:
            span_warm, span_pressed, zero_warm, zero_pressed = self._coefficients
            warmth, pressure = around
            span_error = span_error * self._drifting + span_warm * warmth + span_pressed * pressure
            zero_offset = (
                zero_offset * self._drifting + zero_warm * warmth + zero_pressed * pressure
            )
        reading = value * (1 + span_error) + zero_offset
        if scatter := hypot(value * self._noise, self._absolute_noise):
            reading += self._gauss(0.0, scatter)
        return self._link.pass_on(reading, elapsed, self.ceiling)

    def _drift(self, kept: float) -> None:
        self._drift_due = 0.0
        fresh = sqrt(1 - kept * kept)
        if self.sheet.span_error is None:
            self.span_error = self._gauss(kept * self.span_error, fresh * self._span_sigma)
        if self.sheet.zero_offset is None:
            self.zero_offset = self._gauss(kept * self.zero_offset, fresh * self._zero_sigma)
