"""What every way out for live tags has in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from edge_mlu.config.load import StationConfig
from edge_mlu.meters.results import Scan
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag


class Publisher(ABC):
    """Its life: `prepare`, `start`, the prepared step, `publish` at each scan, and `close`.

    A reload asks `can_serve`. If it can, `prepare` is called again and that step is taken
    between two scans; if not, a new publisher takes its place. It is built and prepared on a
    thread, beside the scans; all else runs on the event loop.
    """

    address: tuple[str, int] | None = None  # where it listens, if it does
    is_slow_to_close = False  # so that after a reload it is closed beside the scans

    def __init__(self, name: str, state: LiveState, config: StationConfig) -> None:
        """`name` is its key under [publish]. Raises InputError, and then holds nothing open."""
        self.name = name
        self.state = state

    def can_serve(self, config: StationConfig) -> bool:
        """Whether it can go on under `config`. Raises InputError if only a restart will do."""
        return True

    @abstractmethod
    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        """Raises InputError and changes nothing, or returns the step that adopts the two."""

    async def start(self) -> None:  # noqa: B027
        """Only for a publisher that has work of its own between scans."""

    async def publish(self, scan: Scan) -> None:  # noqa: B027
        """Only for a publisher that pushes; `state` already holds the scan."""

    @abstractmethod
    async def close(self) -> None:
        """It may never have been started."""
