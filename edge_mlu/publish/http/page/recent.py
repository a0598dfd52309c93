"""The last minutes of every meter's flow, finer than the store keeps them."""

from array import array
from collections import deque
from collections.abc import Sequence

from edge_mlu.meters.results import Scan
from edge_mlu.publish.http.page.sales import FLOW_TAGS
from edge_mlu.station.tags import Tag

TREND_FIELDS = ("flow", "flow_uncertainty", "flow_traditional", "flow_traditional_uncertainty")
RECENT_FIELDS = tuple(dict.fromkeys(sum(FLOW_TAGS.values(), TREND_FIELDS)))
RECENT_SECONDS = 600

Row = tuple[float, ...]  # the time, then the fields


class RecentFlows:
    """Keeps at most one scan a second, in 32 bytes a meter."""

    def __init__(self) -> None:
        self._scans: deque[tuple[float, dict[str, int], array[float]]] = deque()
        self._indexes: list[int] = []
        self._starts: dict[str, int] = {}
        self._units: set[tuple[str, str]] = set()

    def adopt(self, meters: Sequence[str], tags: Sequence[Tag]) -> None:
        """Takes the tags of the scans to come. Older scans keep their own layout."""
        index_of = {(tag.owner, tag.field): index for index, tag in enumerate(tags)}
        self._indexes = [index_of[meter, field] for meter in meters for field in RECENT_FIELDS]
        self._starts = {meter: place * len(RECENT_FIELDS) for place, meter in enumerate(meters)}
        units = {(tags[index].field, tags[index].unit) for index in self._indexes}
        if units != self._units:
            self._units = units
            self._scans.clear()

    def add(self, scan: Scan) -> None:
        scans = self._scans
        while scans and scans[-1][0] > scan.time:  # the clock was set back
            scans.pop()
        if scans and scans[-1][0] // 1 == scan.time // 1:
            return
        values = array("f", [scan.values[index] for index in self._indexes])
        scans.append((scan.time, self._starts, values))
        while scans[0][0] < scan.time - RECENT_SECONDS:
            scans.popleft()

    def rows(self, meter: str, since: float) -> list[Row]:
        return [
            (time, *values[starts[meter] : starts[meter] + len(RECENT_FIELDS)])
            for time, starts, values in self._scans
            if time >= since and meter in starts
        ]
