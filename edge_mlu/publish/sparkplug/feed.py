"""All that passes from the scan loop to the node's thread. Neither ever waits for the other."""

import threading
from collections import deque
from typing import NamedTuple

from edge_mlu.config.epoch import EARLIEST_TIME
from edge_mlu.config.load import StationConfig
from edge_mlu.publish.sparkplug.access import Access
from edge_mlu.publish.sparkplug.layout import Layout
from edge_mlu.publish.state import BrokerHealth, LiveState

_SCANS_KEPT = 16  # for a link that is briefly slow; a longer lack is made good from the store


class Plan(NamedTuple):
    config: StationConfig
    access: Access
    layout: Layout


class Frame(NamedTuple):
    """A scan, with the plan that its values go with."""

    number: int
    time: float
    monotonic: float
    values: list[float]
    plan: Plan


class Feed:
    def __init__(self, state: LiveState) -> None:
        self.state = state
        self.health = BrokerHealth()
        self.stopping = threading.Event()
        self.frames: deque[Frame] = deque(maxlen=_SCANS_KEPT)
        self._latest: Frame | None = None
        self._restarts: deque[float] = deque(maxlen=_SCANS_KEPT)

    @property
    def latest(self) -> Frame:
        assert self._latest is not None
        return self._latest

    def put(self, time: float, values: list[float], plan: Plan) -> None:
        last = self._latest
        if time >= EARLIEST_TIME and (last is None or not EARLIEST_TIME <= last.time <= time):
            self._restarts.append(time)
        number = last.number + 1 if last else 0
        self._latest = Frame(number, time, self.state.monotonic(), values, plan)
        self.frames.append(self._latest)

    def take_restart(self) -> float | None:
        """A time from which the store's minutes are made anew: a start, or a clock's step back."""
        return self._restarts.popleft() if self._restarts else None

    def now(self) -> float:
        """By the scans' clock, so that every stamp is of one."""
        latest = self.latest
        return latest.time + self.state.monotonic() - latest.monotonic
