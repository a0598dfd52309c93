"""Modbus framing, written from the specifications so that it shares nothing with pymodbus."""

import asyncio
from typing import Literal

Protocol = Literal[
    "modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp", "modbus-ascii", "modbus-ascii-over-tcp"
]
_NO_UNIT = -1


def frame(protocol: Protocol, head: bytes, unit_id: int, pdu: bytes) -> bytes:
    """`head` is the four bytes that begin a TCP frame."""
    body = bytes([unit_id]) + pdu
    if protocol == "modbus-tcp":
        return head + len(body).to_bytes(2) + body
    if "ascii" in protocol:
        return b":%s%02X\r\n" % (body.hex().upper().encode(), -sum(body) % 256)
    return body + _crc(body)


async def receive(reader: asyncio.StreamReader, protocol: Protocol) -> tuple[bytes, int, bytes]:
    """A request's head, unit id and PDU. One that fails its checksum is for no unit."""
    if protocol == "modbus-tcp":
        head = await reader.readexactly(7)
        return head[:4], head[6], await reader.readexactly(int.from_bytes(head[4:6]) - 1)
    if "ascii" in protocol:
        data = bytes.fromhex((await reader.readuntil(b"\r\n"))[1:-2].decode())
        return b"", _NO_UNIT if sum(data) % 256 else data[0], data[1:-1]
    data = await reader.readexactly(8)
    if data[1] == 16:
        data += await reader.readexactly(data[6] + 1)
    return b"", data[0] if _crc(data[:-2]) == data[-2:] else _NO_UNIT, data[1:-2]


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2, "little")
