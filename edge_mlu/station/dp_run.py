"""A DP meter at one scan: its traditional, snapshot and Kalman flows."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from edge_mlu.config.meters import DP_NAMES, DpMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.diagnostics import patterns
from edge_mlu.diagnostics.alarms import Condition, Debounce
from edge_mlu.diagnostics.codes import Alarm, Diagnosis, Status
from edge_mlu.diagnostics.screening import Screen
from edge_mlu.diagnostics.shut_in import ShutIn
from edge_mlu.estimation.coefficients import CoefficientPrior, Triple, ratio_direction
from edge_mlu.estimation.combine import ErrorSource, Estimate, Loadings, blend, no_flow
from edge_mlu.estimation.fit import Channels
from edge_mlu.estimation.kalman import Outlook
from edge_mlu.estimation.snapshot import reconcile_snapshot
from edge_mlu.station.dp_model import DpModel, Geometry, OperatingPoint
from edge_mlu.station.dp_tracker import DpTracker, Weighed
from edge_mlu.station.dp_transmitters import Dps, DpTransmitters, persistent_variance, sigma
from edge_mlu.station.fluid import Fluid, FluidState, Values
from edge_mlu.station.results import MeterResult
from edge_mlu.station.run import Outcome, Run, least_cutoff, transmitter_errors


class Nominal(NamedTuple):
    """The meter as stated, at one DP."""

    dp: float
    geometry: Geometry
    fluid: FluidState
    point: OperatingPoint
    factors: Triple
    scale: float
    shares: Triple  # of `dp`, in each DP
    errors: Loadings  # common to all three flows


class DpRun(Run):
    def __init__(self, config: DpMeterConfig, settings: Settings) -> None:
        self._config = config
        self._model = DpModel(config)
        self._fluid = Fluid(config.inputs, config.options, settings)
        self._transmitters = DpTransmitters(config.inputs)
        self._shut_in = ShutIn(self._transmitters.errors)
        self._split = Debounce(config.alarms.on_delay, config.alarms.off_delay)
        self._downstream = config.options.pressure_tap == "downstream"
        self._time = 0.0
        self._beta = math.nan
        self._shares = (1.0, 0.5, 0.5)
        self._saved: dict[str, Any] | None = None
        self._last: tuple[Nominal, Dps, Channels] | None = None
        self._prior: CoefficientPrior
        self._tracker: DpTracker | None = None

    def _start(self, values: Values, geometry: Geometry) -> DpTracker:
        """The filter needs the diameters, which may be live. Another plate is another meter."""
        if self._tracker is None or abs(geometry.beta / self._beta - 1) > 0.003:
            prior = self._model.prior(values, geometry)
            self._prior, self._beta = prior, geometry.beta
            self._shares = 1.0, 1 - prior.loss_ratio, prior.loss_ratio
            self._tracker = DpTracker(
                self._config, prior, self._model.stability, self._transmitters.errors
            )
            saved, self._saved = self._saved, None
            if saved and abs(geometry.beta / saved["beta"] - 1) <= 0.003:
                self._tracker.restore(saved["filter"])
        return self._tracker

    def _point(
        self, dp: float, values: Values, geometry: Geometry
    ) -> tuple[FluidState, OperatingPoint]:
        pressure = values.get("pressure", math.nan) + (dp if self._downstream else 0.0)
        fluid = self._fluid.at(values, pressure, self._model.computes_expansibility)
        return fluid, self._model.point(dp, values, geometry, fluid)

    def _nominal(self, dp: float, values: Values, geometry: Geometry) -> Nominal | None:
        fluid, point = self._point(dp, values, geometry)
        if math.isnan(point.factor + fluid.density):
            return None
        factors = self._model.factors(point, values, geometry)
        scale, loss_ratio = self._prior.reconcile(factors)
        if math.isnan(scale + loss_ratio):
            return None
        errors = self._model.common_errors(dp, point, values, geometry, fluid)
        shares = 1.0, 1 - loss_ratio, loss_ratio
        return Nominal(dp, geometry, fluid, point, factors, scale, shares, errors)

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        screens: Mapping[str, Screen],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None:
        self._time += seconds
        self._last = None
        try:
            self._estimate(outcome, values, screens, seconds)
        finally:
            tracker, result = self._tracker, outcome.result
            if tracker is not None:
                if outcome.best is None:
                    tracker.pause()
                    tracker.motion.interrupt()
                if Alarm.UNDER_MAINTENANCE in outcome.conditions:
                    tracker.hold()
                    result.diagnosis = Diagnosis.UNCHECKED
                else:
                    result.diagnosis = tracker.report(outcome.conditions) or result.diagnosis

    def _estimate(
        self, outcome: Outcome, values: Values, screens: Mapping[str, Screen], seconds: float
    ) -> None:
        geometry = self._model.geometry(values)
        tracker = self._start(values, geometry)
        dps = self._transmitters.read(values)
        present = tuple([c for c, reading in enumerate(dps.readings) if reading == reading])
        shut_in = abs(values.get("shut_in", 0.0)) > 0
        settled = self._shut_in.update(shut_in, self._time)
        if not (trusted := tracker.trusted(present)):
            return
        guess = max(_middle([dps.readings[c] / self._shares[c] for c in trusted]), 1.0)
        if (nominal := self._nominal(guess, values, geometry)) is None:
            return
        shares = self._shares = nominal.shares
        readings = [dps.readings[0], dps.readings[1] / shares[1], dps.readings[2] / shares[2]]
        tracker.motion.update(readings, present, dps.selection, guess, seconds)
        outlook = tracker.outlook(self._time, dps.selection)
        noise = tracker.noise(dps, shares, present, guess)
        weighed = tracker.weigh(outlook, readings, present, noise, guess)
        assert weighed is not None
        result = outcome.result
        result.density, result.pressure = nominal.fluid.density, nominal.fluid.pressure
        outcome.density_errors = nominal.fluid.density_errors
        outcome.standard_density = self._fluid.standard_density(values)
        outcome.traditional = self._traditional(dps, values, nominal, outlook, weighed, tracker)
        self._note_split(outcome, dps, seconds)

        cutoff = self._cutoff(outlook.zero_sigma(weighed.used))
        rest = max(cutoff, screens["dp"].rest) if shut_in and "dp" in screens else cutoff
        if weighed.fit.value <= rest:
            self._at_rest(outcome, values, nominal, cutoff, shut_in, settled, tracker)
            return
        if settled:
            outcome.conditions[Alarm.FLOW_WHILE_SHUT_IN] = Condition(
                Status.OUT_OF_SPEC,
                "The DPs show flow while shut_in is set, so it is ignored. "
                "Check for a passing valve or a stuck signal.",
            )
        self._flowing(outcome, values, dps, nominal, outlook, weighed, tracker)
        box = tracker.box(dps.selection, readings, present, weighed, nominal.factors, shares)
        outside = any([abs(coordinate) > 1 for coordinate in box])  # noqa: C419
        if Alarm.UNDER_MAINTENANCE not in outcome.conditions:
            tracker.learn(self._time, dps.selection, readings, present, weighed, shares, outside)
        (result.box_1_x, result.box_1_y, result.box_2_x, result.box_2_y) = box[:4]
        (result.box_3_x, result.box_3_y, result.box_4_x) = box[4:]
        result.scatter_ratio = tracker.scatter_ratio if len(present) == 3 else math.nan
        if len(present) > 1 and not weighed.suspect and not outside:
            result.diagnosis = Diagnosis.HEALTHY
        if len(present) < 3:
            result.diagnosis = _screened_out(screens, present) or result.diagnosis

    def _cutoff(self, zero_sigma: float) -> float:
        stated = self._config.low_flow_cutoff
        return least_cutoff(zero_sigma) if stated is None else stated

    def _at_rest(
        self,
        outcome: Outcome,
        values: Values,
        nominal: Nominal,
        cutoff: float,
        shut_in: bool,
        settled: bool,
        tracker: DpTracker,
    ) -> None:
        hidden = nominal.scale * math.sqrt(2 * nominal.fluid.density * cutoff)
        outcome.best = outcome.snapshot = no_flow(hidden, shut_in)
        result = outcome.result
        result.diagnosis = Diagnosis.NO_FLOW
        result.dp_reconciled = 0.0
        if self._model.knows_loss_ratio:
            result.dp_recovered_reconciled = result.dp_loss_reconciled = 0.0
        if outcome.traditional is not None:
            outcome.traditional.proven = shut_in
            outcome.traditional = outcome.traditional.covering(outcome.best)
        tracker.pause()
        if settled and Alarm.UNDER_MAINTENANCE not in outcome.conditions:
            readings = [values[name] for name in self._transmitters.names]
            if block := self._shut_in.add(self._time, readings):
                tracker.learn_zeros(block)

    def _flowing(
        self,
        outcome: Outcome,
        values: Values,
        dps: Dps,
        nominal: Nominal,
        outlook: Outlook,
        weighed: Weighed,
        tracker: DpTracker,
    ) -> None:
        dp, variance, _, weights, pulls = weighed.fit
        if abs(dp / nominal.dp - 1) > 0.01:
            nominal = self._nominal(dp, values, nominal.geometry) or nominal
        root = math.sqrt(2 * nominal.fluid.density)
        # The expansibility was worked out at a nearby DP, and falls almost linearly.
        expansibility = nominal.point.expansibility
        if self._model.computes_expansibility:
            expansibility = 1 - (1 - expansibility) * dp / nominal.dp
        adjust = expansibility / nominal.point.expansibility
        scale = nominal.scale * adjust
        noise = sum([w * w * v for w, v in zip(weights, weighed.noise, strict=True)])
        lag = tracker.motion.lag_variance(weights, dps.errors, outlook.lags, noise, dp)
        to_flow = 0.25 / (dp * dp)
        best = Estimate(
            scale * root * math.sqrt(dp),
            max(variance - noise, 0.0) * to_flow,
            (noise + lag) * to_flow,
            nominal.errors,
        )
        positive = tuple([channel for channel in weighed.used if dps.readings[channel] > 0])
        if positive:
            outcome.snapshot = self._snapshot(dps, positive, nominal, root * adjust)
            self._last = nominal, dps, positive
        if weighed.suspect:
            best = best.widened(best.uncertainty + weighed.doubt)
            if outcome.snapshot is not None and (weighed.doubt or 0.0 in weights):
                outcome.snapshot = outcome.snapshot.covering(best)
            if outcome.traditional is not None and (weighed.doubt or not weights[0]):
                outcome.traditional = outcome.traditional.covering(best)
        outcome.best = best
        if reason := self._model.breach(dp, nominal.point, nominal.geometry, nominal.fluid):
            outcome.conditions[Alarm.OUTSIDE_LIMITS_OF_USE] = Condition(Status.OUT_OF_SPEC, reason)
        scale_error, ratio_error = outlook.body_errors(dp, pulls)
        self._publish_reconciled(
            outcome.result,
            nominal,
            dp / (1 + scale_error) ** 2,
            scale * (1 + scale_error),
            nominal.shares[2] * (1 + ratio_error),
            expansibility,
        )

    def _publish_reconciled(
        self,
        result: MeterResult,
        nominal: Nominal,
        dp: float,
        scale: float,
        loss_ratio: float,
        expansibility: float,
    ) -> None:
        """Diameters and expansibility stay as stated: the coefficients carry every adjustment."""
        geometry = nominal.geometry
        result.dp_reconciled = dp
        result.expansibility = expansibility
        result.reynolds_number = nominal.point.reynolds
        result.discharge_coefficient_reconciled = scale / (geometry.throat * expansibility)
        if self._model.knows_loss_ratio and 0 < loss_ratio < 1:
            result.loss_ratio_reconciled = loss_ratio
            result.dp_recovered_reconciled = dp * (1 - loss_ratio)
            result.dp_loss_reconciled = dp * loss_ratio
            result.recovery_coefficient_reconciled = scale / (
                geometry.throat * math.sqrt(1 - loss_ratio)
            )
            result.loss_coefficient_reconciled = scale / (geometry.area * math.sqrt(loss_ratio))

    def _snapshot(self, dps: Dps, used: Channels, nominal: Nominal, root: float) -> Estimate | None:
        sigmas = [sigma(e, dp) for e, dp in zip(dps.errors, dps.readings, strict=True)]
        try:
            flow, variance = reconcile_snapshot(
                dps.readings, sigmas, used, nominal.factors, self._prior
            )
        except (ArithmeticError, ValueError):
            return None  # the DPs are too far apart for any flow to fit them
        return Estimate(flow * root, variance, 0.0, nominal.errors) if flow > 0 else None

    def _traditional(
        self,
        dps: Dps,
        values: Values,
        nominal: Nominal,
        outlook: Outlook,
        weighed: Weighed,
        tracker: DpTracker,
    ) -> Estimate | None:
        dp, errors = dps.readings[0], dps.errors[0]
        if dp != dp:
            return None
        cutoff = self._cutoff(errors.zero)
        fluid, point = nominal.fluid, nominal.point
        if dp <= cutoff:
            return no_flow(point.factor * math.sqrt(2 * fluid.density * cutoff))
        if dp != nominal.dp and not self._model.is_constant:
            try:
                fluid, point = self._point(dp, values, nominal.geometry)
            except ValueError:
                return None
        noise, to_flow = weighed.noise[0], 0.25 / (dp * dp)
        noise += tracker.motion.lag_variance((1.0, 0.0, 0.0), dps.errors, outlook.lags, noise, dp)
        return Estimate(
            point.factor * math.sqrt(2 * fluid.density * dp),
            self._prior.traditional_variance + persistent_variance(errors, dp) * to_flow,
            noise * to_flow,
            nominal.errors,
        )

    def _note_split(self, outcome: Outcome, dps: Dps, seconds: float) -> None:
        if self._split.update(bool(dps.split), seconds):
            outcome.conditions[Alarm.TRANSMITTER_FAULT] = Condition(
                Status.MAINTENANCE,
                "The low- and high-range transmitters of a DP disagree, so the high range is used "
                "with an uncertainty that covers both. Check their zeros and manifolds.",
            )

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        if self._last is None:
            return {}
        nominal, dps, used = self._last
        name, prior = self._config.name, self._prior
        channels = []
        for channel in used:
            slope = ratio_direction(prior.loss_ratio)[channel]
            body = (prior.loadings[0] - slope / 2 * prior.loadings[1]).tolist()
            loadings = {ErrorSource(s, name): x for s, x in zip(prior.sources, body, strict=True)}
            label = self._transmitters.names[dps.selection[channel] or 0]
            loadings |= transmitter_errors(
                label, name, dps.errors[channel], dps.readings[channel], 0.5
            )
            channels.append(loadings | nominal.errors)
        return blend(channels)

    def ideal_readings(self, values: Values, flow: float) -> dict[str, float]:
        geometry = self._model.geometry(values)
        self._start(values, geometry)
        dp = 100.0
        for _ in range(20):
            nominal = self._nominal(dp, values, geometry)
            assert nominal is not None
            dp = (flow / nominal.scale) ** 2 / (2 * nominal.fluid.density)
        assert nominal is not None
        return {
            name: dp * nominal.shares[DP_NAMES.index(name.removesuffix("_low_range"))]
            for name in self._transmitters.names
        }

    def save(self) -> dict[str, Any]:
        if self._tracker is None:
            return {**self._saved, "time": self._time} if self._saved else {}
        return {"time": self._time, "beta": self._beta, "filter": self._tracker.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        if saved:
            self._time, self._saved = saved["time"], saved


def _middle(readings: list[float]) -> float:
    return sorted(readings)[1] if len(readings) == 3 else sum(readings) / len(readings)


def _screened_out(screens: Mapping[str, Screen], present: Channels) -> Diagnosis | None:
    """A transmitter that answers, but with a saturated, frozen or impossible reading."""
    faulty = [
        diagnosis
        for channel, (name, diagnosis) in enumerate(
            zip(DP_NAMES, patterns.TRANSMITTERS, strict=True)
        )
        if channel not in present and name in screens and screens[name].problem != Alarm.INPUT_LOST
    ]
    return faulty[0] if len(faulty) == 1 else Diagnosis.UNDETERMINED if faulty else None
