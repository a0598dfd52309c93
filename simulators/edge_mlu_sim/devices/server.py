"""What every simulated device does."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from math import isnan

from edge_mlu_sim.scenario.devices import INTEGER_RANGES, Channel, split_listen

_LARGEST_FLOAT32 = 3.4e38


class DeviceServer(ABC):
    """Can be stopped and started again, on the same port, while the skid runs on."""

    def __init__(self, listen: str, channels: Sequence[Channel]) -> None:
        self.channels = channels
        self.host, self.port = split_listen(listen)  # port 0 becomes a free one at the start
        self.faults: dict[str, float] = {}  # the size of each type that is playing

    @property
    def address(self) -> str:
        """As a station file's device gives it."""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @abstractmethod
    async def start(self) -> None:
        """Listens, unless it already does. Raises OSError if the address cannot be had."""

    @abstractmethod
    async def stop(self) -> None:
        """Drops every connection and refuses new ones."""

    @abstractmethod
    async def update(self, values: Mapping[str, float]) -> None:
        """Takes a step's numbers, whether it is listening or not."""


def fit_to_type(value: float, register_type: str) -> float:
    """The nearest number that the type holds."""
    if held := INTEGER_RANGES.get(register_type):
        return 0 if isnan(value) else round(min(max(value, held.start), held.stop - 1))
    if register_type == "float32":
        return min(max(value, -_LARGEST_FLOAT32), _LARGEST_FLOAT32)
    return value
