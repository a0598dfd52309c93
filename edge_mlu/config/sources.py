"""Where a live input is read: the device keys of an input's table."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from edge_mlu.config.devices import Device, OpcUaDevice
from edge_mlu.config.tables import BadKeyError, Table
from edge_mlu.errors import suggest


class Source(Table):
    device: str
    address: int | None = Field(None, alias="register", ge=0, le=65535, strict=True)
    node: str | None = None
    type: Literal["float32", "uint16"] = "float32"

    def location(self) -> str:
        """Equal for two inputs exactly when they read the same instrument."""
        return f"{self.device}:{self.node or self.address}"

    def check_against(self, devices: Mapping[str, Device]) -> None:
        if self.device not in devices:
            raise BadKeyError(
                "device", f"There is no [devices.{self.device}]. {suggest(self.device, devices)}"
            )
        wanted = "node" if isinstance(devices[self.device], OpcUaDevice) else "register"
        if (self.node if wanted == "node" else self.address) is None:
            raise BadKeyError((), f'Device "{self.device}" is read by {wanted}. Add "{wanted}".')
