"""Modbus units on one link, and the ways in which they and the link fail.

The framing is written from the Modbus specifications, so that it shares nothing with pymodbus.
Like a serial line or a gateway to one, the link answers one request at a time and in order.
"""

import asyncio
import os
import struct
import time
import tty
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal, Self

Fault = Literal["lost", "late", "short", "corrupt", "wrong_unit", "wrong_function", "noise"]
_TABLES = {1: "coil", 2: "discrete", 3: "holding", 4: "input"}


@dataclass
class Unit:
    """`registers` maps (table, address) to two bytes, or four on Enron, or to a bit's truth."""

    registers: dict[tuple[str, int], bytes | bool] = field(default_factory=dict)
    silent: bool = False
    exception: int = 0  # answers everything with this code
    ignores_bad_reads: bool = False  # rather than answering with an exception
    latency: float = 0.0
    lateness: float = 1.0  # of a "late" reply
    faults: deque[Fault | None] = field(default_factory=deque)  # one for each coming request
    requests: deque[bytes] = field(default_factory=lambda: deque(maxlen=1000))

    def put(self, address: int, data: bytes, table: str = "holding", width: int = 2) -> None:
        for index in range(len(data) // width):
            self.registers[table, address + index] = data[index * width : (index + 1) * width]

    def get(self, address: int, count: int, table: str = "holding") -> bytes:
        cells = [self.registers[table, address + index] for index in range(count)]
        if table in ("holding", "input"):
            return b"".join(cell for cell in cells if isinstance(cell, bytes))
        bits = sum(bool(cell) << index for index, cell in enumerate(cells))
        return bits.to_bytes((count + 7) // 8, "little")

    def answer(self, request: bytes) -> bytes | None:
        function, address, count = struct.unpack(">BHH", request[:5])
        table = _TABLES.get(function, "holding")
        if self.exception or function not in (*_TABLES, 16):
            return bytes([function | 0x80, self.exception or 1])
        if any((table, address + index) not in self.registers for index in range(count)):
            return None if self.ignores_bad_reads else bytes([function | 0x80, 2])
        data = self.get(address, count, table)
        if len(data) > 250 or (function == 16 and len(request[6:]) != len(data)):
            return bytes([function | 0x80, 3])
        if function == 16:
            self.put(address, request[6:], width=len(data) // count)
            return request[:5]
        return bytes([function, len(data)]) + data


class ModbusLine:
    """Serves while entered. `address` is what a station file's device would give."""

    def __init__(
        self,
        units: dict[int, Unit],
        protocol: Literal["modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp"] = "modbus-tcp",
        *,
        most_connections: int = 100,
        least_gap: float = 0.0,
    ) -> None:
        self.units = units
        self.protocol = protocol
        self.address = ""
        self.connections_made = 0
        self._most_connections = most_connections
        self._least_gap = least_gap  # a request that comes sooner after a reply is not heard
        self._last_reply = 0.0
        self._port = 0
        self._serving: dict[asyncio.Task[None], Callable[[], None]] = {}
        self._dead: set[asyncio.StreamReader] = set()
        self._readers: set[asyncio.StreamReader] = set()
        self._server: asyncio.Server | None = None
        self._cable_in = True

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.stop()

    async def start(self) -> None:
        if self.protocol == "modbus-rtu":
            self._open_serial_port()
            return
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", self._port)
        self._port = self._server.sockets[0].getsockname()[1]
        self.address = f"127.0.0.1:{self._port}"

    async def stop(self) -> None:
        if self._server is not None:
            self._server.close()
        serving, self._serving = self._serving, {}
        for task, close in serving.items():
            task.cancel()
            close()
        await asyncio.gather(*serving, return_exceptions=True)

    def set_cable(self, plugged_in: bool) -> None:
        """Nothing is closed, but a connection from before or during the outage never recovers."""
        self._cable_in = plugged_in
        if self.protocol != "modbus-rtu":
            self._dead = set(self._readers)

    def _open_serial_port(self) -> None:
        loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        self.address = os.ttyname(theirs)
        loop.add_reader(ours, lambda: reader.feed_data(os.read(ours, 1024)))

        def close() -> None:
            loop.remove_reader(ours)
            os.close(ours)
            os.close(theirs)

        task = asyncio.create_task(self._serve(reader, lambda data: os.write(ours, data)))
        self._serving[task] = close

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self.connections_made += 1
        if len(self._serving) >= self._most_connections:
            writer.close()
            return

        def forget(task: asyncio.Task[None]) -> None:
            self._serving.pop(task, None)
            self._readers.discard(reader)
            writer.close()

        self._readers.add(reader)
        task = asyncio.create_task(self._serve(reader, writer.write))
        self._serving[task] = writer.transport.abort
        task.add_done_callback(forget)

    async def _serve(self, reader: asyncio.StreamReader, send: Callable[[bytes], object]) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                head, unit_id, request = await self._receive(reader)
                unit = self.units.get(unit_id)
                too_soon = time.monotonic() - self._last_reply < self._least_gap
                cut_off = not self._cable_in or reader in self._dead
                if unit is None or unit.silent or too_soon or cut_off:
                    continue
                unit.requests.append(request)
                fault = unit.faults.popleft() if unit.faults else None
                reply = unit.answer(request)
                if reply is None or fault == "lost":
                    continue
                if delay := unit.lateness if fault == "late" else unit.latency:
                    await asyncio.sleep(delay)
                self._last_reply = time.monotonic()
                send(self._frame(head, unit_id, reply, fault))

    async def _receive(self, reader: asyncio.StreamReader) -> tuple[bytes, int, bytes]:
        if self.protocol == "modbus-tcp":
            head = await reader.readexactly(7)
            return head[:4], head[6], await reader.readexactly(int.from_bytes(head[4:6]) - 1)
        frame = await reader.readexactly(8)
        if frame[1] == 16:
            frame += await reader.readexactly(frame[6] + 1)
        return b"", frame[0] if _crc(frame[:-2]) == frame[-2:] else -1, frame[1:-2]

    def _frame(self, head: bytes, unit_id: int, reply: bytes, fault: Fault | None) -> bytes:
        if fault == "short":
            reply = bytes([reply[0], reply[1] - 2]) + reply[2:-2]
        elif fault == "wrong_function":
            reply = bytes([reply[0] ^ 7, reply[1]]) + bytes(len(reply) - 2)
        elif fault == "wrong_unit":
            unit_id, reply = unit_id + 1, reply[:2] + bytes(len(reply) - 2)
        body = bytes([unit_id]) + reply
        frame = head + len(body).to_bytes(2) + body if head else body + _crc(body)
        if fault == "corrupt":  # on TCP, where the network checks the bytes, the number is hit
            at = 0 if head else 3
            return frame[:at] + bytes([frame[at] ^ 0x40]) + frame[at + 1 :]
        return b"\xff\x00\x13" + frame if fault == "noise" else frame


def _crc(data: bytes) -> bytes:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc.to_bytes(2, "little")
