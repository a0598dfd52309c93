"""`check --live`: what each device really answers."""

import asyncio
import logging
import math

from edge_mlu.config.load import StationConfig
from edge_mlu.devices.points import DeviceState, Point
from edge_mlu.devices.survey import implausibility, survey_devices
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
            for line in survey.hints.get(point.input.key, ()):
                print(f"      {line}".rstrip())
    print(f"\n{good} of {total} live inputs are good.")
    return good == total and all(device.up for device in survey.devices.values())


def _describe_device(device: DeviceState) -> str:
    took = f"answers in {device.poll_seconds * 1000:.0f} ms"
    outcome = took if device.up else f"DOWN. {device.problem}"
    return f"{device.name} ({device.settings.label}): {outcome}"


def _describe_point(point: Point, problem: str) -> str:
    figure = f"{point.value:.{15 if point.input.counting else 7}g} {point.input.unit}".rstrip()
    reading = "" if math.isnan(point.value) else f" = {figure}"
    return f"{point.input.key}{reading}: {f'BAD. {problem}' if problem else 'good'}"
