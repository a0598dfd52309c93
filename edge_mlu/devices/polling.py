"""Every device of a station, polled together once a scan."""

import asyncio
import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress

from edge_mlu.config.devices import Device
from edge_mlu.config.load import StationConfig
from edge_mlu.config.sources import SUBSTITUTE
from edge_mlu.devices.points import HELD_SCANS, DeviceState, Point, Write
from edge_mlu.devices.poller import Poller
from edge_mlu.devices.protocols import create_poller
from edge_mlu.devices.witnesses import HeartbeatWitness, RequirementWitness, Witness
from edge_mlu.errors import InputError


def check_pollable(config: StationConfig) -> None:
    """Raises InputError for what `replay` can do without, but a live station cannot."""
    of_networks = {
        entry.key: f"networks.{name}.streams.{stream}.mass_flow"
        for name, network in config.networks.items()
        for stream, entry in network.inputs.items()
    }
    for entry in config.read_inputs:
        if entry.source is None:
            raise InputError(
                f"{config.path}: {of_networks.get(entry.key, f'meters.{entry.key}')}",
                "This input has no device, so it can only be replayed.",
                'Add "device" with "register" or "node", or give it a "value".',
            )
    check_links(config)


def check_links(config: StationConfig) -> None:
    """Raises InputError if devices on one link disagree about it."""
    first_at: dict[Hashable, tuple[str, Device]] = {}
    for name, device in config.devices.items():
        first_name, first = first_at.setdefault((type(device), device.endpoint), (name, device))
        for key in device.link_keys:
            if getattr(device, key) != getattr(first, key):
                raise InputError(
                    f"{config.path}: devices.{name}.{key}",
                    f'This differs from "{first_name}", which is on the same link.',
                    "Make them equal, or check the two addresses.",
                )


class Polling:
    """Idle until `prepare`'s result is called. Only `prepare` may run off the event loop."""

    def __init__(self) -> None:
        self.devices: dict[str, DeviceState] = {}  # those that are read or written
        self._pollers: dict[Hashable, Poller] = {}
        self._tasks: dict[Hashable, asyncio.Task[None]] = {}
        self._retiring: set[asyncio.Task[None]] = set()
        self._scan = 1.0

    def prepare(self, config: StationConfig) -> Callable[[], None]:
        """Raises InputError and changes nothing, or returns the step that adopts `config`.

        Take that step between two scans. A link whose settings are the same stays connected.
        """
        check_pollable(config)
        pollers: dict[Hashable, Poller] = {}
        links: dict[str, Hashable] = {}
        for name in _used_devices(config):
            poller = create_poller(config, name)
            links[name] = poller.link_key
            pollers.setdefault(poller.link_key, poller)
        return lambda: self._adopt(config, pollers, links)

    def _adopt(
        self, config: StationConfig, pollers: dict[Hashable, Poller], links: dict[str, Hashable]
    ) -> None:
        self._scan = config.settings.scan
        self.devices = device_states(config, self.devices)
        for key in self._pollers.keys() - pollers.keys():
            task = self._tasks.pop(key)
            task.cancel()
            self._retiring.add(task)
            task.add_done_callback(self._retiring.discard)
        self._pollers = {key: self._pollers.get(key, new) for key, new in pollers.items()}
        for key, poller in self._pollers.items():
            poller.scan = self._scan
            poller.devices = [self.devices[name] for name in links if links[name] == key]
            if key not in self._tasks:
                self._tasks[key] = asyncio.create_task(self._run(poller))

    async def _run(self, poller: Poller) -> None:
        if self._retiring:  # one of them may still hold the serial port
            await asyncio.wait(self._retiring)
        await poller.run()

    async def connect(self, patience: float) -> None:
        """Gives each device time for a first answer, so that a start raises no false alarm."""
        for poller in self._pollers.values():
            poller.start_round()
        await _wait_for_all([poller.polled for poller in self._pollers.values()], patience)

    async def read(self) -> dict[str, float]:
        """One scan's readings by `Input.key`, NaN where bad. Takes at most half a scan."""
        for task in self._tasks.values():
            if task.done():
                task.result()
        prompt = [poller.polled for poller in self._pollers.values() if poller.start_round()]
        await _wait_for_all(prompt, self._scan / 2)
        readings = {}
        for device in self.devices.values():
            if device.quiet_scans > HELD_SCANS and device.up is not False:
                device.mark_down(device.last_failure or "It has not answered for two scans.")
            device.quiet_scans += 1
            for point in device.points:
                if point.scans_left:
                    point.scans_left -= 1
                else:
                    point.value = math.nan
                key = point.input.key
                readings[key] = math.nan if point.is_substitute else point.value
                if point.is_substitute and not math.isnan(point.value):
                    readings[key + SUBSTITUTE] = point.value
        return readings

    def write(self, writes: Mapping[str, list[Write]]) -> None:
        """Queues writes by device. Those not sent by the next scan are dropped."""
        for name, entries in writes.items():
            self.devices[name].writes = entries if self.devices[name].up else []
        for poller in self._pollers.values():
            if any(device.writes for device in poller.devices):
                poller.start_writing()

    async def close(self, patience: float = 2.0) -> None:
        """Lets queued writes finish, then closes every session and connection."""
        await _wait_for_all([poller.written for poller in self._pollers.values()], patience)
        for task in self._tasks.values():
            task.cancel()
        await asyncio.gather(*self._tasks.values(), *self._retiring, return_exceptions=True)
        self._pollers, self._tasks = {}, {}


def device_states(
    config: StationConfig, running: Mapping[str, DeviceState]
) -> dict[str, DeviceState]:
    """Keeps the health of a `running` device, and the reading of an input, that is unchanged."""
    devices = {}
    points: dict[str, list[Point]] = {}
    kept = {}
    for name in _used_devices(config):
        state = running.get(name)
        if state is None or state.settings != config.devices[name]:
            state = DeviceState(name, config.devices[name])
        devices[name], points[name] = state, []
        kept.update({point.input.key: point for point in state.points})
    for entry in config.read_inputs:
        if entry.source is not None:
            point = kept.get(entry.key)
            if point is None or point.input != entry:
                point = Point(entry, entry.source)
            points[entry.source.device].append(point)
    for name, state in devices.items():
        state.writes = []
        state.targets = [place for place in config.publish.write_back if place.device == name]
        if state.points != points[name]:
            state.points = points[name]
            _appoint_witnesses(state)
    return devices


def _appoint_witnesses(device: DeviceState) -> None:
    """Inputs that name the same word share its witness, and a reload keeps what that has seen."""
    settings, known = device.settings, {one.source: one for one in device.witnesses}
    of_all: list[Witness] = []
    if pulse := settings.pulse:
        of_all.append(known.get(pulse[0]) or HeartbeatWitness(*pulse))
    for point in device.points:
        words = (*point.source.require, *settings.require)
        point.witnesses = of_all + [
            known.setdefault(word, RequirementWitness(word)) for word in words
        ]
    device.witnesses = list(dict.fromkeys(w for point in device.points for w in point.witnesses))


def _used_devices(config: StationConfig) -> list[str]:
    used = {entry.source.device for entry in config.read_inputs if entry.source}
    used |= {place.device for place in config.publish.write_back}
    return [name for name in config.devices if name in used]


async def _wait_for_all(events: list[asyncio.Event], patience: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(patience):
            for event in events:
                await event.wait()
