"""The last day of every network's balance, which the store does not keep."""

import math
from collections import deque
from collections.abc import Mapping

from edge_mlu.config.networks import NetworkConfig
from edge_mlu.meters.results import NetworkResult, Scan, StreamResult
from edge_mlu.publish.http.page.recent import RECENT_SECONDS, Row

BALANCE_FIELDS = ("flow_in", "flow_out", "global_test", "global_test_limit")
BALANCE_SECONDS = 86400
_COARSE = 60  # seconds between the points of a long trend. Each is already a window's mean


class _Kept:
    def __init__(self, network: NetworkConfig) -> None:
        self.streams = network.streams
        self._sides = (
            [stream.name for stream in network.streams if not stream.source],
            [stream.name for stream in network.streams if not stream.target],
        )
        self.rows: dict[int, deque[Row]] = {
            1: deque(maxlen=RECENT_SECONDS + 1),
            _COARSE: deque(maxlen=BALANCE_SECONDS // _COARSE + 1),
        }

    def add(self, time: float, result: NetworkResult) -> None:
        row = None
        for interval, rows in self.rows.items():
            while rows and rows[-1][0] > time:  # the clock was set back
                rows.pop()
            if not rows or rows[-1][0] // interval != time // interval:
                rows.append(row := row or self._row(time, result))

    def _row(self, time: float, result: NetworkResult) -> Row:
        lacking = StreamResult()
        flows = [
            sum(result.streams.get(name, lacking).flow_measured for name in side)
            if side
            else math.nan
            for side in self._sides
        ]
        return (time, *flows, result.global_test, result.global_test_limit)


class RecentBalances:
    def __init__(self) -> None:
        self._kept: dict[str, _Kept] = {}

    def adopt(self, networks: Mapping[str, NetworkConfig]) -> None:
        """A network with other streams is another balance, and starts afresh."""
        old, self._kept = self._kept, {}
        for name, network in networks.items():
            is_same = name in old and old[name].streams == network.streams
            self._kept[name] = old[name] if is_same else _Kept(network)

    def add(self, scan: Scan) -> None:
        for name, result in scan.networks.items():
            self._kept[name].add(scan.time, result)

    def rows(self, network: str, since: float, seconds: float) -> tuple[int, list[Row]]:
        """In SI, with the interval between them."""
        interval = 1 if seconds <= RECENT_SECONDS else _COARSE
        return interval, [row for row in self._kept[network].rows[interval] if row[0] >= since]
