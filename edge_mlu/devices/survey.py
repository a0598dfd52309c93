"""Reads every input once, for commissioning."""

import asyncio
import math
from collections.abc import Hashable
from dataclasses import dataclass, field

from edge_mlu.config.load import StationConfig
from edge_mlu.devices.points import DeviceState, Point
from edge_mlu.devices.poller import Poller
from edge_mlu.devices.polling import check_pollable, device_states
from edge_mlu.devices.protocols import create_poller
from edge_mlu.metrology import units

# In SI. Wide enough for any skid, yet a float read in the wrong order rarely lands inside.
_PLAUSIBLE = {
    units.DP: (1e-6, 1e8),
    units.PRESSURE: (100.0, 3e8),
    units.TEMPERATURE: (10.0, 1500.0),
    units.DENSITY: (0.01, 3e4),
    units.STANDARD_DENSITY: (0.01, 3e4),
    units.MASS_FLOW: (1e-12, 1e6),
    units.VOLUME_FLOW: (1e-12, 1e4),
    units.STANDARD_VOLUME_FLOW: (1e-12, 1e6),
}
_MAY_BE_ZERO_OR_NEGATIVE = (
    units.DP,
    units.MASS_FLOW,
    units.VOLUME_FLOW,
    units.STANDARD_VOLUME_FLOW,
)
_NO_COUNT = "This is no real count. Check the address, type and order."


@dataclass(slots=True)
class Survey:
    devices: dict[str, DeviceState]
    hints: dict[str, list[str]] = field(default_factory=dict)  # by input key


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


def implausibility(point: Point) -> str:
    """Why a reading that the device gave cannot be real, with the mend; or ""."""
    entry = point.input
    if entry.counting:  # its kind and span are those of its rate, which one reading cannot show
        rollover = entry.counting.rollover
        if rollover and point.value * entry.scale > rollover * (1 + 1e-9):
            return "This is over its rollover. Check that, the address and the order."
        return _NO_COUNT * (point.value < 0 or 0 < point.value < 1e-20 or point.value > 1e19)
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
        for device in poller.devices:
            if device.up:
                survey.hints |= await poller.look_around(device)
    finally:
        await poller.disconnect()
