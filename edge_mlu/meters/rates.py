"""A scan's estimate in the terms that totals and tags need, in mass and in what follows from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from edge_mlu.estimation.combine import Estimate, Loadings
from edge_mlu.meters.input_errors import Factor
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

_TO_PERCENT = 100 * COVERAGE_FACTOR  # from a relative sigma


@dataclass(slots=True)
class Rate:
    """One scan's flow and the sigmas of its errors, in kg/s."""

    flow: float
    persistent: float
    noise: float
    hidden: float
    uncertainty: float  # of the flow, in % at 95 %
    catch_up: float = 0.0  # what a total adds to the flow, to undo damping
    unseen: float = 0.0  # a further persistent sigma, in a total only


def rate_of(estimate: Estimate | None) -> Rate | None:
    if estimate is None:
        return None
    flow = estimate.value
    if not flow:
        return Rate(0.0, 0.0, 0.0, 0.0 if estimate.proven else estimate.cutoff, math.nan)
    shared, noise = estimate.shared, 0.0
    for source in shared:  # nearly all are persistent, so those are summed in one call
        if not source.persistent:
            noise += shared[source] * shared[source]
    persistent = estimate.own + abs(math.hypot(*shared.values()) ** 2 - noise)
    noise += estimate.noise
    uncertainty = _TO_PERCENT * math.sqrt(persistent + noise + estimate.lag)
    if not math.isfinite(flow + uncertainty):
        return None
    lasting, passing = flow * math.sqrt(persistent), flow * math.sqrt(noise)
    catch_up, unseen = flow * estimate.catch_up, flow * estimate.unseen
    return Rate(flow, lasting, passing, 0.0, uncertainty, catch_up, unseen)


Rates = tuple[Rate | None, Rate | None]  # the best and the traditional
AT_REST = Rate(0.0, 0.0, 0.0, 0.0, math.nan)


class Counted(NamedTuple):
    """What a counter has shown since it was last believed."""

    amount: Estimate  # in kg, and not kg/s
    is_reverse: bool
    hidden: float  # kg that it may have missed, or been converted wrongly by
    is_alone: bool  # no other reading is blended into the best flow


@dataclass(slots=True)
class Converted:
    kilograms: float  # in one unit
    persistent: float  # the relative sigma of the converted flow; NaN with no flow
    uncertainty: float  # in % at 95 %


def added_by(factor: Factor, shared: Loadings) -> tuple[float, float]:
    """What converting adds to the persistent and the passing variance of a flow with these errors.

    An error that is in both the mass and the factor counts once, and may cancel.
    """
    persistent = noise = 0.0
    for source, loading in factor.errors.items():
        if source.persistent:
            persistent += loading * (loading - 2 * shared.get(source, 0.0))
        else:
            noise += loading * (loading - 2 * shared.get(source, 0.0))
    return persistent, noise


def converted(
    estimate: Estimate | None,
    rate: Rate | None,
    factor: Factor,
    added: tuple[float, float] | None = None,
) -> Converted:
    kilograms = factor.kilograms
    if estimate is None or rate is None or not (rate.flow and kilograms > 0.0):
        return Converted(kilograms, math.nan, math.nan)
    persistent, noise = added or added_by(factor, estimate.shared)
    sigma, lasting = rate.uncertainty / _TO_PERCENT, rate.persistent / rate.flow
    whole = sigma * sigma + persistent + noise
    persistent += lasting * lasting
    uncertainty = _TO_PERCENT * math.sqrt(whole) if whole > 0.0 else 0.0
    return Converted(kilograms, math.sqrt(persistent) if persistent > 0.0 else 0.0, uncertainty)


class Converter:
    """Converts scan after scan, and works out what that adds only when the errors have changed."""

    def __init__(self) -> None:
        self._added: dict[str, tuple[Factor, Loadings, tuple[float, float]]] = {}

    def all_of(
        self,
        estimate: Estimate | None,
        rate: Rate | None,
        factors: Mapping[str, Factor],
        common: Loadings | None,
    ) -> dict[str, Converted]:
        """`common`, if known, has every error that the estimate can share with a factor."""
        found = {}
        for name, factor in factors.items():
            kept = self._added.get(name)
            if common is not None and (
                kept is None or kept[0] is not factor or kept[1] is not common
            ):
                kept = self._added[name] = factor, common, added_by(factor, common)
            found[name] = converted(estimate, rate, factor, kept[2] if kept and common else None)
        return found
