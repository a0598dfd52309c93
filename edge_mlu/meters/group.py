"""Meters in series, which see one flow, and in parallel, whose flows add."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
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
)
from edge_mlu.meters.quantities import CONVERSIONS, Factors
from edge_mlu.meters.run import Outcome, Run
from edge_mlu.meters.series import Series
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.signals.signal import Signal


class SeriesRun(Run):
    def __init__(self, config: MeterConfig) -> None:
        self._series = Series(config)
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
        known = {name: m.best for name, m in members.items() if m.best is not None}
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
    def __init__(self) -> None:
        self._shares: dict[str, float] = {}

    def scan(
        self,
        outcome: Outcome,
        values: Values,
        signals: Mapping[str, Signal],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None:
        outcomes = list(members.values())
        best = outcome.best = _sum([member.best for member in outcomes])
        outcome.snapshot = _sum([member.snapshot for member in outcomes])
        outcome.traditional = _sum([member.traditional for member in outcomes])
        _note_members(outcome, members, list(members))
        _pass_on_motion(outcome, members)
        self._shares = {}
        if best is None:
            return
        if not best.value:
            outcome.result.diagnosis = Diagnosis.NO_FLOW
            outcome.factors = _first_known(members)
            return
        self._shares = {n: m.best.value / best.value for n, m in members.items() if m.best}
        flowing = [(share, members[name].factors) for name, share in self._shares.items() if share]
        outcome.factors = {
            name: 1 / sum(share / factors.get(name, math.nan) for share, factors in flowing)
            for name in CONVERSIONS
        }
        if {m.result.diagnosis for m in outcomes} <= {Diagnosis.HEALTHY, Diagnosis.NO_FLOW}:
            outcome.result.diagnosis = Diagnosis.HEALTHY

    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        total: Loadings = {}
        for name, loadings in _named(members).items():
            add_loadings(total, loadings, self._shares.get(name, 0.0))
        return total

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, saved: dict[str, Any]) -> None:
        """A sum learns nothing, and its faults are its members'."""


def _sum(estimates: Sequence[Estimate | None]) -> Estimate | None:
    known = [estimate for estimate in estimates if estimate is not None]
    return in_parallel(known) if len(known) == len(estimates) else None


def _first_known(members: Mapping[str, Outcome]) -> Factors:
    return {
        name: factor
        for member in reversed(list(members.values()))
        for name, factor in member.factors.items()
        if not math.isnan(factor)
    }


def _pass_on_motion(outcome: Outcome, members: Mapping[str, Outcome]) -> None:
    for member in members.values():
        outcome.jumping |= member.jumping
        outcome.spiked |= member.spiked
        outcome.spikes_lately |= member.spikes_lately
        outcome.refresh = max(outcome.refresh, member.refresh)


def _note_members(outcome: Outcome, members: Mapping[str, Outcome], used: Sequence[str]) -> None:
    """A group is as unwell as the members that it relies on."""
    unwell = {name: member.status for name, member in members.items() if member.conditions}
    if not unwell:
        return
    text = "; ".join(f"{name} is in {status.name.lower()}" for name, status in unwell.items())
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
