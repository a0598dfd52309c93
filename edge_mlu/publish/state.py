"""What the running service has to show. The service writes it; the outputs only read."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from edge_mlu.config.load import StationConfig
from edge_mlu.devices.polling import Polling
from edge_mlu.meters.results import Scan
from edge_mlu.station.station import Station
from edge_mlu.station.tags import Tag
from edge_mlu.store.history import History

_STALLED_AFTER_SCANS = 3
_STALLED_AFTER_SECONDS = 10.0


@dataclass(slots=True)
class BrokerHealth:
    """Of the link to a Sparkplug broker, whose publisher writes it."""

    is_connected: bool = False
    is_online: bool = False  # its births are out
    failures: int = 0
    skipped_scans: int = 0
    sent_bytes: int = 0
    delivered_until: float | None = None  # seconds since 1970


@dataclass(slots=True)
class LiveState:
    config: StationConfig
    tags: Sequence[Tag]
    polling: Polling  # its `devices` has the health of each
    monotonic: Callable[[], float] = time.monotonic
    scan: Scan | None = None  # the latest; its values go with `tags`
    scans: int = 0
    overruns: int = 0  # scans skipped because the one before was still running
    scan_seconds: float = 0.0  # the last scan, from its tick until it was published
    scan_seconds_sum: float = 0.0
    certificate_expiry: float | None = None  # seconds since 1970
    station: Station | None = None
    history: History | None = None
    broker: BrokerHealth | None = None
    store_fault: str = ""  # why the totals are unknown
    reload_problem: str = ""  # why the last reload was refused
    last_progress: float = field(init=False)

    def __post_init__(self) -> None:
        self.last_progress = self.monotonic()

    @property
    def values(self) -> list[float] | None:
        """What clients may see: nothing before the first scan, or once scans have stalled."""
        return None if self.scan is None or self.is_stalled else self.scan.values

    @property
    def is_stalled(self) -> bool:
        limit = _STALLED_AFTER_SCANS * self.config.settings.scan + _STALLED_AFTER_SECONDS
        return self.monotonic() - self.last_progress > limit
