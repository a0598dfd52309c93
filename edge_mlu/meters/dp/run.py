"""A DP meter at one scan: decides whether there is flow, and gathers its estimates and checks."""

import math
from collections.abc import Mapping
from operator import truediv
from typing import Any

from edge_mlu.alarms.board import Condition
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.estimation.combine import Estimate, Loadings, no_flow
from edge_mlu.meters.dp import advice, estimates, patterns, testimony, tuning
from edge_mlu.meters.dp.anchored import AnchoredModel
from edge_mlu.meters.dp.blind_spots import of_a_slow_drift
from edge_mlu.meters.dp.blocks import Instant
from edge_mlu.meters.dp.checks.check import Moment
from edge_mlu.meters.dp.coefficients import CoefficientPrior
from edge_mlu.meters.dp.cutoff import least_cutoff
from edge_mlu.meters.dp.fit import Channels, mean_over
from edge_mlu.meters.dp.motion import Motion
from edge_mlu.meters.dp.nominal import Geometry, Nominal
from edge_mlu.meters.dp.prior import coefficient_prior
from edge_mlu.meters.dp.supervisor import Supervisor
from edge_mlu.meters.dp.transmitters import Dps, DpTransmitters
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.results import MeterResult
from edge_mlu.meters.run import Keying, Outcome, Run, doubt_no_flow, is_set, note_fluid
from edge_mlu.meters.witness import NO_WANDER, OPEN, Blame, Wanders
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, ErrorModel
from edge_mlu.signals.lag import Damping
from edge_mlu.signals.signal import Signal

_DP_ALONE = 1.0, 0.0, 0.0


class DpRun(Run):
    takes_root = True

    def __init__(self, config: DpMeterConfig, settings: Settings) -> None:
        self._config = config
        self._model = AnchoredModel(config, settings)
        self._transmitters = DpTransmitters(config.inputs)
        self._best_damping, self._traditional_damping = Damping(), Damping()
        self._measured: Channels = tuple(c for c in (1, 2) if DP_NAMES[c] in config.inputs)
        self._time = 0.0
        self._beta = math.nan
        self._shares = (1.0, 0.5, 0.5)
        self._saved: dict[str, Any] | None = None
        self._last: tuple[Dps, Channels, Nominal] | None = None
        self._prior: CoefficientPrior
        self._supervisor: Supervisor | None = None

    def _start(self, values: Values, geometry: Geometry) -> Supervisor:
        """The filter needs the diameters, which may be live. Another plate is another meter."""
        if self._supervisor is None or abs(geometry.beta / self._beta - 1) > tuning.SAME_PLATE:
            config = self._config
            prior = self._prior = coefficient_prior(config, self._model, values, geometry)
            self._beta, self._shares = geometry.beta, (1.0, 1 - prior.loss_ratio, prior.loss_ratio)
            self._supervisor = Supervisor(config, prior, self._transmitters)
            saved, self._saved = self._saved, None
            if saved and abs(geometry.beta / saved["beta"] - 1) <= tuning.SAME_PLATE:
                self._supervisor.restore(saved["filter"])
        return self._supervisor

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        signals: Mapping[str, Signal],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None:
        self._time += seconds
        self._last = None
        now = Moment(
            Instant(self._time, values.get("pressure", math.nan)), seconds, values, signals, outcome
        )
        try:
            self._estimate(now)
        finally:
            if outcome.best is None or not outcome.best.value:
                self._best_damping.restart(0.0 if outcome.best else None)
            if outcome.traditional is None or not outcome.traditional.value:
                self._traditional_damping.restart(0.0 if outcome.traditional else None)
            if self._supervisor is not None:
                self._supervisor.end(now)

    def _estimate(self, now: Moment) -> None:
        values, signals, outcome = now.values, now.signals, now.outcome
        model, result = self._model, outcome.result
        note_fluid(outcome, model.fluid, values)
        geometry = model.geometry(values)
        supervisor = self._start(values, geometry)
        supervisor.begin(now)
        dps = self._transmitters.read(values, signals)
        result.dp_measured = dps.readings[0]
        shut_in = is_set(values, "shut_in")
        if len(dps.present) < 3:
            result.diagnosis = _screened_out(signals, dps.present)
        if not (trusted := supervisor.findings.trusted(dps.present)):
            return
        guesses = [*map(truediv, dps.readings, self._shares)]
        middle = sorted(guesses)[1] if len(trusted) == 3 else mean_over(guesses, trusted)
        guess = max(middle, tuning.LEAST_GUESS)
        if (nominal := model.nominal(guess, values, geometry, self._prior)) is None:
            return
        self._shares = nominal.shares
        weighed = supervisor.weigh(now, dps, trusted, nominal.shares, guess)
        result.density, result.pressure = nominal.fluid.density, nominal.fluid.pressure
        outcome.density_errors = nominal.fluid.density_errors
        outcome.traditional = self._traditional(values, nominal, weighed, supervisor)

        zero_sigma = weighed.outlook.zero_sigma(trusted)
        dp, cutoff = weighed.fit.value, self._cutoff(zero_sigma)
        if shut_in:  # what was learned of the zeros may be the very thing that is out of date
            cutoff = max(
                cutoff, least_cutoff(dps.errors[trusted[0]].zero / self._shares[trusted[0]])
            )
        if dp <= cutoff:
            if not shut_in and _lone_flow(weighed, supervisor.motion):
                outcome.conditions[Alarm.UNDETERMINED_FAULT] = advice.LONE_FLOW
                result.diagnosis = Diagnosis.UNDETERMINED
                return
            self._at_rest(outcome, nominal, cutoff, shut_in)
            if (
                dp < -COVERAGE_FACTOR * zero_sigma < 0
                or dps.readings[0] < -COVERAGE_FACTOR * dps.errors[0].zero < 0
            ):
                doubt_no_flow(outcome)
            supervisor.at_rest(now)
            return
        if abs(dp / guess - 1) > tuning.GUESS_TOLERANCE:
            nominal = model.nominal(dp, values, geometry, self._prior) or nominal
        supervisor.in_flow(now, weighed, nominal)
        outcome.witness = testimony.witness(weighed, nominal, self.witnesses)
        self._flowing(outcome, nominal, weighed, supervisor)
        if (best := outcome.best) is not None:
            estimates.undo_damping(best, self._best_damping, dps, weighed.fit.weights, now.seconds)
        if (plain := outcome.traditional) is not None:
            estimates.undo_damping(plain, self._traditional_damping, dps, _DP_ALONE, now.seconds)
        supervisor.learn(now, weighed)

    def _cutoff(self, zero_sigma: float) -> float:
        stated = self._config.low_flow_cutoff
        return least_cutoff(zero_sigma) if stated is None else stated

    def _traditional(
        self, values: Values, nominal: Nominal, weighed: Weighed, supervisor: Supervisor
    ) -> Estimate | None:
        dp, cutoff = weighed.dps.readings[0], self._cutoff(weighed.dps.errors[0].zero)
        if dp <= cutoff:
            return no_flow(nominal.flow_hidden_by(cutoff))
        flow = self._model.traditional_flow(dp, values, nominal)
        if flow != flow:
            return None
        return estimates.traditional(flow, weighed, nominal, self._prior, supervisor.motion)

    def _at_rest(self, outcome: Outcome, nominal: Nominal, cutoff: float, shut_in: bool) -> None:
        hidden = nominal.flow_hidden_by(cutoff)
        outcome.best = outcome.snapshot = no_flow(hidden, shut_in)
        if outcome.traditional is not None:
            outcome.traditional.proven = shut_in
            outcome.traditional = outcome.traditional.covering(outcome.best)
        result = outcome.result
        result.diagnosis = result.diagnosis or Diagnosis.NO_FLOW
        result.dp_reconciled = 0.0
        if self._model.knows_loss_ratio:
            result.dp_recovered_reconciled = result.dp_loss_reconciled = 0.0

    def _flowing(
        self, outcome: Outcome, nominal: Nominal, weighed: Weighed, supervisor: Supervisor
    ) -> None:
        best, dps = estimates.kalman(weighed, nominal, self._prior, supervisor.motion), weighed.dps
        least, positive = tuning.LEAST_SNAPSHOT_DP, weighed.used
        if not min(dps.readings) > least:
            positive = tuple([channel for channel in positive if dps.readings[channel] > least])
        if positive:
            outcome.snapshot = estimates.snapshot(weighed, positive, nominal, self._prior)
            self._last = dps, positive, nominal
        if weighed.suspect:
            # A figure that rests on a suspect reading must not keep its usual uncertainty.
            weights, passing = weighed.fit.weights, weighed.is_passing
            best = best.widened(best.uncertainty + weighed.doubt, passing)
            if outcome.snapshot and (weighed.doubt or not all(weights[c] for c in positive)):
                outcome.snapshot = outcome.snapshot.covering(best)
            if outcome.traditional and (weighed.doubt or not weights[0]):
                outcome.traditional = outcome.traditional.covering(best, passing)
        outcome.best, outcome.common_errors = best, nominal.errors
        estimates.fill_reconciled(outcome.result, weighed, nominal, self._model.knows_loss_ratio)
        if not nominal.is_within_limits and (reason := self._model.breach(nominal)):
            outcome.conditions[Alarm.OUTSIDE_LIMITS_OF_USE] = Condition(Status.OUT_OF_SPEC, reason)

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        if self._last is None:
            return {}
        names = self._transmitters.names
        return estimates.snapshot_errors(self._config.name, names, *self._last, self._prior)

    def ideal_readings(self, values: Values, flow: float) -> dict[str, float]:
        geometry = self._model.geometry(values)
        self._start(values, geometry)
        dp, shares = 100.0, self._shares
        for _ in range(20):
            if nominal := self._model.nominal(dp, values, geometry, self._prior):
                dp, shares = (flow / nominal.scale / nominal.root_at(dp)) ** 2, nominal.shares
        return {
            name: dp * shares[channel]
            for name, channel in zip(
                self._transmitters.names, self._transmitters.channels, strict=True
            )
        }

    @property
    def as_stated(self) -> tuple[Nominal, CoefficientPrior] | None:
        """The meter at the last scan, if that had flow."""
        return self._last and (self._last[2], self._prior)

    @property
    def witnesses(self) -> Channels:
        calculated = self._transmitters.calculated
        return self._measured if calculated is None else (3 - calculated,)

    def wanders(self) -> Wanders:
        if self._supervisor is None:
            return NO_WANDER
        inputs = self._config.inputs
        errors = [inputs[name].errors if name in inputs else ErrorModel() for name in DP_NAMES]
        return testimony.wanders(errors, self._prior, self.witnesses)

    def blame(self, diagnosis: Diagnosis) -> Blame:
        if self._supervisor is None:
            return OPEN
        findings = self._supervisor.findings
        return testimony.blame(diagnosis, findings, self._prior.loss_ratio, self.witnesses)

    def keying(self, values: Values) -> Keying | None:
        if self._last is None:
            return None
        nominal, size_key = self._last[2], self._config.size_key
        by_pipe = self._model.power_of_pipe(nominal.geometry)
        lengths = {
            size_key: (values[size_key], 2 - by_pipe),
            "pipe_diameter": (values["pipe_diameter"], by_pipe),
        }
        return Keying(0.5, lengths, self._model.by_other_standards(nominal))

    def blind_spots(self, result: MeterResult) -> list[str]:
        if self._last is None or math.isnan(result.blind_spot):
            return []
        dps, used, nominal = self._last
        slow = of_a_slow_drift(dps.errors, nominal.shares, nominal.dp, used)
        is_gas, is_calibrated = result.expansibility < 1, self._prior.redundant
        return advice.blind_spots(result.blind_spot, slow, is_gas, is_calibrated)

    def save(self) -> dict[str, Any]:
        if self._supervisor is None:
            return {**self._saved, "time": self._time} if self._saved else {}
        return {"time": self._time, "beta": self._beta, "filter": self._supervisor.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._time, self._saved = saved["time"], saved


def _lone_flow(weighed: Weighed, motion: Motion) -> bool:
    """Two dead transmitters outvote a sound one, so "no flow" needs every DP's consent."""
    for channel in weighed.used if weighed.suspect else ():
        signal, reading = weighed.dps.signals[channel], weighed.dps.readings[channel]
        # One that is renewed slowly may not yet have seen the flow stop.
        if signal is None or signal.age or (signal.may_be_slow and weighed.excused[channel]):
            continue
        if reading > tuning.LONE_FLOW_BANDS * signal.screen.rest:
            step = abs(motion.changes[channel]) if motion.changes else 0.0
            slow = tuning.LONE_FLOW_RATE * min(motion.seconds, 1.0) * weighed.readings[channel]
            if step < slow or not step:
                return True
    return False


def _screened_out(signals: Mapping[str, Signal], present: Channels) -> Diagnosis:
    """Names a transmitter that answers, but with a saturated, frozen or impossible reading."""
    faulty = [
        patterns.TRANSMITTERS[channel]
        for channel, name in enumerate(DP_NAMES)
        if channel not in present
        and name in signals
        and signals[name].problem not in (None, Alarm.INPUT_LOST)
        and not signals[name].jump
    ]
    if len(faulty) > 1:
        return Diagnosis.UNDETERMINED
    return faulty[0] if faulty else Diagnosis.UNCHECKED
