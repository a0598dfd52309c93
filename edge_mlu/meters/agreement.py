"""Whether meters in series agree, and which to leave out when they do not."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from edge_mlu.alarms.board import Condition, Debounce
from edge_mlu.alarms.codes import Status
from edge_mlu.estimation.combine import Estimate, SeriesFit, in_series, no_flow
from edge_mlu.meters import tuning
from edge_mlu.meters.dp.tuning import CLEAR_LEAD
from edge_mlu.metrology.instrument import LONGEST_DAMPING


class Consensus(NamedTuple):
    fit: SeriesFit
    kept: list[str]
    agreed: bool
    widened: bool = False


@functools.cache
def _critical(members: int, level: float) -> float:
    from scipy.special import chdtri  # 20 MB, which a station with no series does without

    return float(chdtri(members - 1, level)) if members > 1 else math.inf


class Agreement:
    def __init__(self, on_delay: float, off_delay: float, may_hold_up: bool) -> None:
        """`may_hold_up` says that there may be a length of line between the members."""
        _critical(2, tuning.RAISE_LEVEL)  # loads its library now, and not within a scan
        self._may_hold_up = may_hold_up
        self._alarm = Debounce(on_delay, off_delay)
        self._flow = math.nan
        self.condition: Condition | None = None

    def save(self) -> dict[str, Any]:
        return {"active": self._alarm.active, "condition": self.condition}

    def restore(self, saved: dict[str, Any]) -> None:
        self._alarm.active = saved["active"]
        self.condition = saved["condition"] and Condition.restored(saved["condition"])

    def without_judging(self, members: Mapping[str, Estimate], slack: float = 0.0) -> Consensus:
        """For a scan that should neither raise the alarm nor clear it."""
        return self._consensus(members, slack)

    def judge(
        self, members: Mapping[str, Estimate], seconds: float, slack: float = 0.0
    ) -> Consensus:
        """`slack` is a relative variance by which each member may differ in good health."""
        consensus = self._consensus(members, slack)
        flow, before = consensus.fit.estimate.value, self._flow
        self._flow = flow
        if not consensus.agreed and seconds and flow + before > 0:
            # While the flow moves, meters with unequal damping differ in good health.
            slack += (LONGEST_DAMPING * (flow - before) / (flow + before) / seconds) ** 2
            excused = self._consensus(members, slack).agreed
        else:
            excused = False
        disagree = not consensus.agreed and not excused
        if len(members) > 1 and (flow or disagree) and not self._alarm.update(disagree, seconds):
            self.condition = None
        elif self._alarm.active and disagree:
            self.condition = _condition(members, consensus, self._may_hold_up)
        return consensus

    def _consensus(self, members: Mapping[str, Estimate], slack: float) -> Consensus:
        level = tuning.CLEAR_LEVEL if self._alarm.active else tuning.RAISE_LEVEL
        names = list(members)
        together = _fit(members, names, slack)
        if together.chi_square <= _critical(len(names), level):
            return Consensus(together, names, True)
        rests = [[name for name in names if name != odd] for odd in names]
        fits = sorted(
            ((_fit(members, rest, slack), rest) for rest in rests), key=lambda f: f[0].chi_square
        )
        best, kept = fits[0]
        if len(kept) > 1 and best.chi_square <= _critical(len(kept), tuning.RAISE_LEVEL):
            rivals = [
                f.estimate for f, _ in fits[1:] if f.chi_square < best.chi_square + CLEAR_LEAD
            ]
        else:
            best, kept, rivals = together, names, list(members.values())
        estimate = functools.reduce(Estimate.covering, rivals, best.estimate)
        return Consensus(best._replace(estimate=estimate), kept, False, bool(rivals))


def _fit(members: Mapping[str, Estimate], names: list[str], slack: float) -> SeriesFit:
    """A meter under its cut-off says only that the flow is small."""
    flowing = [members[name] for name in names if members[name].value]
    resting = [members[name] for name in names if not members[name].value]
    if not flowing:
        none = no_flow(min(m.cutoff for m in resting), any(m.proven for m in resting))
        return SeriesFit(none, 0.0, [], {})
    result = in_series(flowing, slack)
    largest = max(member.rest for member in members.values())
    if any(result.estimate.value > 2 * max(member.cutoff, largest) for member in resting):
        return result._replace(chi_square=math.inf)
    return result


def _condition(
    members: Mapping[str, Estimate], consensus: Consensus, may_hold_up: bool
) -> Condition:
    line_pack = " If they are far apart, it may be line pack: state their hold_up." * may_hold_up
    flow = consensus.fit.estimate.value
    readings = ", ".join(
        f"{name} {member.value / flow - 1:+.2%}" if flow else f"{name} {member.value:.4g} kg/s"
        for name, member in members.items()
    )
    odd = [name for name in members if name not in consensus.kept]
    if odd:
        return Condition(
            Status.OUT_OF_SPEC if consensus.widened else Status.MAINTENANCE,
            f"{odd[0]} disagrees with the others ({readings}) and is left out. "
            "Inspect it and its density input, and check for a leak between the meters."
            + line_pack,
            odd[0],
        )
    return Condition(
        Status.OUT_OF_SPEC,
        f"The meters disagree ({readings}) and the data cannot tell which is wrong, so the "
        "uncertainty covers each. Compare their diagnostics and density inputs, and check for "
        "a leak or an open bypass between them." + line_pack,
    )
