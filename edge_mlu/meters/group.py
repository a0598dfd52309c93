"""Meters in series, which see one flow, and in parallel, whose flows add."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from edge_mlu.alarms.board import Condition
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.meters import MeterConfig
from edge_mlu.estimation.combine import (
    ErrorSource,
    Estimate,
    Loadings,
    add_loadings,
    blend,
    in_parallel,
    no_flow,
)
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR, Factor
from edge_mlu.meters.quantities import CONVERSIONS, Factors
from edge_mlu.meters.rates import Counted
from edge_mlu.meters.run import Outcome, Run
from edge_mlu.meters.series import RunInSeries, Series
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.signals.signal import Signal


class SeriesRun(RunInSeries):
    def __init__(self, config: MeterConfig) -> None:
        self._series = Series(config, config.members)
        self._has_hold_up = bool(config.hold_up)
        self._used: list[str] = []

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        signals: Mapping[str, Signal],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None:
        flowing = [m for m in members.values() if m.best is not None and m.best.value]
        outcome.is_reverse = bool(flowing) and flowing[0].is_reverse
        known = {
            # One that flows the other way contradicts the rest, as one that reads nothing does.
            name: no_flow(0.0) if m.best.value and m.is_reverse != outcome.is_reverse else m.best
            for name, m in members.items()
            if m.best is not None
        }
        in_service = {n: best for n, best in known.items() if not members[n].under_maintenance}
        bests = in_service or known
        snapshots = {n: m.snapshot for n, m in members.items() if m.snapshot is not None}
        outcome.traditional = next(iter(members.values())).traditional
        spiking = self._contradicted({name: members[name] for name in bests})
        consensus = self._series.combine(outcome, bests, snapshots, spiking, seconds)
        _pass_on_motion(outcome, members)
        outcome.contradicted = outcome.jumping and bool(spiking)
        self._used = [name for name in consensus.kept if known[name].value] if consensus else []
        _note_members(outcome, members, consensus.kept if consensus else [])
        outcome.factors = _first_known(members)
        for member in members.values():
            if consensus and not math.isnan(member.result.density):
                # A DP meter and a volume meter depend on density differently, which measures it.
                learned = consensus.fit.shared_errors
                error = sum(x * learned.get(s, 0.0) for s, x in member.density_errors.items())
                outcome.result.density = member.result.density * math.exp(-error)
                break

    def _contradicted(self, members: Mapping[str, Outcome]) -> list[str]:
        """Marks and returns those whose jump a steady partner, which would have seen it, denies."""
        jumping = [name for name, member in members.items() if member.jumping]
        if not jumping or all(m.jumping or m.refresh for m in members.values()):
            return []
        if self._has_hold_up:  # a real jump takes time to arrive, so only a known spiker is doubted
            jumping = [name for name in jumping if members[name].spikes_lately]
        for name in jumping:
            members[name].contradicted = True
        return jumping

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        used = _named({name: members[name] for name in self._used})
        return blend(list(used.values())) if used else {}

    def save(self) -> dict[str, Any]:
        return {"agreement": self._series.agreement.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._series.agreement.restore(saved["agreement"])


class ParallelRun(Run):
    def __init__(self, counts: bool) -> None:
        """`counts` says that every member is totalled by a counter alone."""
        self._counts = counts
        self._shares: dict[str, float] = {}
        self._waiting = [
            0.0,
            0.0,
        ]  # kg that members have counted and may have missed, while one was out

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        signals: Mapping[str, Signal],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None:
        outcomes = list(members.values())
        signs = [-1 if member.is_reverse else 1 for member in outcomes]
        best = _sum([member.best for member in outcomes], signs)
        if best is not None and best.value < 0:
            outcome.is_reverse, signs = True, [-sign for sign in signs]
            best = _sum([member.best for member in outcomes], signs)
        snapshot = _sum([member.snapshot for member in outcomes], signs)
        traditional = _sum([member.traditional for member in outcomes], signs)
        outcome.best = best
        outcome.snapshot = snapshot if snapshot and snapshot.value >= 0 else None
        outcome.traditional = traditional if traditional and traditional.value >= 0 else None
        if self._counts:
            outcome.counted = self._add_counts([member.counted for member in outcomes])
        _note_members(outcome, members, list(members))
        _pass_on_motion(outcome, members)
        self._shares = {}
        if best is None or not best.value:
            outcome.result.diagnosis = Diagnosis.NO_FLOW if best else Diagnosis.UNCHECKED
            outcome.factors = _first_known(members)
            return
        self._shares = {
            name: sign * member.best.value / best.value
            for (name, member), sign in zip(members.items(), signs, strict=True)
            if member.best
        }
        flowing = [(share, members[name].factors) for name, share in self._shares.items() if share]
        outcome.factors = {
            name: _mixed([(share, factors.get(name, UNKNOWN_FACTOR)) for share, factors in flowing])
            for name in CONVERSIONS
            if any(name in member.factors for member in outcomes)
        }
        if {m.result.diagnosis for m in outcomes} <= {Diagnosis.HEALTHY, Diagnosis.NO_FLOW}:
            outcome.result.diagnosis = Diagnosis.HEALTHY

    def _add_counts(self, members: Sequence[Counted | None]) -> Counted | None:
        """Counts wait until every member has given its own, so that none is lost."""
        known = [each for each in members if each is not None]
        signs = [-1 if each.is_reverse else 1 for each in known]
        now = _sum([each.amount for each in known], signs) or no_flow(0.0)
        amount = self._waiting[0] + now.value
        hidden = self._waiting[1] + sum(each.hidden for each in known)
        if len(known) < len(members) or (amount and not now.value):
            self._waiting = [amount, hidden]
            return None if len(known) < len(members) else Counted(now, False, 0.0, True)
        self._waiting = [0.0, 0.0]
        return Counted(replace(now, value=abs(amount)), amount < 0, hidden, True)

    def save_counts(self) -> dict[str, Any]:
        return {"waiting": self._waiting} if self._counts else {}

    def restore_counts(self, saved: dict[str, Any]) -> None:
        self._waiting = saved.get("waiting", self._waiting)

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        total: Loadings = {}
        for name, loadings in _named(members).items():
            add_loadings(total, loadings, self._shares.get(name, 0.0))
        return total

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, saved: dict[str, Any]) -> None:
        """A sum learns nothing, and its faults are its members'."""


def _sum(estimates: Sequence[Estimate | None], signs: Sequence[int]) -> Estimate | None:
    known = [
        each if sign > 0 else replace(each, value=-each.value)
        for each, sign in zip(estimates, signs, strict=True)
        if each is not None
    ]
    return in_parallel(known) if len(known) == len(estimates) else None


def _mixed(parts: Sequence[tuple[float, Factor]]) -> Factor:
    """Of runs that each carry a share of the mass."""
    per_kilogram = sum(share / factor.kilograms for share, factor in parts)
    if not per_kilogram:
        return Factor(math.inf, {})
    errors: Loadings = {}
    for share, factor in parts:
        add_loadings(errors, factor.errors, share / factor.kilograms / per_kilogram)
    return Factor(1 / per_kilogram, errors)


def _first_known(members: Mapping[str, Outcome]) -> Factors:
    factors: Factors = {}
    for member in members.values():
        for name, factor in member.factors.items():
            if math.isnan(factors.get(name, UNKNOWN_FACTOR).kilograms):
                factors[name] = factor
    return factors


def _pass_on_motion(outcome: Outcome, members: Mapping[str, Outcome]) -> None:
    for member in members.values():
        outcome.jumping |= member.jumping
        outcome.spiked |= member.spiked
        outcome.is_starting |= member.is_starting
        outcome.spikes_lately |= member.spikes_lately
        outcome.refresh = max(outcome.refresh, member.refresh)


_STATES = {
    Status.UNKNOWN: "has no figure yet",
    Status.OK: "has an alarm",
    Status.MAINTENANCE: "needs repair",
    Status.OUT_OF_SPEC: "gives a doubtful flow",
    Status.FUNCTION_CHECK: "is being worked on",
    Status.FAILURE: "has no flow figure",
}


def _note_members(outcome: Outcome, members: Mapping[str, Outcome], used: Sequence[str]) -> None:
    """A group is as unwell as the members that it relies on."""
    unwell = {name: member.status for name, member in members.items() if member.conditions}
    if not unwell:
        return
    text = "; ".join(f"{name} {_STATES[status]}" for name, status in unwell.items())
    text += ". See the alarms there."
    if outcome.best is None:
        outcome.reason = text
        return
    status = max(status if name in used else Status.MAINTENANCE for name, status in unwell.items())
    outcome.conditions[Alarm.MEMBER_FAULT] = Condition(status, text)


def _named(members: Mapping[str, Loadings]) -> dict[str, Loadings]:
    """Puts the member's name on each error that it does not share with another."""
    uses = Counter(source for loadings in members.values() for source in loadings)
    return {
        name: {
            source if uses[source] > 1 else ErrorSource(f"{name} {source.label}", *source[1:]): size
            for source, size in loadings.items()
        }
        for name, loadings in members.items()
    }
