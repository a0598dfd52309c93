"""Where a number lives in a device: the device keys of an input, or of a write-back."""

from collections.abc import Hashable, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from edge_mlu.config.devices import Age, Device
from edge_mlu.config.locations import Location, NumberType, Readable, Requirements
from edge_mlu.config.tables import BadKeyError, Incidental, at_key
from edge_mlu.errors import suggest

Number = Annotated[float, Field(strict=True)]

# Among a scan's readings, a value that was put in by hand has this after its input's key. The
# input's own reading is then bad, so only what asks for a substitute gets one.
SUBSTITUTE = " (substitute)"

# NAMUR NE 43: a transmitter stops at these currents, and signals a failure beyond them.
LOWEST_MA, HIGHEST_MA = 3.8, 20.5
CARD_ERROR_MA = 0.02  # how far off an input card may read them: 0.1 % of its range


class Place(Location):
    """A location in a named device. The quantity is the number held there * scale + offset."""

    device: str
    scale: Number = 1.0
    offset: Number = 0.0

    def cells(self, device: Device) -> list[Hashable]:
        return device.cells(self)

    @model_validator(mode="after")
    def _place_fits(self) -> Self:
        if self.scale == 0:
            raise BadKeyError("scale", "This would erase the number. Give the worth of one count.")
        return self

    def check_against(self, devices: Mapping[str, Device]) -> None:
        if self.device not in devices:
            raise BadKeyError(
                "device", f"There is no [devices.{self.device}]. {suggest(self.device, devices)}"
            )
        devices[self.device].check_location(self, f'Device "{self.device}"')


class Source(Place, Readable):
    bit: int | None = Field(None, ge=0, le=63, strict=True)
    loop_range: tuple[Number, Number] | None = None  # the quantity at 4 mA and at 20 mA
    loop_raw: tuple[Number, Number] = (4.0, 20.0)  # the number held at 4 mA and at 20 mA
    bad_values: Incidental[tuple[Number, ...] | None] = None
    max_age: Incidental[Age | None] = None
    require: Incidental[Requirements] = ()

    @property
    def type(self) -> NumberType:
        return self.written_type or (
            "uint16" if self.is_coil or self.bit is not None else "float32"
        )

    def is_pegged(self, reading: float) -> bool:
        """Whether a loop that gives this reading, in the input's own unit, is at its top."""
        if self.loop_range is None:
            return False
        at_4_ma, at_20_ma = self.loop_range
        return 4 + 16 * (reading - at_4_ma) / (at_20_ma - at_4_ma) >= HIGHEST_MA - CARD_ERROR_MA

    def check_against(self, devices: Mapping[str, Device]) -> None:
        super().check_against(devices)
        for number, requirement in enumerate(self.require):
            with at_key("require", number):
                devices[self.device].check_location(requirement, f'Device "{self.device}"')

    def location(self) -> str:
        """Equal for two inputs exactly when they read the same instrument."""
        bit = "" if self.bit is None else f".{self.bit}"
        if self.node is not None:
            return (
                f"{self.device}:{self.node}{'' if self.index is None else f'[{self.index}]'}{bit}"
            )
        table = "" if self.table == "holding" else f"{self.table} "
        return f"{self.device}:{table}{self.address}{bit}"

    @model_validator(mode="after")
    def _source_fits(self) -> Self:
        given = self.model_fields_set
        bits = 0 if self.type.startswith("float") else 8 * self.size
        if self.bit is not None and self.node is None and self.bit >= bits:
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
