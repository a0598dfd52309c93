"""`[devices.X]`: what the station polls."""

from typing import Literal

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, Duration, Table, parse_table


class ModbusDevice(Table):
    protocol: Literal["modbus-tcp"]
    address: str
    unit_id: int = Field(1, ge=0, le=255, strict=True)
    byte_order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    timeout: Duration = 1.0


class OpcUaDevice(Table):
    protocol: Literal["opcua"]
    address: str
    security: Literal["none"]
    timeout: Duration = 2.0


Device = ModbusDevice | OpcUaDevice


def parse_device(table: object) -> Device:
    if not isinstance(table, dict):
        raise BadKeyError((), "Expected a table. Write it as a [devices.NAME] section.")
    if table.get("protocol") == "opcua":
        return parse_table(OpcUaDevice, table)
    return parse_table(ModbusDevice, table)
