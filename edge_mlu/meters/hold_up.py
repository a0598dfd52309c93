"""Meters with fluid held up between them, which agree only in the mass that they accumulate.

What has entered less what has left is the change of the line's contents: the hold-up h times a
change of flow. Over a time T the members' mean flows may therefore differ by h/T of the flow's
recent departure from its mean, and by no more.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import exp

from edge_mlu.estimation.combine import Estimate
from edge_mlu.meters import tuning


class HoldUp:
    def __init__(self, seconds: float) -> None:
        self._hold_up = seconds
        self._longest = tuning.HOLD_UPS_COMPARED * seconds
        self._elapsed = 0.0
        self._means: dict[str, float] = {}
        self._flowing: dict[str, Estimate] = {}  # the last of each, for its errors
        self._departure = 0.0  # kg/s
        self.slack = 0.0  # the relative variance by which the means may differ in good health

    def means(self, members: Mapping[str, Estimate], seconds: float) -> dict[str, Estimate]:
        """Each member's fading mean, with the errors that do not average away."""
        flows = {name: member.value for name, member in members.items()}
        if flows.keys() != self._means.keys() or seconds > self._longest:
            self._means, self._elapsed, seconds = flows, 0.0, 0.0
            # Nothing is known of what the flow was doing just before.
            self._departure = max(flows.values()) - min(flows.values())
        self._elapsed += seconds
        window = min(self._elapsed, self._longest)
        weight = seconds / (window + seconds) if seconds else 0.0
        self._means = {n: mean + weight * (flows[n] - mean) for n, mean in self._means.items()}
        self._departure = max(
            self._departure * exp(-seconds / (tuning.HOLD_UPS_TO_PASS * self._hold_up)),
            *(abs(flows[name] - mean) for name, mean in self._means.items()),
        )
        self._flowing |= {name: member for name, member in members.items() if member.value}
        if not any(flows.values()):
            self.slack = 0.0
            return dict(members)
        change = self._departure * self._hold_up / max(window, self._hold_up)
        self.slack = (tuning.PACK_SIGMA * change / max(*self._means.values(), 1e-300)) ** 2
        return {name: self._mean_of(name, member, weight) for name, member in members.items()}

    def _mean_of(self, name: str, member: Estimate, weight: float) -> Estimate:
        if name not in self._flowing or not self._means[name]:
            return member
        last = self._flowing[name]
        return replace(last, value=self._means[name], noise=last.noise * (weight or 1.0), lag=0.0)

    @property
    def is_filling(self) -> bool:
        """Whether too little has passed to compare."""
        return self._elapsed < self._hold_up
