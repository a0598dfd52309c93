"""Flow estimates with their errors, and meters in series or in parallel (Wilson 2019, §2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edge_mlu.metrology.instrument import COVERAGE_FACTOR


class ErrorSource(NamedTuple):
    """An error that several meters may have in common, such as one densitometer's."""

    label: str
    identity: str
    persistent: bool = True
    by_likeness: bool = False  # shared by meters that are alike, which may yet differ in it


Loadings = dict[ErrorSource, float]  # the relative change of a result for one sigma of each


@dataclass(slots=True)
class Estimate:
    """A mass flow. Its variances are relative, and mean nothing when the flow is 0."""

    value: float
    own: float  # persistent, and this meter's alone
    noise: float
    shared: Loadings
    lag: float = 0.0  # from damping while the flow moves; it cancels in a total
    catch_up: float = 0.0  # relative: what a total must add to undo that damping
    unseen: float = 0.0  # relative sigma of a bias that only a total suffers
    cutoff: float = 0.0  # for a value of 0: the flow that would read the same
    proven: bool = False  # for a value of 0: shut valves vouch for it
    rest: float = 0.0  # a flow that a meter head may show when there is none

    @property
    def variance(self) -> float:
        return self.own + self.noise + self.lag + math.hypot(*self.shared.values()) ** 2

    @property
    def uncertainty(self) -> float:
        """Relative, at 95 %."""
        return COVERAGE_FACTOR * math.sqrt(self.variance) if self.value else math.nan

    def with_shared(self, shared: Loadings) -> "Estimate":
        """As `replace` would give it, in a fifth of the time."""
        at_rest = self.cutoff, self.proven, self.rest
        return Estimate(
            self.value, self.own, self.noise, shared, self.lag, self.catch_up, self.unseen, *at_rest
        )

    def widened(self, uncertainty: float, passing: bool = False) -> "Estimate":
        """The same flow with at least this uncertainty, by an error that lasts unless `passing`."""
        shortfall = (uncertainty / COVERAGE_FACTOR) ** 2 - self.variance
        if not shortfall > 0:
            return self
        if passing:
            return replace(self, noise=self.noise + shortfall)
        # What a lag adds to the shortfall goes when the lag does.
        steady = math.sqrt(self.variance - self.lag) if self.variance > self.lag else 0.0
        added = uncertainty / COVERAGE_FACTOR - math.sqrt(self.variance)
        lasting = min(added * (added + 2 * steady), shortfall)
        return replace(self, own=self.own + lasting, lag=self.lag + shortfall - lasting)

    def covering(self, other: "Estimate", passing: bool = False) -> "Estimate":
        """The same flow with an interval that holds all of the other's."""
        if not self.value:
            return self
        ratio = other.value / self.value
        return self.widened(abs(ratio - 1) + (ratio * other.uncertainty if ratio else 0.0), passing)


def no_flow(cutoff: float, proven: bool = False) -> Estimate:
    return Estimate(0.0, 0.0, 0.0, {}, cutoff=cutoff, proven=proven)


class SeriesFit(NamedTuple):
    estimate: Estimate
    chi_square: float
    weights: list[float]
    shared_errors: dict[ErrorSource, float]  # what the disagreement says of each, in sigmas


def in_series(members: Sequence[Estimate], slack: float = 0.0) -> SeriesFit:
    """The likeliest flow behind several positive estimates of it.

    The fit is in logarithms, where an error in a shared density enters each member exactly
    linearly. `slack` is a variance that the chi-square allows each member on top of its own.
    """
    if len(members) == 1:
        return SeriesFit(members[0], 0.0, [1.0], {})
    sources = list({source: None for member in members for source in member.shared})
    loadings = np.array([[member.shared.get(s, 0.0) for s in sources] for member in members])
    covariance = loadings.dot(loadings.T) + np.diag(
        [m.own + m.noise + m.lag + 1e-14 for m in members]
    )
    logs = np.log([member.value / members[0].value for member in members])
    inverse = np.linalg.inv(covariance)
    weights = inverse.sum(axis=0) / inverse.sum()
    best = weights.dot(logs)
    pulls = inverse.dot(logs - best)
    likeness = [index for index, source in enumerate(sources) if source.by_likeness]
    if slack or likeness:
        # When in doubt, count an error once in the estimate, and for each meter in the test.
        alike = loadings[:, likeness]
        covariance += np.diag((alike * alike).sum(axis=1) + slack) - alike.dot(alike.T)
        inverse = np.linalg.inv(covariance)
    residuals = logs - inverse.sum(axis=0).dot(logs) / inverse.sum()
    return SeriesFit(
        _weighted(members[0].value * math.exp(best), members, weights.tolist()),
        float(residuals.dot(inverse).dot(residuals)),
        weights.tolist(),
        dict(zip(sources, pulls.dot(loadings).tolist(), strict=True)),
    )


def in_parallel(members: Sequence[Estimate]) -> Estimate:
    total = sum(member.value for member in members)
    if not total:
        return no_flow(sum(m.cutoff for m in members), all(m.proven for m in members))
    estimate = _weighted(total, members, [member.value / total for member in members])
    hidden = sum(member.cutoff for member in members if not member.proven) / total
    estimate.own += (hidden / COVERAGE_FACTOR) ** 2
    return estimate


def _weighted(value: float, members: Sequence[Estimate], weights: Sequence[float]) -> Estimate:
    estimate, lag = Estimate(value, 0.0, 0.0, {}), 0.0
    for member, weight in zip(members, weights, strict=True):
        estimate.own += weight * weight * member.own
        estimate.noise += weight * weight * member.noise
        lag += abs(weight) * math.sqrt(member.lag)  # they all lag the same way
        estimate.catch_up += weight * member.catch_up
        estimate.unseen += abs(weight) * member.unseen
        add_loadings(estimate.shared, member.shared, weight)
    estimate.lag = lag * lag
    return estimate


def blend(members: Sequence[Loadings]) -> Loadings:
    """The errors of the best combination of estimates in series, given all of each one's."""
    return in_series([Estimate(1.0, 0.0, 0.0, loadings) for loadings in members]).estimate.shared


def add_loadings(into: Loadings, loadings: Loadings, sensitivity: float) -> None:
    for source, loading in loadings.items():
        into[source] = into.get(source, 0.0) + sensitivity * loading
