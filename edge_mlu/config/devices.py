"""`[devices.X]`: what the station polls."""

import math
from collections.abc import Hashable
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from edge_mlu.config.addresses import parse_node, split_address
from edge_mlu.config.locations import ByteOrder, Heartbeat, Location, Requirements
from edge_mlu.config.logins import Login, refuse_password
from edge_mlu.config.tables import (
    BadKeyError,
    Delay,
    Duration,
    Table,
    at_key,
    parse_table,
    word_among,
)
from edge_mlu.errors import suggest
from edge_mlu.metrology import units

_SERIAL_KEYS = ("baud_rate", "data_bits", "parity", "stop_bits")
_HEARTBEAT_SECONDS = 10.0  # the longest pause of a heartbeat, unless `max_age` is given
_LAST_ENRON_SHORT = 4999  # Enron registers above this hold 32 bits


def _parse_age(written: object) -> float:
    is_endless = word_among(written, ["none"]) == "none"
    seconds = math.inf if is_endless else units.parse_quantity(written, units.TIME)
    if seconds <= 0:
        raise ValueError('No value is that young. Give a positive time, or "none" for no limit.')
    return seconds


Age = Annotated[float, Field(allow_inf_nan=True), BeforeValidator(_parse_age)]


class Device(Table):
    """What every protocol's table has. `PROTOCOLS` finds each by its name."""

    # The fields of a `Location` that only this protocol takes. The first one it needs.
    place_keys: ClassVar[tuple[str, ...]]
    link_keys: ClassVar[tuple[str, ...]] = ()  # on which the devices of one link must agree

    protocol: str
    address: str
    timeout: Duration
    require: Requirements = ()  # of every input
    heartbeat: Heartbeat | None = None

    @property
    def endpoint(self) -> Hashable:
        """Equal for devices that are reached over one link."""
        return self.address

    @property
    def label(self) -> str:
        return f"{self.protocol} {self.address}"

    @property
    def pulse(self) -> tuple[Heartbeat, float] | None:
        """Its heartbeat, however that is written, and the seconds that it may stand still."""
        if self.heartbeat is None:
            return None
        return self.heartbeat, self.heartbeat.max_age or _HEARTBEAT_SECONDS

    def cells(self, location: Location) -> list[Hashable]:
        """What it occupies. By address rather than by name: two tables may describe one device."""
        return [(self.endpoint, parse_node(location.node or ""))]

    def check_location(self, location: Location, called: str) -> None:
        """Raises BadKeyError if this protocol cannot reach it. Messages begin with `called`."""
        fields, needed = type(location).model_fields, self.place_keys[0]
        if getattr(location, needed) is None:
            wanted = fields[needed].alias or needed
            raise BadKeyError((), f'{called} goes by {wanted}. Add "{wanted}".')
        for name in (key for kind in PROTOCOLS.values() for key in kind.place_keys):
            is_its_own = name == "max_age" and isinstance(location, Heartbeat)
            if name in location.model_fields_set and name not in self.place_keys and not is_its_own:
                raise BadKeyError(
                    fields[name].alias or name,
                    f"{called} speaks {self.protocol}, which has no use for this. Remove it.",
                )

    @model_validator(mode="after")
    def _words_fit(self) -> Self:
        for number, requirement in enumerate(self.require):
            with at_key("require", number):
                self.check_location(requirement, "This device")
        if self.heartbeat is not None:
            with at_key("heartbeat"):
                self.check_location(self.heartbeat, "This device")
        return self


class ModbusDevice(Device):
    place_keys = ("address", "written_type", "table", "bit", "byte_order")
    link_keys = ("protocol", *_SERIAL_KEYS)

    protocol: Literal[
        "modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp", "modbus-ascii", "modbus-ascii-over-tcp"
    ]
    address: str = Field(min_length=1)
    unit_id: int = Field(1, ge=0, le=255, strict=True)
    byte_order: ByteOrder = "ABCD"
    timeout: Duration = 1.0
    enron: bool = Field(False, strict=True)
    request_gap: Delay = 0.0
    max_read: int = Field(125, ge=4, le=125, strict=True)
    max_hole: int = Field(16, ge=0, le=125, strict=True)
    heartbeat_register: int | None = Field(None, ge=0, le=65535, strict=True)
    write_function: Literal[6, 16] = 16
    max_age: Duration = _HEARTBEAT_SECONDS  # of the heartbeat's last change
    baud_rate: int = Field(19200, ge=50, le=4_000_000, strict=True)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1

    @property
    def is_serial(self) -> bool:
        return self.protocol in ("modbus-rtu", "modbus-ascii")

    @property
    def endpoint(self) -> tuple[str, int]:
        """Host and port, or the serial port and 0. Devices with the same one share a link."""
        if self.is_serial:
            return self.address, 0
        host, port = split_address(self.address)
        if not host or port == 0:
            raise ValueError('Give the host and its port, like "192.0.2.10:502".')
        return host.lower(), port or 502

    @property
    def label(self) -> str:
        return f"{super().label}, unit {self.unit_id}"

    @property
    def pulse(self) -> tuple[Heartbeat, float] | None:
        heartbeat = self.heartbeat
        if (register := self.heartbeat_register) is not None:
            kind = "uint32" if self.enron and register > _LAST_ENRON_SHORT else "uint16"
            heartbeat = Heartbeat.model_validate({"register": register, "type": kind})
        return None if heartbeat is None else (heartbeat, heartbeat.max_age or self.max_age)

    def cells(self, location: Location) -> list[Hashable]:
        return [(self.endpoint, self.unit_id, at) for at in location.registers(self)]

    def check_location(self, location: Location, called: str) -> None:
        super().check_location(location, called)
        if location.registers(self).stop > 65536:
            raise BadKeyError(
                "register", f"A {location.type} does not fit here. Check the address."
            )

    @model_validator(mode="after")
    def _fits_protocol(self) -> Self:
        with at_key("address"):
            _ = self.endpoint
        if self.is_serial and ("://" in self.address or self.address.rpartition(":")[2].isdigit()):
            raise BadKeyError(
                "address",
                'This is no serial port. Name one, like "/dev/ttyUSB0", '
                f'or use protocol = "{self.protocol}-over-tcp".',
            )
        for key in _SERIAL_KEYS:
            if key in self.model_fields_set and not self.is_serial:
                raise BadKeyError(key, "This is for a serial port. Remove it.")
        if self.data_bits == 7 and self.protocol != "modbus-ascii":
            raise BadKeyError("data_bits", 'RTU needs 8. With 7, use protocol = "modbus-ascii".')
        if self.heartbeat is not None and self.heartbeat_register is not None:
            raise BadKeyError("heartbeat_register", '"heartbeat" says this too. Keep only one.')
        if "max_age" in self.model_fields_set and self.pulse is None:
            raise BadKeyError("max_age", 'Modbus values carry no time. Add a "heartbeat".')
        if self.protocol != "modbus-tcp" and self.unit_id == 0:
            raise BadKeyError("unit_id", "0 would address every unit on the line. Use 1 to 247.")
        return self


class OpcUaSecurity(Table):
    """The keys that an OPC UA device and the OPC UA server share. Paths start at the file."""

    security: Literal["sign-and-encrypt", "none"] = "sign-and-encrypt"
    certificate: str | None = None
    private_key: str | None = None
    trust_dir: str | None = None

    @property
    def is_secure(self) -> bool:
        return self.security != "none"

    @model_validator(mode="after")
    def _security_fits(self) -> Self:
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError('"certificate" and "private_key" go together. Give both or neither.')
        for key in ("certificate", "trust_dir"):
            if getattr(self, key) is not None and not self.is_secure:
                raise BadKeyError(key, 'With security = "none" this is not used. Remove either.')
        return self


class OpcUaDevice(Login, OpcUaSecurity, Device):
    place_keys = ("node", "index", "bit", "max_age")

    protocol: Literal["opcua"]
    address: str
    timeout: Duration = 2.0
    max_age: Age | None = None

    @field_validator("address")
    @classmethod
    def _complete_address(cls, written: str) -> str:
        scheme, _, rest = written.strip().partition("://")
        if "@" in rest:
            raise ValueError('A login does not belong here. Use "username" and "password_env".')
        location, slash, path = rest.partition("/")
        host, port = split_address(location)
        if scheme != "opc.tcp" or not host or port == 0:
            raise ValueError('This is no OPC UA address. Write it like "opc.tcp://plc:4840".')
        return f"opc.tcp://{location}{'' if port else ':4840'}{slash}{path}"


PROTOCOLS: dict[str, type[Device]] = {
    "modbus-tcp": ModbusDevice,
    "modbus-rtu": ModbusDevice,
    "modbus-rtu-over-tcp": ModbusDevice,
    "modbus-ascii": ModbusDevice,
    "modbus-ascii-over-tcp": ModbusDevice,
    "opcua": OpcUaDevice,
}


def parse_device(table: object) -> Device:
    if not isinstance(table, dict):
        raise BadKeyError((), "Expected a table. Write it as a [devices.NAME] section.")
    protocol = table.get("protocol")
    if protocol is None:
        raise BadKeyError((), f'"protocol" is missing. Add one of: {", ".join(PROTOCOLS)}.')
    if not isinstance(protocol, str) or protocol not in PROTOCOLS:
        mend = suggest(str(protocol), PROTOCOLS)
        raise BadKeyError("protocol", f'"{protocol}" is no protocol. {mend}')
    refuse_password(table)
    return parse_table(PROTOCOLS[protocol], table)
