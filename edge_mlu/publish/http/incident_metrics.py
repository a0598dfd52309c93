"""The incidents that stand, as Prometheus metrics."""

import asyncio
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from edge_mlu.meters.incidents.incident import MONEY, UNKNOWN, Incident
from edge_mlu.meters.quantities import MASS
from edge_mlu.publish.state import LiveState

_PATIENCE = 2.0  # seconds: a scrape must get through to say that the disk has stopped answering
_AMOUNTS = {
    MASS.name: ("edge_mlu_incident_difference_kilograms", "Corrected less recorded mass"),
    MONEY: ("edge_mlu_incident_worth", "The worth of corrected less recorded"),
}


class IncidentCollector(Collector):
    """From the store, where they are already worked out. Absent while that is unknown."""

    def __init__(self, state: LiveState) -> None:
        self._state = state
        self._meters: list[str] = []
        self._open: list[Incident] | None = None

    async def refresh(self) -> None:
        """Call just before a scrape."""
        state, meters, found = self._state, list(self._state.config.meters), None
        if state.history and state.values is not None and not state.store_fault:
            with suppress(TimeoutError):
                found = await asyncio.wait_for(state.history.incidents(meters, None, 0), _PATIENCE)
        self._meters, self._open = meters, found

    def collect(self) -> Iterator[Metric]:
        if self._open is None:
            return
        standing = [each for each in self._open if math.isnan(each.end)]
        counts = Counter(each.meter for each in standing)
        family = GaugeMetricFamily(
            "edge_mlu_incidents_standing", "Incidents that stand", labels=["meter"]
        )
        for meter in self._meters:
            family.add_metric([meter], counts[meter])
        yield family
        for quantity in _AMOUNTS:
            yield _bounds(standing, quantity)


def _bounds(standing: list[Incident], quantity: str) -> Metric:
    """Only the two ends, since some incidents have no best value between them."""
    name, what = _AMOUNTS[quantity]
    labels = ["meter", "diagnosis", "bound", *["currency"] * (quantity == MONEY)]
    family = GaugeMetricFamily(name, f"{what}, so far: its bounds at 95 %", labels=labels)
    sums: defaultdict[tuple[str, ...], float] = defaultdict(float)
    for each in standing:
        _, difference, uncertainty = each.whole.get(quantity, UNKNOWN)
        for bound, side in (("low", -1), ("high", 1)):
            key = (each.meter, each.diagnosis, bound, each.currency)[: len(labels)]
            sums[key] += difference + side * uncertainty
    for key, value in sums.items():
        if math.isfinite(value):
            family.add_metric(key, value)
    return family
