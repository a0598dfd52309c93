"""Sparkplug B as a publisher. A scan only hands over its values; all else is on a thread."""

import asyncio
import threading
from collections.abc import Callable, Sequence

import structlog

from edge_mlu.config.load import StationConfig
from edge_mlu.meters.results import Scan
from edge_mlu.publish.publisher import Publisher
from edge_mlu.publish.sparkplug.access import access_of
from edge_mlu.publish.sparkplug.disk import Disk
from edge_mlu.publish.sparkplug.feed import Feed, Plan
from edge_mlu.publish.sparkplug.layout import layout_of
from edge_mlu.publish.sparkplug.node import Node
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

log = structlog.get_logger()

_STOP_SECONDS = 3.0  # time to say NDEATH; a thread that is still connecting is left to end alone


class SparkplugPublisher(Publisher):
    is_slow_to_close = True

    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        super().__init__(name, state, config)
        self._feed = Feed(state)
        self._plan: Plan | None = None
        node = Node(self._feed, Disk(config.data_dir))
        self._thread = threading.Thread(target=node.run, name="sparkplug", daemon=True)

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        plan = Plan(config, access_of(config), layout_of(config, tags))
        # A start goes on without what needs a damaged key. A reload has a better choice.
        if self.state.scan is not None and (self._plan is None or self._plan.access != plan.access):
            plan.access.tls_context()
        if plan.access.username is not None and not plan.access.is_secure:
            problem = 'With security = "none", the password goes to the broker as plain text.'
            log.warning("sparkplug_password_exposed", problem=problem)

        def adopt() -> None:
            self._plan, self.state.broker = plan, self._feed.health

        return adopt

    async def publish(self, scan: Scan) -> None:
        assert self._plan is not None
        self._feed.put(scan.time, scan.values, self._plan)
        if self._thread.ident is None:
            self._thread.start()

    async def close(self) -> None:
        self._feed.stopping.set()
        if self.state.broker is self._feed.health:
            self.state.broker = None
        if self._thread.is_alive():
            await asyncio.to_thread(self._thread.join, _STOP_SECONDS)
