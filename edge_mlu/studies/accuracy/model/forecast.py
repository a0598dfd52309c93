"""What the runs come to: expected accuracy, who is to blame, and how often to service."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.model import Array
from edge_mlu.studies.accuracy.model.batches import Tally
from edge_mlu.studies.accuracy.model.scenario import Scenario

YEAR = 365.25


class Interval(NamedTuple):
    """Days between services. 0 if even new meters miss the target; inf if it is never missed."""

    days: float
    least: float  # the range that chance in the runs leaves open, at 95 %; NaN from one run
    most: float


@dataclass(frozen=True, slots=True)
class Forecast:
    """In flow units. Streams and meters are those of `scenario.network`, in its order."""

    scenario: Scenario
    runs: int
    accuracy: Array  # expected, as a mean over the horizon
    standard_error: Array
    times: Array
    curve: Array  # expected accuracy, by time and stream
    curve_error: Array
    run_means: Array  # by run and stream: accuracy as a mean over the horizon
    run_ends: Array  # and at its end
    bias_costs: Array  # by stream and meter: what its undetected biases add to accuracy
    outage_costs: Array  # and its time out of service
    repairs_per_year: Array
    needless_per_year: Array  # the repairs that found a bias under the meter's own sigma
    share_out: Array

    @classmethod
    def of(cls, scenario: Scenario, tally: Tally) -> "Forecast":
        runs, sums, precision = tally.runs, tally.sums, scenario.network.precision
        losses = sums.losses / runs
        spread = np.maximum(sums.squared_losses / runs - losses**2, 0)
        errors = np.sqrt(spread / (runs - 1)) if runs > 1 else np.full_like(spread, np.nan)
        kept = np.concatenate(tally.kept) + precision
        days = runs * scenario.horizon
        return cls(
            scenario=scenario,
            runs=runs,
            accuracy=precision + losses[0],
            standard_error=errors[0],
            times=scenario.sample_times(),
            curve=precision + losses[1:],
            curve_error=errors[1:],
            run_means=kept[:, 0],
            run_ends=kept[:, 1],
            bias_costs=sums.bias_costs / days,
            outage_costs=sums.outage_costs / days,
            repairs_per_year=sums.repairs / days * YEAR,
            needless_per_year=sums.needless_repairs / days * YEAR,
            share_out=sums.days_out / days,
        )

    @property
    def costs(self) -> Array:
        return self.bias_costs + self.outage_costs

    def interval(self, stream: int, target: float) -> Interval:
        """The longest that keeps expected accuracy within `target` at every instant.

        A service makes every meter as good as new, so the curve starts again from each one.
        """
        curve, margin = self.curve[:, stream], COVERAGE_FACTOR * self.curve_error[:, stream]
        days, least, most = (
            _first_crossing(self.times, values, target)
            for values in (curve, curve + margin, curve - margin)
        )
        return Interval(days, least, most)


def _first_crossing(times: Array, values: Array, target: float) -> float:
    if np.isnan(values).any():
        return np.nan
    if not (over := np.flatnonzero(values > target)).size:
        return np.inf
    around = slice(max(over[0] - 1, 0), over[0] + 1)
    return float(np.interp(target, values[around], times[around]))
