"""`[publish.X]`: where the tags go."""

from typing import Literal

from edge_mlu.config.tables import Table


class ModbusServerSettings(Table):
    listen: str = "127.0.0.1:5502"


class OpcUaServerSettings(Table):
    listen: str = "127.0.0.1:4840"
    security: Literal["none"]


class HttpSettings(Table):
    listen: str = "127.0.0.1:9464"


class Publish(Table):
    modbus: ModbusServerSettings | None = None
    opcua: OpcUaServerSettings | None = None
    http: HttpSettings | None = None
