"""`[devices.X]`: the servers, and the places on them where readings appear."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from pydantic import Field, field_validator

from edge_mlu.config.tables import BadKeyError, Table, parse_table
from edge_mlu.errors import suggest
from edge_mlu.metrology.units import Unit
from edge_mlu_sim.scenario.values import choose

RegisterType = Literal["float32", "float64", "uint16", "uint32", "int16", "int32"]
REGISTER_COUNTS = {"float32": 2, "float64": 4, "uint16": 1, "uint32": 2, "int16": 1, "int32": 2}
INTEGER_RANGES = {
    "uint16": range(2**16),
    "uint32": range(2**32),
    "int16": range(-(2**15), 2**15),
    "int32": range(-(2**31), 2**31),
}
_LISTEN = re.compile(r"(?:\[([0-9a-fA-F:]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*)):(\d{1,5})", re.ASCII)
NODE = re.compile(r"nsu=([^;]+);(s=.+|i=\d{1,9})", re.ASCII)


def split_listen(listen: str) -> tuple[str, int]:
    match = _LISTEN.fullmatch(listen)
    if match is None or int(match[3]) > 65535:
        raise ValueError(f'"{listen}" is no address and port. Write it like "127.0.0.1:5020".')
    return match[1] or match[2], int(match[3])


class _Device(Table):
    protocol: str
    listen: str

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        split_listen(listen)
        return listen


class ModbusDevice(_Device):
    listen: str = "127.0.0.1:5020"
    unit_id: int = Field(default=1, ge=1, le=255, strict=True)
    byte_order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"


class OpcUaDevice(_Device):
    listen: str = "127.0.0.1:4841"


Device = ModbusDevice | OpcUaDevice
_PROTOCOLS: dict[str, type[Device]] = {"modbus-tcp": ModbusDevice, "opcua": OpcUaDevice}


def parse_device(table: object) -> Device:
    return parse_table(choose(table, "protocol", _PROTOCOLS), table)


class Place(Table):
    """Where a reading is served. With no device it is only recorded."""

    device: str | None = None
    address: int | None = Field(default=None, alias="register", ge=0, le=65535, strict=True)
    node: str | None = None
    type: RegisterType = "float32"

    @property
    def registers(self) -> range:
        if self.address is None:
            return range(0)
        return range(self.address, self.address + REGISTER_COUNTS[self.type])

    def check_against(self, devices: Mapping[str, Device]) -> None:
        if self.device is None:
            if self.address is not None or self.node is not None:
                raise ValueError(f'"device" is missing. {suggest("", devices)}')
        elif self.device not in devices:
            raise BadKeyError(
                "device", f"There is no [devices.{self.device}]. {suggest(self.device, devices)}"
            )
        elif isinstance(devices[self.device], OpcUaDevice):
            if self.address is not None or not NODE.fullmatch(self.node or ""):
                raise ValueError(
                    f'Device "{self.device}" serves nodes. '
                    'Give one like node = "nsu=urn:plant;s=FT101.density", and no register.'
                )
        elif self.address is None or self.node is not None:
            raise ValueError(f'Device "{self.device}" serves registers. Give one, and no node.')
        elif self.registers[-1] > 65535:
            raise BadKeyError("register", f"A {self.type} does not fit here. Use a lower one.")


@dataclass(frozen=True, slots=True)
class Channel:
    """One number that the skid gives: a column of a recording, and perhaps a place on a device."""

    meter: str
    input: str
    place: Place
    unit: Unit  # its offset includes the atmosphere of a gauge pressure
    unit_name: str
    table: tuple[str, ...] = ()  # within the meter's, where it was written

    @property
    def key(self) -> str:
        return f"{self.meter}.{self.input}"


def check_places_differ(channels: Iterable[Channel]) -> None:
    taken: dict[tuple[str | None, int | str], Channel] = {}
    for channel in channels:
        place = channel.place
        spots: Iterable[int | str] = [place.node] if place.node else place.registers
        for spot in spots:
            other = taken.setdefault((place.device, spot), channel)
            if other is not channel:
                raise BadKeyError(
                    (channel.meter, *channel.table, channel.input),
                    f"{other.key} already has {'node' if place.node else 'register'} {spot} of "
                    f'"{place.device}". Move one of them.',
                )
