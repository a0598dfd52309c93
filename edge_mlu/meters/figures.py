"""Puts a scan's flows, totals and money at risk into its result, by the table of quantities."""

import math
from collections.abc import Mapping

from edge_mlu.estimation.combine import Estimate
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR, Factor
from edge_mlu.meters.quantities import CONVERSIONS, ENERGY, MASS, QUANTITIES, STANDARD_VOLUME
from edge_mlu.meters.rates import Converted, Rate, converted
from edge_mlu.meters.results import MeterResult
from edge_mlu.meters.run import Outcome
from edge_mlu.meters.totals import Totals
from edge_mlu.metrology.instrument import COVERAGE_FACTOR

_YEAR = 365.25 * 86400
_AS_MASS, _NOT_CONVERTED = Factor(1.0, {}), Converted(math.nan, math.nan, math.nan)
# The names of their tags, which every scan needs.
_FLOW_TAGS = [
    (n, c.flow.name, c.uncertainty and c.uncertainty.name) for n, c in CONVERSIONS.items()
]
_TOTAL_TAGS = [(q.name, q.total.name, q.uncertainty and q.uncertainty.name) for q in QUANTITIES]


def fill_flows(
    outcome: Outcome,
    best: Rate | None,
    traditional: Rate | None,
    conversions: Mapping[str, Converted],
    is_group: bool,
    priced: tuple[float, str] | None,
) -> None:
    """`priced` is the price of one SI unit, and the name of its quantity."""
    result, sign = outcome.result, -1.0 if outcome.is_reverse else 1.0
    if best:
        result.flow, result.flow_uncertainty = sign * best.flow or 0.0, best.uncertainty
    for name, flow_tag, uncertainty_tag in _FLOW_TAGS:
        each = conversions.get(name, _NOT_CONVERTED)
        setattr(result, flow_tag, result.flow / each.kilograms)
        if uncertainty_tag:
            known = best is not None and best.flow
            setattr(result, uncertainty_tag, each.uncertainty if known else math.nan)
    if is_group:
        volume, energy = (
            conversions.get(q.name, _NOT_CONVERTED) for q in (STANDARD_VOLUME, ENERGY)
        )
        result.heating_value = volume.kilograms / energy.kilograms
    if traditional:
        result.flow_traditional = sign * traditional.flow or 0.0
        result.flow_traditional_uncertainty = traditional.uncertainty
    if outcome.snapshot is not None:
        result.flow_snapshot = sign * outcome.snapshot.value or 0.0
        result.flow_snapshot_uncertainty = 100 * outcome.snapshot.uncertainty
    if priced:
        price, name = priced
        factor = _AS_MASS if name == MASS.name else outcome.factors.get(name, UNKNOWN_FACTOR)
        yearly = price * _YEAR / factor.kilograms
        result.money_at_risk = yearly * _lasting_error(outcome.best, best, factor)
        result.money_at_risk_traditional = yearly * _lasting_error(
            outcome.traditional, traditional, factor
        )


def fill_totals(result: MeterResult, totals: Totals) -> None:
    figures = totals.figures()
    for name, total_tag, uncertainty_tag in _TOTAL_TAGS:
        amount, uncertainty = figures[name]
        setattr(result, total_tag, amount)
        if uncertainty_tag:
            setattr(result, uncertainty_tag, uncertainty)
    result.flow_time, result.gap_time = totals.flow_time, totals.gap_time


def _lasting_error(estimate: Estimate | None, rate: Rate | None, factor: Factor) -> float:
    """In kg/s at 95 %. Noise is left out, as it averages away over a year."""
    if rate is None:
        return math.nan
    sigma = rate.flow and rate.flow * converted(estimate, rate, factor).persistent
    return COVERAGE_FACTOR * sigma + rate.hidden
