"""What the registers at and beside each input hold, for commissioning."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import get_args

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.config.locations import ByteOrder
from edge_mlu.devices.modbus.blocks import READ_FUNCTIONS, Read
from edge_mlu.devices.modbus.link import RefusedError
from edge_mlu.devices.numbers import unpack
from edge_mlu.devices.points import LinkError, Point

Fetch = Callable[[Read], Awaitable[bytes]]
Nearby = dict[int, bytes | None]  # by address: the bytes that an input would get there, if any

# Manuals count from 1 and put the table's digit in front: holding register 40001 is address 0.
_MANUAL_ORIGINS = {"holding": 40001, "input": 30001, "discrete": 10001}


async def describe_surroundings(
    points: Sequence[Point], device: ModbusDevice, fetch: Fetch
) -> dict[str, list[str]]:
    found: dict[Point, Nearby] = {point: {} for point in points}
    # After a silence, a late reply could be shown at the wrong address.
    with suppress(LinkError):
        for point, nearby in found.items():
            if not point.source.is_coil:
                await _read_nearby(point, device, fetch, nearby)
    return {point.input.key: _register_lines(point, device, found[point]) for point in points}


async def _read_nearby(point: Point, device: ModbusDevice, fetch: Fetch, into: Nearby) -> None:
    source = point.source
    own = source.registers(device)
    function, size = READ_FUNCTIONS[source.table], source.register_size(device)
    for address in (own.start, own.start - 1, own.start + 1, _wire_address(point)):
        if address is not None and 0 <= address <= 65536 - len(own):
            try:
                into[address] = await fetch(Read(function, size, address, len(own)))
            except RefusedError:
                into[address] = None


def _wire_address(point: Point) -> int | None:
    """The address that is meant, if the input's register looks copied from a manual."""
    written, origin = point.source.address or 0, _MANUAL_ORIGINS.get(point.source.table)
    return written - origin if origin and origin <= written < origin + 9999 else None


def _register_lines(point: Point, device: ModbusDevice, nearby: Nearby) -> list[str]:
    """The number at and beside the input's address, in every order. A star marks the one used."""
    if not nearby:
        return []
    source = point.source
    orders: tuple[ByteOrder, ...] = get_args(ByteOrder)
    used = (source.address, source.order(device))
    width = max(5 * source.size // 2, 6)
    lines = [f"{'register':>8}  {'words':<{width}}" + "".join(f"{o:>15} " for o in orders)]
    for address, data in sorted(nearby.items()):
        cells = "refused"
        if data is not None:
            cells = f"{data.hex(' ', 2).upper():<{width}}"
            for order in orders:
                mark = "*" if (address, order) == used else " "
                cells += f"{unpack(data, source.type, order):>15.7g}{mark}"
        lines.append(f"{address:>8}  {cells}")
    if (meant := _wire_address(point)) is not None:
        lines.append(f"If {source.address} comes from a manual, write register = {meant}.")
    return lines
