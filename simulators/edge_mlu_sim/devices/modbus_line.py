"""Modbus units on one link, and the ways in which they and the link fail.

Like a serial line or a gateway to one, the link answers one request at a time, and in order
unless a fault says otherwise.
"""

import asyncio
import os
import struct
import time
import tty
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from edge_mlu_sim.devices.modbus_frames import Protocol, frame, receive
from edge_mlu_sim.scenario.device_faults import ReplyFault

_EXCEPTION_FAULTS = {"busy": 6, "gateway_timeout": 11}
_PIECES, _PIECE_PAUSE = 3, 0.001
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
    noise: bytes = b"\xff\x00\x13"
    write_functions: tuple[int, ...] = (6, 16)
    faults: deque[ReplyFault | None] = field(default_factory=deque)  # one for each coming request
    later_faults: Iterator[ReplyFault | None] = field(
        default_factory=lambda: iter(())
    )  # after those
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
        if self.exception or function not in (*_TABLES, *self.write_functions):
            return bytes([function | 0x80, self.exception or 1])
        if function == 6 and (table, address) in self.registers:
            self.put(address, request[3:])
            return request
        count = 1 if function == 6 else count
        if any((table, address + index) not in self.registers for index in range(count)):
            return None if self.ignores_bad_reads else bytes([function | 0x80, 2])
        data = self.get(address, count, table)
        if len(data) > 250 or (function == 16 and len(request[6:]) != len(data)):
            return bytes([function | 0x80, 3])
        if function == 16:
            self.put(address, request[6:], width=len(data) // count)
            return request[:5]
        return bytes([function, len(data)]) + data


class _Wire(NamedTuple):
    send: Callable[[bytes], object]
    hang_up: Callable[[], object]


class _Request(NamedTuple):
    head: bytes  # on TCP, its number and the protocol's
    unit_id: int
    pdu: bytes
    wire: _Wire


class ModbusLine:
    """Serves while entered. `address` is what a station file's device would give."""

    def __init__(
        self,
        units: dict[int, Unit],
        protocol: Protocol = "modbus-tcp",
        *,
        most_connections: int = 100,
        least_gap: float = 0.0,
        renumbers: bool = False,
        listen: tuple[str, int] = ("127.0.0.1", 0),
    ) -> None:
        """A line that `renumbers` is a TCP gateway, which gives any reply the last header."""
        self.left_over = b""  # sent just before the next reply
        self.units = units
        self.protocol = protocol
        self.address = ""
        self.connections_made = 0
        self._most_connections = most_connections
        self._least_gap = least_gap  # a request that comes sooner after a reply is not heard
        self._last_reply = 0.0
        self._host, self.port = listen
        self._renumbers = renumbers
        self._is_serial = protocol in ("modbus-rtu", "modbus-ascii")
        self._requests: asyncio.Queue[_Request] = asyncio.Queue()
        self._open_request: _Request | None = None  # which the gateway has not answered yet
        self._answering: asyncio.Task[None] | None = None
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
        if self._is_serial:
            self._open_serial_port()
        else:
            self._server = await asyncio.start_server(self._accept, self._host, self.port)
            self.port = self._server.sockets[0].getsockname()[1]
            self.address = f"{self._host}:{self.port}"
        self._requests = asyncio.Queue()
        self._answering = asyncio.create_task(self._answer_in_turn())

    async def stop(self) -> None:
        if self._server is not None:
            self._server.close()
        serving, self._serving = self._serving, {}
        if self._answering is not None:
            serving[self._answering], self._answering = lambda: None, None
        for task, close in serving.items():
            task.cancel()
            close()
        await asyncio.gather(*serving, return_exceptions=True)

    def set_cable(self, plugged_in: bool) -> None:
        """Nothing is closed, but a connection from before or during the outage never recovers."""
        self._cable_in = plugged_in
        if not self._is_serial:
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

        wire = _Wire(lambda data: os.write(ours, data), lambda: None)
        task = asyncio.create_task(self._listen(reader, wire))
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
        wire = _Wire(lambda data: None if writer.is_closing() else writer.write(data), writer.close)
        task = asyncio.create_task(self._listen(reader, wire))
        self._serving[task] = writer.transport.abort
        task.add_done_callback(forget)

    async def _listen(self, reader: asyncio.StreamReader, wire: _Wire) -> None:
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                request = _Request(*await receive(reader, self.protocol), wire)
                too_soon = time.monotonic() - self._last_reply < self._least_gap
                if self._cable_in and reader not in self._dead and not too_soon:
                    self._open_request = request
                    self._requests.put_nowait(request)

    async def _answer_in_turn(self) -> None:
        overtaken: list[tuple[_Request, bytes]] = []
        while True:
            request = await self._requests.get()
            unit = self.units.get(request.unit_id)
            if unit is None or unit.silent:
                continue
            unit.requests.append(request.pdu)
            fault = unit.faults.popleft() if unit.faults else next(unit.later_faults, None)
            if fault in _EXCEPTION_FAULTS:
                reply: bytes | None = bytes([request.pdu[0] | 0x80, _EXCEPTION_FAULTS[fault]])
            else:
                reply = unit.answer(request.pdu)
            if fault == "echo":
                request.wire.send(frame(self.protocol, *request[:3]))
            if reply is None or fault == "lost":
                continue
            if fault == "overtaken":
                overtaken.append((request, reply))
                continue
            if delay := unit.lateness if fault == "late" else unit.latency:
                await asyncio.sleep(delay)
            await self._send(request, reply, fault)
            if fault == "repeated":
                await asyncio.sleep(unit.lateness)
                await self._send(request, reply, None)
            while overtaken:
                await self._send(*overtaken.pop(0), None)

    async def _send(self, request: _Request, reply: bytes, fault: ReplyFault | None) -> None:
        noise = self.units[request.unit_id].noise if fault == "noise" else b""
        if self._renumbers:
            if self._open_request is None:
                return
            request, self._open_request = self._open_request, None
        data = self.left_over + noise + self._spoil(request, reply, fault)
        self.left_over = b""
        size = -(-len(data) // _PIECES) if fault == "split" else len(data)
        for start in range(0, len(data), size):
            if start:
                await asyncio.sleep(_PIECE_PAUSE)
            self._last_reply = time.monotonic()
            request.wire.send(data[start : start + size])
        if fault == "hang_up":
            request.wire.hang_up()

    def _spoil(self, request: _Request, reply: bytes, fault: ReplyFault | None) -> bytes:
        unit_id = request.unit_id
        if fault == "short" and len(reply) > 2:
            reply = bytes([reply[0], max(reply[1] - 2, 0)]) + reply[2:-2]
        elif fault == "wrong_function":
            reply = bytes([reply[0] ^ 7, reply[1]]) + bytes(len(reply) - 2)
        elif fault == "wrong_unit":
            unit_id, reply = (unit_id + 1) % 256, reply[:2] + bytes(len(reply) - 2)
        data = frame(self.protocol, request.head, unit_id, reply)
        if fault == "corrupt":  # on TCP, where the network checks the bytes, the number is hit
            at = 0 if request.head else 3
            return data[:at] + bytes([data[at] ^ 0x40]) + data[at + 1 :]
        return data
