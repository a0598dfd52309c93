"""A DP meter in gas that is declared wet: the dry flow from `dp`, corrected for the liquid.

Liquid moves the loss ratio, so the other two DPs cannot add to the flow's accuracy or check the
element. They give the liquid where it is not stated, and they must still add up to `dp`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from edge_mlu.alarms.board import Condition, Debounce
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import ErrorSource, Estimate, Loadings, add_loadings
from edge_mlu.meters.dp import advice, tuning
from edge_mlu.meters.dp.coefficients import CoefficientPrior
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.run import DpRun
from edge_mlu.meters.input_errors import add_errors
from edge_mlu.meters.run import Keying, Outcome, Run
from edge_mlu.metrology import wet_gas
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.signals.signal import Signal

_CORRELATION = ErrorSource("wet-gas correlation", "ISO/TR 11583", by_likeness=True)
_STEP = 1e-3  # for slopes


class _Liquid(NamedTuple):
    """One of the last two is None."""

    density: float
    to_gas: float | None
    excess: float | None  # of the loss ratio over that of dry gas


class WetGasRun(Run):
    takes_root = True

    def __init__(self, config: DpMeterConfig, settings: Settings) -> None:
        self._config, self._inputs = config, config.inputs
        inputs = {n: entry for n, entry in config.inputs.items() if not n.startswith(DP_NAMES[1:])}
        self._dry = DpRun(replace(config, inputs=inputs), settings)
        self._correlation = wet_gas.CORRELATIONS[config.type]
        self._is_calibrated = not {"recovery_coefficient", "loss_coefficient"}.isdisjoint(inputs)
        delays = config.alarms
        self._misclosed = Debounce(delays.on_delay + tuning.BLOCK_SECONDS, delays.off_delay)
        self._loss_ratio = self._misclosure = math.nan  # means over about a block
        self._added: Loadings = {}  # to the dry errors, at the last scan

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        signals: Mapping[str, Signal],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None:
        dp, recovered, loss = (values.get(name, math.nan) for name in DP_NAMES)
        is_summed = dp != dp and recovered + loss > 0
        read = {**values, "dp_recovered": math.nan, "dp_loss": math.nan}
        read["dp"] = recovered + loss if is_summed else dp
        self._dry.scan(
            outcome,
            read,
            {n: s for n, s in signals.items() if n not in DP_NAMES[1:]},
            members,
            seconds,
        )
        result, dry, stated = outcome.result, outcome.best, self._dry.as_stated
        if is_summed:
            outcome.traditional = None
        result.dp_recovered_reconciled = result.dp_loss_reconciled = math.nan
        result.loss_ratio_reconciled = math.nan
        if dry is None or not dry.value or stated is None:
            self._loss_ratio = self._misclosure = math.nan
        else:
            best_dp, weight = result.dp_reconciled, min(seconds / tuning.BLOCK_SECONDS, 1.0)
            ratio = loss / best_dp if loss == loss else 1 - recovered / best_dp
            self._loss_ratio = _mean(self._loss_ratio, ratio, weight)
            self._misclosure = _mean(self._misclosure, (recovered + loss - dp) / best_dp, weight)
            doubt = self._check_the_sum(outcome, values, seconds)
            self._correct(outcome, dry, values, *stated, doubt)
        if self._misclosed.active and not outcome.under_maintenance:
            outcome.conditions[Alarm.UNDETERMINED_FAULT] = advice.WET_DPS_DO_NOT_ADD_UP
            result.diagnosis = Diagnosis.UNDETERMINED

    def _sigma(self, name: str, values: Values) -> float:
        errors = self._inputs[name].errors
        return math.hypot(errors.persistent.at(values[name]), errors.zero)

    def _check_the_sum(self, outcome: Outcome, values: Values, seconds: float) -> float:
        """Returns the share by which any one DP may be wrong."""
        if math.isnan(misclosure := abs(self._misclosure)) or outcome.under_maintenance:
            return 0.0
        sigma = math.hypot(*(self._sigma(name, values) for name in DP_NAMES))
        limit = tuning.BOX_SIGMAS * sigma / outcome.result.dp_reconciled + tuning.WET_MISCLOSURE
        outcome.result.box_4_x = self._misclosure / limit
        self._misclosed.update(misclosure > limit, seconds)
        if misclosure > limit:
            return misclosure
        outcome.result.diagnosis = outcome.result.diagnosis or Diagnosis.HEALTHY
        return 0.0

    def _correct(
        self,
        outcome: Outcome,
        dry: Estimate,
        values: Values,
        nominal: Nominal,
        prior: CoefficientPrior,
        doubt: float,
    ) -> None:
        to_gas = values.get("liquid_to_gas")
        excess = self._loss_ratio - self._dry_ratio(nominal) if to_gas is None else None
        liquid = _Liquid(values["liquid_density"], to_gas, excess)
        if not nominal.fluid.density < liquid.density or math.isnan(to_gas or excess or 0.0):
            raise ValueError("The liquid in the gas is unknown, or is no denser than the gas.")
        flow, state, loading = self._solve(dry.value, nominal, liquid)
        outcome.result.liquid_loading, outcome.result.loss_ratio_reconciled = (
            loading,
            self._loss_ratio,
        )

        def slope(**changed: float) -> float:
            return math.log(self._solve(dry.value, nominal, liquid._replace(**changed))[0] / flow)

        percent = self._correlation.uncertainty(state, loading, excess)
        added = self._added = {_CORRELATION: percent / 100 / COVERAGE_FACTOR}
        by_density = slope(density=liquid.density * (1 + _STEP)) / _STEP
        add_errors(
            added, self._inputs["liquid_density"], liquid.density, by_density / liquid.density
        )
        add_loadings(added, nominal.fluid.density_errors, -by_density)
        if to_gas is not None:
            add_errors(
                added, self._inputs["liquid_to_gas"], to_gas, slope(to_gas=to_gas + _STEP) / _STEP
            )
        elif excess is not None:
            sigma = math.hypot(self._ratio_sigma(values, nominal, prior), doubt / COVERAGE_FACTOR)
            apart = slope(excess=excess + sigma) - slope(excess=excess - sigma)
            added[ErrorSource("loss ratio", self._config.name)] = apart / 2
        wet = replace(dry, value=flow, shared=dry.shared.copy())
        if self._correlation.discharge(state, loading) is not None:
            self._drop_the_dry_coefficient(wet, prior)
        add_loadings(wet.shared, added, 1.0)
        wet = wet.widened(wet.uncertainty + doubt / 2)
        if breach := self._correlation.breach(state, loading, excess):
            outcome.conditions[Alarm.OUTSIDE_LIMITS_OF_USE] = Condition(Status.OUT_OF_SPEC, breach)
            wet = wet.widened(
                wet.uncertainty + tuning.WET_BEYOND_LIMITS * abs(dry.value / flow - 1)
            )
        outcome.best = outcome.snapshot = wet
        outcome.common_errors = None
        outcome.traditional = outcome.traditional and outcome.traditional.covering(wet)

    def _dry_ratio(self, nominal: Nominal) -> float:
        if self._is_calibrated or self._config.type == "orifice":
            return nominal.shares[2]
        return wet_gas.Venturi.dry_loss_ratio(nominal.geometry.beta)

    def _ratio_sigma(self, values: Values, nominal: Nominal, prior: CoefficientPrior) -> float:
        name = "dp_recovered" if math.isnan(values.get("dp_loss", math.nan)) else "dp_loss"
        of_dp = self._sigma("dp", {"dp": nominal.dp}) * values[name] / nominal.dp
        of_dry = math.hypot(*prior.loadings[1]) * nominal.shares[2] * self._is_calibrated
        return math.hypot(self._sigma(name, values) / nominal.dp, of_dp / nominal.dp, of_dry)

    def _solve(
        self, dry_flow: float, nominal: Nominal, liquid: _Liquid
    ) -> tuple[float, wet_gas.Wetness, float]:
        """The gas's flow, with the state and the loading that go with it."""
        geometry, gas = nominal.geometry, nominal.fluid.density
        pipe, beta, throat = geometry.pipe, geometry.beta, geometry.throat
        correlation, ratio, flow = self._correlation, gas / liquid.density, dry_flow
        dry_discharge = nominal.scale / (throat * nominal.point.expansibility)
        for _ in range(50):
            froude = wet_gas.froude_number(flow, pipe, gas, ratio)
            state = wet_gas.Wetness(pipe, beta, self._config.liquid, ratio, froude)
            if liquid.to_gas is None:
                loading = correlation.loading_from(state, liquid.excess or 0.0)
            else:
                loading = liquid.to_gas * math.sqrt(ratio)
            discharge = correlation.discharge(state, loading) or dry_discharge
            before, flow = flow, dry_flow * discharge / dry_discharge
            flow /= correlation.over_reading(state, loading)
            if abs(flow / before - 1) < 1e-7:
                break
        return flow, state, loading

    def _drop_the_dry_coefficient(self, estimate: Estimate, prior: CoefficientPrior) -> None:
        if prior.shared:
            estimate.shared.pop(prior.shared, None)
        else:
            loadings = dict(zip(prior.sources, prior.loadings[0].tolist(), strict=True))
            names = ("discharge_coefficient", "calibration rig")
            estimate.own = max(estimate.own - sum(loadings[name] ** 2 for name in names), 0.0)

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        replaced = ("discharge_coefficient", "calibration rig") * (self._config.type == "venturi")
        errors = {s: x for s, x in self._dry.errors(members).items() if s.label not in replaced}
        add_loadings(errors, self._added, bool(errors))
        return errors

    def ideal_readings(self, values: Values, flow: float) -> dict[str, float]:
        """As for dry gas, which will do to show an uncertainty."""
        readings = self._dry.ideal_readings(values, flow)
        outcome = Outcome({})
        self._dry.scan(outcome, {**values, **readings}, {}, {}, 0.0)
        stated = self._dry.as_stated
        loss = readings["dp"] * (self._dry_ratio(stated[0]) if stated else 0.5)
        others = {"dp_recovered": readings["dp"] - loss, "dp_loss": loss}
        return readings | {
            name + suffix: dp for name, dp in others.items() for suffix in ("", "_low_range")
        }

    def keying(self, values: Values) -> Keying | None:
        return self._dry.keying(values)

    def save(self) -> dict[str, Any]:
        return {"dry": self._dry.save(), "misclosed": self._misclosed.active}

    def restore(self, saved: dict[str, Any]) -> None:
        self._misclosed.active = saved["misclosed"]
        if saved["dry"]:
            self._dry.restore(saved["dry"])


def _mean(mean: float, value: float, weight: float) -> float:
    return value if mean != mean else mean + (value - mean) * weight
