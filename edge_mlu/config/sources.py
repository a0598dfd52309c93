"""Where a number lives in a device: the device keys of an input, or of a write-back."""

from collections.abc import Hashable, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from edge_mlu.config.addresses import parse_node
from edge_mlu.config.devices import PROTOCOLS, Age, ByteOrder, Device, ModbusDevice
from edge_mlu.config.tables import BadKeyError, Incidental, Table, at_key
from edge_mlu.errors import suggest

NumberType = Literal["float32", "float64", "int16", "uint16", "int32", "uint32"]
RegisterTable = Literal["holding", "input", "coil", "discrete"]
Number = Annotated[float, Field(strict=True)]


class Place(Table):
    """A register or a node. The quantity is the number held there * scale + offset."""

    device: str
    address: int | None = Field(None, alias="register", ge=0, le=65535, strict=True)
    node: str | None = None
    written_type: NumberType | None = Field(None, alias="type")
    byte_order: ByteOrder | None = None
    scale: Number = 1.0
    offset: Number = 0.0

    @property
    def type(self) -> NumberType:
        return self.written_type or "float32"

    @property
    def size(self) -> int:
        """In bytes."""
        return int(self.type[-2:]) // 8

    def order(self, device: ModbusDevice) -> ByteOrder:
        """A device's order is that of its long numbers; a lone register is high byte first."""
        return self.byte_order or (device.byte_order if self.size > 2 else "ABCD")

    def register_size(self, device: ModbusDevice) -> int:
        """In bytes. An Enron register holds a whole 32-bit number."""
        return 4 if device.enron and self.size >= 4 else 2

    def registers(self, device: ModbusDevice) -> range:
        first = self.address or 0
        return range(first, first + self.size // self.register_size(device))

    def cells(self, device: Device) -> list[Hashable]:
        """What it occupies. By address rather than by name: two tables may describe one device."""
        if isinstance(device, ModbusDevice):
            return [(device.endpoint, device.unit_id, at) for at in self.registers(device)]
        return [(device.endpoint, parse_node(self.node or ""))]

    @field_validator("address", mode="before")
    @classmethod
    def _not_a_manuals_number(cls, written: object) -> object:
        for origin, table in ((400001, "."), (300001, ', with table = "input".')):
            if isinstance(written, int) and 0 <= written - origin <= 65535:
                raise ValueError(f"Manuals count from {origin}. Write {written - origin}{table}")
        return written

    @model_validator(mode="after")
    def _place_fits(self) -> Self:
        if self.node is not None:
            with at_key("node"):
                parse_node(self.node)
        if self.scale == 0:
            raise BadKeyError("scale", "This would erase the number. Give the worth of one count.")
        return self

    def check_against(self, devices: Mapping[str, Device]) -> None:
        if self.device not in devices:
            raise BadKeyError(
                "device", f"There is no [devices.{self.device}]. {suggest(self.device, devices)}"
            )
        device = devices[self.device]
        fields, needed = type(self).model_fields, device.place_keys[0]
        if getattr(self, needed) is None:
            wanted = fields[needed].alias or needed
            raise BadKeyError((), f'Device "{self.device}" goes by {wanted}. Add "{wanted}".')
        for name in (key for kind in PROTOCOLS.values() for key in kind.place_keys):
            if name in self.model_fields_set and name not in device.place_keys:
                raise BadKeyError(
                    fields[name].alias or name,
                    f'Device "{self.device}" speaks {device.protocol}, which has no use for this. '
                    "Remove it.",
                )
        if isinstance(device, ModbusDevice) and self.registers(device).stop > 65536:
            raise BadKeyError("register", f"A {self.type} does not fit here. Check the address.")


class Source(Place):
    table: RegisterTable = "holding"
    bit: int | None = Field(None, ge=0, le=31, strict=True)
    loop_range: tuple[Number, Number] | None = None  # the quantity at 4 mA and at 20 mA
    loop_raw: tuple[Number, Number] = (4.0, 20.0)  # the number held at 4 mA and at 20 mA
    bad_values: Incidental[tuple[Number, ...] | None] = None
    max_age: Incidental[Age | None] = None

    @property
    def is_coil(self) -> bool:
        """Whether its table holds single bits."""
        return self.table in ("coil", "discrete")

    @property
    def type(self) -> NumberType:
        return self.written_type or (
            "uint16" if self.is_coil or self.bit is not None else "float32"
        )

    def location(self) -> str:
        """Equal for two inputs exactly when they read the same instrument."""
        if self.node is not None:
            return f"{self.device}:{self.node}"
        table = "" if self.table == "holding" else f"{self.table} "
        return f"{self.device}:{table}{self.address}{'' if self.bit is None else f'.{self.bit}'}"

    @model_validator(mode="after")
    def _source_fits(self) -> Self:
        given = self.model_fields_set
        if self.is_coil and given & {"written_type", "bit", "byte_order"}:
            raise BadKeyError("table", 'This is one bit. Remove "type", "bit" and "byte_order".')
        if self.bit is not None and (self.type.startswith("float") or self.bit >= 8 * self.size):
            raise BadKeyError(
                "bit", f'A {self.type} has no bit {self.bit}. Use "uint16" (0 to 15) or "uint32".'
            )
        if self.loop_range is None and "loop_raw" in given:
            raise BadKeyError("loop_raw", "Add loop_range: the readings at 4 mA and at 20 mA.")
        if self.loop_range is not None and given & {"scale", "offset"}:
            raise BadKeyError("loop_range", 'This sets the scaling. Remove "scale" and "offset".')
        for key in ("loop_range", "loop_raw"):
            if (ends := getattr(self, key)) and ends[0] == ends[1]:
                raise BadKeyError(key, "The two ends are equal. Give [at 4 mA, at 20 mA].")
        return self
