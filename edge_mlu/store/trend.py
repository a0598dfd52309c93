"""One-minute means of each meter's flows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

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
                self.uncertainty += flow * uncertainty

    def result(self) -> tuple[float, float]:
        flow = self.flow / self.scans if self.scans else math.nan
        return flow, self.uncertainty / self.flow if self.flow else math.nan


class MinuteMeans:
    def __init__(self) -> None:
        self._end = 0
        self._means: dict[str, tuple[_Mean, _Mean]] = {}

    def add(self, time: float, results: Mapping[str, MeterResult]) -> list[tuple[str, TrendPoint]]:
        """Returns the points of a minute that has ended."""
        end = math.ceil(time / TREND_INTERVAL) * TREND_INTERVAL
        points = []
        if end != self._end:
            for name, (best, traditional) in self._means.items():
                points.append((name, TrendPoint(self._end, *best.result(), *traditional.result())))
            self._end, self._means = end, {}
        for name, result in results.items():
            if name not in self._means:
                self._means[name] = _Mean(), _Mean()
            best, traditional = self._means[name]
            best.add(result.flow, result.flow_uncertainty)
            traditional.add(result.flow_traditional, result.flow_traditional_uncertainty)
        return points
