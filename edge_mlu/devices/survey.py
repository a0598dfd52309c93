"""Reads every input once, for commissioning."""

import asyncio
import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.modbus.blocks import READ_FUNCTIONS, Read
from edge_mlu.devices.modbus.link import RefusedError
from edge_mlu.devices.modbus.poller import ModbusPoller
from edge_mlu.devices.points import DeviceState, LinkError, Point
from edge_mlu.devices.poller import Poller
from edge_mlu.devices.polling import check_pollable, create_poller, device_states
from edge_mlu.metrology import units

# Manuals count from 1 and put the table's digit in front: holding register 40001 is address 0.
_MANUAL_ORIGINS = {"holding": 40001, "input": 30001, "discrete": 10001}
# In SI. Wide enough for any skid, yet a float read in the wrong order rarely lands inside.
_PLAUSIBLE = {
    units.DP: (1e-6, 1e8),
    units.PRESSURE: (100.0, 3e8),
    units.TEMPERATURE: (10.0, 1500.0),
    units.DENSITY: (0.01, 3e4),
    units.MASS_FLOW: (1e-12, 1e6),
    units.VOLUME_FLOW: (1e-12, 1e4),
}
_MAY_BE_ZERO_OR_NEGATIVE = (units.DP, units.MASS_FLOW, units.VOLUME_FLOW)


@dataclass(slots=True)
class Survey:
    devices: dict[str, DeviceState]
    # By input key, then by address: the bytes that the input would get there, if any.
    nearby: dict[str, dict[int, bytes | None]] = field(default_factory=dict)


async def survey_devices(config: StationConfig) -> Survey:
    """Writes nothing."""
    check_pollable(config)
    survey = Survey(device_states(config, {}))
    pollers: dict[Hashable, Poller] = {}
    for name, device in survey.devices.items():
        poller = create_poller(config, name)
        pollers.setdefault(poller.link_key, poller).devices.append(device)
    await asyncio.gather(*(_survey_link(poller, survey) for poller in pollers.values()))
    return survey


def wire_address(point: Point) -> int | None:
    """The address that is meant, if the input's register looks copied from a manual."""
    written, origin = point.source.address or 0, _MANUAL_ORIGINS.get(point.source.table)
    return written - origin if origin and origin <= written < origin + 9999 else None


def implausibility(point: Point) -> str:
    """Why a reading that the device gave cannot be real, with the mend; or ""."""
    entry = point.input
    value = point.value * entry.scale + entry.offset
    if entry.dimension in _MAY_BE_ZERO_OR_NEGATIVE:
        value = abs(value) or math.nan
    lowest, highest = _PLAUSIBLE.get(entry.dimension, (-1e15, 1e15))
    span = entry.errors.span
    if value < lowest or value > highest or 0 < abs(point.value) < 1e-20:
        return f"This is no real {entry.dimension.name}. Check the address, order and unit."
    if span is not None and value > 1.1 * span:
        return "This is far over its span. Check the address, order and unit."
    return ""


async def _survey_link(poller: Poller, survey: Survey) -> None:
    try:
        for device in poller.devices:
            await poller.poll(device, device.settings.timeout)
        if isinstance(poller, ModbusPoller):
            for device in poller.devices:
                # After a silence, a late reply could be shown at the wrong address.
                with suppress(LinkError):
                    for point in device.points if device.up else ():
                        await _look_around(poller, device, point, survey)
    finally:
        await poller.disconnect()


async def _look_around(
    poller: ModbusPoller, device: DeviceState, point: Point, survey: Survey
) -> None:
    settings, source = device.settings, point.source
    assert isinstance(settings, ModbusDevice)
    if source.is_coil:
        return
    own = source.registers(settings)
    addresses = [own.start, own.start - 1, own.start + 1, wire_address(point)]
    found = survey.nearby.setdefault(point.input.key, {})
    for address in addresses:
        if address is not None and 0 <= address <= 65536 - len(own):
            function, size = READ_FUNCTIONS[source.table], source.register_size(settings)
            try:
                read = Read(function, size, address, len(own))
                found[address] = await poller.fetch(settings, read, settings.timeout)
            except RefusedError:
                found[address] = None
