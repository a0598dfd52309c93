"""Merges a device's inputs and write-backs into as few requests as it allows."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.devices.numbers import pack, unpack
from edge_mlu.devices.points import Point, Write

READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_MOST_WRITTEN_REGISTERS = 123
_LAST_ENRON_SHORT = 4999


@dataclass(frozen=True, slots=True)
class Read:
    function: int
    register_size: int  # in bytes; 0 for coils and discrete inputs
    start: int
    count: int

    @property
    def request(self) -> bytes:
        return struct.pack(">BHH", self.function, self.start, self.count)

    @property
    def data_size(self) -> int:
        return self.count * self.register_size or (self.count + 7) // 8


@dataclass(slots=True, eq=False)
class Block:
    device: ModbusDevice
    points: list[Point]  # of one table and register size, by rising address
    refused: bool = False
    read: Read = field(init=False)

    def __post_init__(self) -> None:
        function, size, first = _position(self.points[0], self.device)
        stop = max(point.source.registers(self.device).stop for point in self.points)
        self.read = Read(function, size, first, stop - first)

    def deliver(self, data: bytes) -> None:
        for point in self.points:
            source = point.source
            index = (source.address or 0) - self.read.start
            if source.is_coil:
                point.accept(data[index // 8] >> index % 8 & 1, "bool")
            else:
                at = index * self.read.register_size
                order = source.order(self.device)
                point.accept(unpack(data[at : at + source.size], source.type, order), source.type)

    def split(self) -> list["Block"]:
        """Two blocks, parted at the widest hole or else in the middle; none if it is one value."""
        spans = [point.source.registers(self.device) for point in self.points]
        cuts = [index for index in range(1, len(spans)) if spans[index] != spans[index - 1]]
        if not cuts:
            return []
        cut = max(
            cuts, key=lambda at: (spans[at].start - spans[at - 1].stop, -abs(2 * at - len(spans)))
        )
        return [Block(self.device, self.points[:cut]), Block(self.device, self.points[cut:])]


def plan_blocks(device: ModbusDevice, points: Iterable[Point]) -> list[Block]:
    groups: list[list[Point]] = []
    kind, first, stop = None, 0, 0
    for point in sorted(points, key=lambda point: _position(point, device)):
        function, size, start = _position(point, device)
        end = point.source.registers(device).stop
        most = device.max_read * 2 // (size or 2)
        if kind != (function, size) or start - stop > device.max_hole or end - first > most:
            groups.append([])
            kind, first, stop = (function, size), start, end
        groups[-1].append(point)
        stop = max(stop, end)
    return [Block(device, group) for group in groups]


def heartbeat_read(device: ModbusDevice) -> Read | None:
    if (register := device.heartbeat_register) is None:
        return None
    is_wide = device.enron and register > _LAST_ENRON_SHORT
    return Read(READ_FUNCTIONS["holding"], 4 if is_wide else 2, register, 1)


def marker_read(device: ModbusDevice, blocks: list[Block]) -> Read:
    """A read whose reply has a size that no other has, so that it cannot be mistaken."""
    reads = [*(block.read for block in blocks), *filter(None, [heartbeat_read(device)])]
    longest = max(reads, key=lambda read: read.data_size)
    sizes = {read.data_size for read in reads if read.function == longest.function}
    candidates = (
        Read(longest.function, longest.register_size, longest.start, count)
        for count in range(1, 2001)
    )
    return next(read for read in candidates if read.data_size not in sizes)


@dataclass(slots=True)
class WriteRun:
    register_size: int
    start: int
    data: bytes
    is_heartbeat: bool

    @property
    def count(self) -> int:
        return len(self.data) // self.register_size


def plan_writes(device: ModbusDevice, writes: Iterable[Write]) -> list[WriteRun]:
    """Joins only what touches, so that no other register is written. Heartbeats go last, alone."""
    runs: list[WriteRun] = []
    most = 2 * min(device.max_read, _MOST_WRITTEN_REGISTERS)
    for write in sorted(writes, key=lambda write: (write.is_heartbeat, write.place.address)):
        place, last = write.place, runs[-1] if runs else None
        data = pack(write.held_as(place.type), place.type, place.order(device))
        run = WriteRun(place.register_size(device), place.address or 0, data, write.is_heartbeat)
        if (
            last is not None
            and not run.is_heartbeat
            and (last.register_size, last.start + last.count) == (run.register_size, run.start)
            and len(last.data + data) <= most
        ):
            last.data += data
        else:
            runs.append(run)
    return runs


def _position(point: Point, device: ModbusDevice) -> tuple[int, int, int]:
    source = point.source
    size = 0 if source.is_coil else source.register_size(device)
    return READ_FUNCTIONS[source.table], size, source.address or 0
