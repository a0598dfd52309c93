"""Merges a device's inputs and write-backs into as few requests as it allows."""

import struct
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.devices.numbers import pack, unpack
from edge_mlu.devices.points import Polled, Write

READ_FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
_MOST_WRITTEN_REGISTERS = 123
_ADDRESSES = 65536

Shape = tuple[int, int]  # a reply's function and count of bytes: all that it says of its request


class Read(NamedTuple):
    function: int
    register_size: int  # in bytes; 0 for coils and discrete inputs
    start: int
    length: int  # in registers or bits

    @property
    def request(self) -> bytes:
        return struct.pack(">BHH", self.function, self.start, self.length)

    @property
    def data_size(self) -> int:
        return self.length * self.register_size or (self.length + 7) // 8

    @property
    def shape(self) -> Shape:
        return self.function, self.data_size


@dataclass(slots=True, eq=False)
class Block:
    device: ModbusDevice
    members: list[Polled]  # of one table and register size, by rising address
    refused: bool = False
    # Where it may take in registers that it does not need, to get a size of its own.
    open_sides: tuple[str, ...] = ("after", "before")
    needed: Read = field(init=False)
    read: Read = field(init=False)
    answered: Read | None = None  # the last read of it that the device served

    def __post_init__(self) -> None:
        function, size, first = _position(self.members[0], self.device)
        stop = max(member.source.registers(self.device).stop for member in self.members)
        self.needed = self.read = Read(function, size, first, stop - first)

    @property
    def is_widened(self) -> bool:
        return self.read != self.needed

    def wider_reads(self) -> Iterator[Read]:
        """Narrowest first. A device may refuse a read that ends in the middle of a float."""
        needed, device = self.needed, self.device
        size = needed.register_size
        step = max(member.source.size for member in self.members) // size if size else 8
        room = min(device.max_hole, _most_in_a_read(device, size) - needed.length)
        for side in self.open_sides:
            for extra in range(step, room + 1, step):
                start = needed.start - (extra if side == "before" else 0)
                if 0 <= start <= _ADDRESSES - needed.length - extra:
                    yield needed._replace(start=start, length=needed.length + extra)

    def close_side(self) -> None:
        """The one on which the present read is widened."""
        side = "after" if self.read.start == self.needed.start else "before"
        self.open_sides = tuple(other for other in self.open_sides if other != side)

    def number_of(self, member: Polled, read: Read, data: bytes) -> tuple[float, str]:
        """What the member holds in the reply to `read`, and its type."""
        source = member.source
        index = (source.address or 0) - read.start
        if source.is_coil:
            return data[index // 8] >> index % 8 & 1, "bool"
        at = index * read.register_size
        held = data[at : at + source.size]
        return unpack(held, source.type, source.order(self.device)), source.type

    def split(self) -> list["Block"]:
        """Two blocks, parted at the widest hole or else in the middle; none if it is one value."""
        spans = [member.source.registers(self.device) for member in self.members]
        cuts = [index for index in range(1, len(spans)) if spans[index] != spans[index - 1]]
        if not cuts:
            return []
        cut = max(
            cuts, key=lambda at: (spans[at].start - spans[at - 1].stop, -abs(2 * at - len(spans)))
        )
        return [Block(self.device, self.members[:cut]), Block(self.device, self.members[cut:])]


def plan_blocks(device: ModbusDevice, members: Iterable[Polled]) -> list[Block]:
    groups: list[list[Polled]] = []
    kind, first, stop = None, 0, 0
    for member in sorted(members, key=lambda member: _position(member, device)):
        function, size, start = _position(member, device)
        end = member.source.registers(device).stop
        most = _most_in_a_read(device, size)
        if kind != (function, size) or start - stop > device.max_hole or end - first > most:
            groups.append([])
            kind, first, stop = (function, size), start, end
        groups[-1].append(member)
        stop = max(stop, end)
    return [Block(device, group) for group in groups]


def share_out_sizes(blocks: Iterable[Block]) -> None:
    """Widens reads until no two have replies of one shape, as far as they have room."""
    options = {block: list(block.wider_reads()) for block in blocks}
    taken: set[Shape] = set()
    crowded = []
    for block in sorted(options, key=lambda block: len(options[block])):
        if block.needed.shape in taken:
            crowded.append(block)
        block.read = block.needed
        taken.add(block.read.shape)
    for block in crowded:
        block.read = next((one for one in options[block] if one.shape not in taken), block.needed)
        taken.add(block.read.shape)


def marker_read(blocks: list[Block], taken: Collection[Shape]) -> Read:
    """The shortest read at a place that the device is known to have, whose shape is not taken."""
    longest = max((block.needed for block in blocks), key=lambda read: read.data_size)
    candidates = (longest._replace(length=length) for length in count(1))
    return next(read for read in candidates if read.shape not in taken)


@dataclass(slots=True)
class WriteRun:
    register_size: int
    start: int
    data: bytes
    is_heartbeat: bool

    @property
    def count(self) -> int:
        return len(self.data) // self.register_size

    def requests(self, function: int) -> Iterator[tuple[bytes, bytes]]:
        """Each with the reply that confirms it."""
        if function == 16:
            head = struct.pack(">BHH", function, self.start, self.count)
            yield head + bytes([len(self.data)]) + self.data, head
            return
        for index in range(self.count):
            word = self.data[2 * index : 2 * index + 2]
            request = struct.pack(">BH", function, self.start + index) + word
            yield request, request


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


def _most_in_a_read(device: ModbusDevice, register_size: int) -> int:
    return device.max_read * 2 // (register_size or 2)


def _position(member: Polled, device: ModbusDevice) -> tuple[int, int, int]:
    source = member.source
    size = 0 if source.is_coil else source.register_size(device)
    return READ_FUNCTIONS[source.table], size, source.address or 0
