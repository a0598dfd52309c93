"""Mean flows over a moving window, with errors that average only if they are noise.

The window is a queue of slices. A slice keeps its scans apart by which streams they lacked, so
that the means that are balanced against each other are all over the very same scans.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from edge_mlu.estimation.combine import ErrorSource, Estimate
from edge_mlu.meters import tuning
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.model import Measurements

_MOST_MISSING = 0.1  # of the window: a stream that lacks more is unmeasured
_LEAST_COMMON = 0.5  # of the window must be left, or any lack makes a stream unmeasured
_OWN_SHARE = 1e-9  # of a variance, so that meters with only shared errors still have a balance


class Reading(NamedTuple):
    """One stream at one scan, in kg/s."""

    flow: float
    persistent: float  # one sigma
    noise_variance: float
    shared: Mapping[ErrorSource, float]  # relative


def reading_of(estimate: Estimate, jump: float, scans_per_renewal: float) -> Reading:
    """`jump` is how much of the flow may be a spike."""
    flow, square = estimate.value, estimate.value**2
    if not flow:
        hidden = 0.0 if estimate.proven else estimate.cutoff / COVERAGE_FACTOR
        return Reading(0.0, hidden, jump * jump, {})
    own, shared = estimate.own + estimate.unseen**2, dict(estimate.shared)
    for source, loading in estimate.shared.items():
        if source.by_likeness:  # one covariance must serve both the estimate and the test
            own += tuning.LIKE_PLATES_DIFFER * loading * loading
            shared[source] = loading * math.sqrt(1 - tuning.LIKE_PLATES_DIFFER)
    noise = square * (estimate.noise + estimate.lag) * max(scans_per_renewal, 1.0) + jump * jump
    return Reading(flow * (1 + estimate.catch_up), flow * math.sqrt(own), noise, shared)


@dataclass(slots=True)
class _Sums:
    """Over time, for each stream."""

    masses: list[float]
    persistent: list[float]
    noise_variances: list[float]
    # Persistent loadings add; those of noise add as signed squares.
    shared: dict[tuple[ErrorSource, int], float] = field(default_factory=dict)
    seconds: float = 0.0


@dataclass(slots=True)
class Slice:
    seconds: float = 0.0
    lacking: frozenset[int] = frozenset()  # at its last scan
    sums: dict[frozenset[int], _Sums] = field(default_factory=dict)

    def add(self, readings: Sequence[Reading | None], seconds: float) -> None:
        self.lacking = frozenset(at for at, reading in enumerate(readings) if reading is None)
        if (sums := self.sums.get(self.lacking)) is None:
            zeros = [0.0] * len(readings)
            sums = self.sums[self.lacking] = _Sums(zeros, zeros.copy(), zeros.copy())
        self.seconds += seconds
        sums.seconds += seconds
        shared = sums.shared
        for at, reading in enumerate(readings):
            if reading is None:
                continue
            mass = reading.flow * seconds
            sums.masses[at] += mass
            sums.persistent[at] += reading.persistent * seconds
            sums.noise_variances[at] += reading.noise_variance * seconds * seconds
            for source, loading in reading.shared.items():
                error = mass * loading if source.persistent else mass**2 * loading * abs(loading)
                shared[source, at] = shared.get((source, at), 0.0) + error


def mean_flows(slices: Sequence[Slice], hold_up: float) -> Measurements:
    parts = [(lacking, sums) for piece in slices for lacking, sums in piece.sums.items()]
    unmeasured = _unmeasured(slices)
    used = [sums for lacking, sums in parts if lacking <= unmeasured]
    seconds = sum(sums.seconds for sums in used)
    flows = np.sum([sums.masses for sums in used], axis=0) / seconds
    flows[list(unmeasured)] = np.nan
    variances = np.sum([sums.persistent for sums in used], axis=0) ** 2
    variances += np.sum([sums.noise_variances for sums in used], axis=0)
    if hold_up:
        # The contents change by the hold-up times a change of flow, which is within its range.
        rates = [np.divide(sums.masses, sums.seconds) for sums in used]
        variances += (tuning.PACK_SIGMA * hold_up * np.ptp(rates, axis=0)) ** 2
    covariances: dict[tuple[int, int], float] = defaultdict(float)
    for loadings in _loadings(used, unmeasured):
        for at, loading in loadings.items():
            variances[at] += loading**2
        for first, second in combinations(sorted(loadings), 2):
            covariances[first, second] += loadings[first] * loadings[second]
    sigmas = np.sqrt(variances * (1 + _OWN_SHARE))
    correlations = {
        (first, second): covariance / (sigmas[first] * sigmas[second])
        for (first, second), covariance in covariances.items()
        if covariance
    }
    return Measurements(flows, sigmas / seconds, correlations)


def _unmeasured(slices: Sequence[Slice]) -> frozenset[int]:
    whole = sum(piece.seconds for piece in slices)
    parts = [(lacking, sums.seconds) for piece in slices for lacking, sums in piece.sums.items()]
    missing: dict[int, float] = defaultdict(float)
    for lacking, seconds in parts:
        for at in lacking:
            missing[at] += seconds
    lost = slices[-1].lacking | {at for at in missing if missing[at] > _MOST_MISSING * whole}
    common = sum(seconds for lacking, seconds in parts if lacking <= lost)
    return lost if common >= _LEAST_COMMON * whole else frozenset(missing)


def _loadings(used: Sequence[_Sums], unmeasured: frozenset[int]) -> list[dict[int, float]]:
    """For each source of error, the mass that one sigma of it adds to each stream."""
    totals: dict[ErrorSource, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for sums in used:
        for (source, at), error in sums.shared.items():
            if at not in unmeasured:
                totals[source][at] += error
    return [
        errors
        if source.persistent
        else {at: math.copysign(math.sqrt(abs(square)), square) for at, square in errors.items()}
        for source, errors in totals.items()
    ]
