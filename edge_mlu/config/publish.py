"""`[publish.X]`: where the tags go."""

from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from edge_mlu.config.addresses import split_address
from edge_mlu.config.devices import OpcUaSecurity
from edge_mlu.config.locations import ByteOrder
from edge_mlu.config.logins import Login, refuse_password
from edge_mlu.config.sources import Number, Place
from edge_mlu.config.tables import BadKeyError, Duration, Table, at_key

_HOUR = 3600.0
_DAY = 24 * _HOUR


class ServerSettings(Table):
    listen: str
    max_connections: int = Field(default=32, ge=1, le=1000, strict=True)
    allow: tuple[IPv4Network | IPv6Network, ...] | None = None

    @property
    def endpoint(self) -> tuple[str, int]:
        host, port = split_address(self.listen)
        return host or "127.0.0.1", port or 0

    @field_validator("listen")
    @classmethod
    def _has_port(cls, written: str) -> str:
        if split_address(written)[1] is None:
            raise ValueError('Give an address and a port, like "127.0.0.1:5502".')
        return written

    @field_validator("allow", mode="before")
    @classmethod
    def _parse_networks(cls, written: object) -> list[IPv4Network | IPv6Network]:
        mend = 'List addresses or networks, like ["192.0.2.7", "198.51.100.0/24"].'
        if not isinstance(written, list) or not written:
            raise ValueError(f"This lists no client. {mend}")
        try:
            return [ip_network(str(entry)) for entry in written]
        except ValueError as error:
            raise ValueError(f"{error}. {mend}") from None


class ModbusServerSettings(ServerSettings):
    listen: str = "127.0.0.1:5502"
    unit_id: int = Field(default=1, ge=1, le=247, strict=True)  # of the first 300 meters
    byte_order: ByteOrder = "ABCD"
    total_type: Literal["float64", "uint32"] = "float64"
    total_scale: float = Field(default=1.0, gt=0, strict=True)  # a count's worth, in the tag's unit
    total_rollover: int = Field(default=10**9, ge=10, le=2**32 - 1, strict=True)  # in counts

    @model_validator(mode="after")
    def _totals_fit(self) -> Self:
        for key in ("total_scale", "total_rollover"):
            if key in self.model_fields_set and self.total_type != "uint32":
                raise BadKeyError(key, 'This is for total_type = "uint32". Add that, or remove it.')
        return self


# Those of its keys that decide what a register means.
LAYOUT_KEYS = ("unit_id", "byte_order", "total_type", "total_scale", "total_rollover")


class OpcUaServerSettings(ServerSettings, OpcUaSecurity):
    listen: str = "127.0.0.1:4840"


class HttpSettings(ServerSettings):
    listen: str = "127.0.0.1:9464"


def is_fit_for_topic(text: str) -> bool:
    """Whether it can stand as one level of an MQTT topic."""
    return text.isprintable() and not set(text) & set("/+#")


class SparkplugSettings(Login):
    """Paths start at the station file."""

    broker: str
    group: str
    node: str | None = None  # None: the station's name
    primary_host: str | None = None
    client_id: str | None = None
    security: Literal["tls", "none"] = "tls"
    ca_file: str | None = None  # None: the system's authorities
    certificate: str | None = None
    private_key: str | None = None
    keep_alive: Duration = 30.0
    back_fill: Duration = 7 * _DAY

    @property
    def is_secure(self) -> bool:
        return self.security != "none"

    @property
    def endpoint(self) -> tuple[str, int]:
        host, port = split_address(self.broker)
        if not host or port == 0:
            raise ValueError('Give the host and its port, like "broker.example.com:8883".')
        return host, port or (8883 if self.is_secure else 1883)

    @field_validator("group", "node", "primary_host")
    @classmethod
    def _is_an_id(cls, written: str) -> str:
        if not 0 < len(written) <= 128 or not is_fit_for_topic(written):
            raise ValueError("Use 1 to 128 printable characters, with no /, + or #.")
        return written

    @field_validator("client_id", "username")
    @classmethod
    def _is_printable(cls, written: str) -> str:
        if not 0 < len(written) <= 1024 or not written.isprintable():
            raise ValueError("Use 1 to 1024 printable characters.")
        return written

    @field_validator("keep_alive")
    @classmethod
    def _keep_alive_fits(cls, seconds: float) -> float:
        if not 1 <= seconds <= 1200:
            raise ValueError('This is out of range. Use from "1 s" to "20 min".')
        return seconds

    @field_validator("back_fill")
    @classmethod
    def _back_fill_fits(cls, seconds: float) -> float:
        if not _HOUR <= seconds <= 400 * _DAY:
            raise ValueError('This is out of range. Use from "1 h" to "400 d".')
        return seconds

    @model_validator(mode="after")
    def _security_fits(self) -> Self:
        with at_key("broker"):
            _ = self.endpoint
        if (self.certificate is None) != (self.private_key is None):
            raise ValueError('"certificate" and "private_key" go together. Give both or neither.')
        for key in ("ca_file", "certificate"):
            if getattr(self, key) is not None and not self.is_secure:
                raise BadKeyError(key, 'With security = "none" this is not used. Remove either.')
        return self


class WriteBack(Place):
    """One tag, written into a holding register or a node of a device."""

    tag: str
    unknown_value: Number | None = None


class Publish(Table):
    modbus: ModbusServerSettings | None = None
    opcua: OpcUaServerSettings | None = None
    http: HttpSettings | None = None
    sparkplug: SparkplugSettings | None = None
    write_back: tuple[WriteBack, ...] = ()

    @field_validator("sparkplug", mode="before")
    @classmethod
    def _has_no_password(cls, written: object) -> object:
        refuse_password(written)
        return written

    @field_validator("write_back", mode="before")
    @classmethod
    def _is_a_list(cls, written: object) -> object:
        if not isinstance(written, list):
            raise ValueError("Write each entry under [[publish.write_back]], with both brackets.")
        return written
