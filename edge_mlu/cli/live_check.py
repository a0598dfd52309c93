"""`check --live`: what each device really answers."""

import asyncio
import logging
import math
from typing import get_args

from edge_mlu.config.devices import ByteOrder, ModbusDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.numbers import unpack
from edge_mlu.devices.points import DeviceState, Point
from edge_mlu.devices.survey import implausibility, survey_devices, wire_address
from edge_mlu.service.logs import configure_logging


def check_live(config: StationConfig) -> bool:
    """Reads every input once and prints it. Returns whether all of them were good."""
    configure_logging(logging.ERROR)
    survey = asyncio.run(survey_devices(config))
    good = total = 0
    for device in survey.devices.values():
        print(f"\n{_describe_device(device)}")
        for point in device.points:
            problem = (
                (point.problem or implausibility(point)) if device.up else "Its device is down."
            )
            total += 1
            good += not problem
            print(f"  {_describe_point(point, problem)}")
            if isinstance(device.settings, ModbusDevice):
                nearby = survey.nearby.get(point.input.key, {})
                for line in _register_lines(point, device.settings, nearby):
                    print(f"      {line}".rstrip())
    print(f"\n{good} of {total} live inputs are good.")
    return good == total and all(device.up for device in survey.devices.values())


def _describe_device(device: DeviceState) -> str:
    settings = device.settings
    unit = f", unit {settings.unit_id}" if isinstance(settings, ModbusDevice) else ""
    took = f"answers in {device.poll_seconds * 1000:.0f} ms"
    outcome = took if device.up else f"DOWN. {device.problem}"
    return f"{device.name} ({settings.protocol} {settings.address}{unit}): {outcome}"


def _describe_point(point: Point, problem: str) -> str:
    reading = "" if math.isnan(point.value) else f" = {point.value:.7g} {point.input.unit}".rstrip()
    return f"{point.input.key}{reading}: {f'BAD. {problem}' if problem else 'good'}"


def _register_lines(
    point: Point, device: ModbusDevice, nearby: dict[int, bytes | None]
) -> list[str]:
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
    if (meant := wire_address(point)) is not None:
        lines.append(f"If {source.address} comes from a manual, write register = {meant}.")
    return lines
