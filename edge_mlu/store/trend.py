"""One-minute means of each meter's flows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from edge_mlu.meters.results import MeterResult
from edge_mlu.store.rows import TrendPoint

TREND_INTERVAL = 60
TREND_SECONDS_KEPT = 48 * 3600


@dataclass(slots=True)
class _Mean:
    scans: int = 0
    flow: float = 0.0
    uncertainty: float = 0.0  # weighted by flow, as it is in % of flow

    def add(self, flow: float, uncertainty: float) -> None:
        if math.isfinite(flow):
            self.scans += 1
            if flow:
                self.flow += flow
                self.uncertainty += abs(flow) * uncertainty

    def save(self) -> list[float]:
        return [self.scans, self.flow, self.uncertainty]

    def result(self) -> tuple[float, float]:
        flow = self.flow / self.scans if self.scans else math.nan
        return flow, self.uncertainty / abs(self.flow) if self.flow else math.nan


class MinuteMeans:
    def __init__(self) -> None:
        self._end = 0
        self._means: dict[str, tuple[_Mean, _Mean]] = {}

    def add(self, time: float, results: Mapping[str, MeterResult]) -> list[tuple[str, TrendPoint]]:
        """Returns the points of a minute that has ended."""
        end = math.ceil(time / TREND_INTERVAL) * TREND_INTERVAL
        points = []
        if end != self._end:
            points = self._points()
            self._end, self._means = end, {}
        for name, result in results.items():
            if name not in self._means:
                self._means[name] = _Mean(), _Mean()
            best, traditional = self._means[name]
            best.add(result.flow, result.flow_uncertainty)
            traditional.add(result.flow_traditional, result.flow_traditional_uncertainty)
        return points

    def save(self) -> dict[str, Any]:
        """The open minute, which a stop or a kill would otherwise take with it."""
        means = {name: [mean.save() for mean in pair] for name, pair in self._means.items()}
        return {"end": self._end, "means": means}

    def resume(self, saved: dict[str, Any]) -> list[tuple[str, TrendPoint]]:
        """If scans have begun already, the saved minute is closed, and its points returned."""
        into = MinuteMeans() if self._means else self
        into._end = saved["end"]
        into._means = {name: (_Mean(*a), _Mean(*b)) for name, (a, b) in saved["means"].items()}
        return [] if into is self else into._points()

    def _points(self) -> list[tuple[str, TrendPoint]]:
        return [
            (name, TrendPoint(self._end, *best.result(), *traditional.result()))
            for name, (best, traditional) in self._means.items()
        ]
