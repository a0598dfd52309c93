"""Chooses what is written back into devices. Their pollers send it, on the link they hold."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

from edge_mlu.config.devices import Device, ModbusDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.config.locations import Readable
from edge_mlu.config.publish import WriteBack
from edge_mlu.config.tables import BadKeyError
from edge_mlu.devices.numbers import to_held
from edge_mlu.devices.points import Write
from edge_mlu.errors import InputError, suggest
from edge_mlu.meters.results import Scan
from edge_mlu.publish.publisher import Publisher
from edge_mlu.station.tags import Tag


@dataclass(frozen=True, slots=True)
class _Target:
    place: WriteBack
    index: int
    tag: Tag


class WriteBackPlan:
    def __init__(self, config: StationConfig, tags: Sequence[Tag]) -> None:
        """Raises InputError for an entry that is wrong, or would overwrite something."""
        indices = {tag.name: index for index, tag in enumerate(tags)}
        taken = _cells_that_are_read(config)
        self._targets: list[_Target] = []
        for number, place in enumerate(config.publish.write_back, 1):
            try:
                _check(place, config, indices, taken)
            except BadKeyError as error:
                key = "".join(f", {part}" for part in error.path)
                where = f"{config.path}: publish.write_back, entry {number}{key}"
                raise InputError(where, str(error)) from None
            self._targets.append(_Target(place, indices[place.tag], tags[indices[place.tag]]))
        self._targets.sort(key=lambda target: target.tag.field == "heartbeat")
        beating = {one.place.device for one in self._targets if one.tag.field == "heartbeat"}
        for target in self._targets:
            if target.place.device not in beating:
                beat = next(tag.name for tag in tags if tag.field == "heartbeat")
                raise InputError(
                    f"{config.path}: publish.write_back",
                    f'Device "{target.place.device}" could not tell when its values go stale.',
                    f'Add an entry for it with tag = "{beat}".',
                )

    def writes(self, values: Sequence[float]) -> dict[str, list[Write]]:
        by_device: dict[str, list[Write]] = {}
        for target in self._targets:
            write = Write(target.place, values[target.index], target.tag.field == "heartbeat")
            by_device.setdefault(target.place.device, []).append(write)
        return by_device

    def farewell(self) -> dict[str, list[Write]]:
        """For a service that stops: every value unknown, and the heartbeat left standing."""
        by_device: dict[str, list[Write]] = {}
        for target in self._targets:
            if target.tag.field != "heartbeat":
                write = Write(target.place, 0 if target.tag.words else math.nan)
                by_device.setdefault(target.place.device, []).append(write)
        return by_device


class WriteBackPublisher(Publisher):
    _plan: WriteBackPlan | None = None

    def prepare(self, config: StationConfig, tags: Sequence[Tag]) -> Callable[[], None]:
        plan = WriteBackPlan(config, tags)

        def adopt() -> None:
            self._plan = plan

        return adopt

    async def publish(self, scan: Scan) -> None:
        if self._plan is not None and (writes := self._plan.writes(scan.values)):
            self.state.polling.write(writes)

    async def close(self) -> None:
        if self._plan is not None:
            self.state.polling.write(self._plan.farewell())


def _cells_that_are_read(config: StationConfig) -> dict[Hashable, str]:
    read: list[tuple[Device, Readable, str]] = []
    for name, device in config.devices.items():
        words: list[Readable] = [*device.require, *([device.pulse[0]] if device.pulse else [])]
        read += [(device, word, f'a status word of "{name}" is read') for word in words]
    for entry in config.read_inputs:
        if (source := entry.source) is not None:
            device, use = config.devices[source.device], f"the input {entry.key} is read"
            read += [(device, location, use) for location in (source, *source.require)]
    return {
        cell: use
        for device, location, use in read
        if location.table == "holding"
        for cell in device.cells(location)
    }


def _check(
    place: WriteBack, config: StationConfig, indices: dict[str, int], taken: dict[Hashable, str]
) -> None:
    place.check_against(config.devices)
    if place.tag not in indices:
        raise BadKeyError("tag", f'There is no tag "{place.tag}". {suggest(place.tag, indices)}')
    unknown = place.unknown_value
    if unknown is not None and place.node is None and to_held(unknown, place.type, None) != unknown:
        raise BadKeyError("unknown_value", f"A {place.type} cannot hold this. Choose another.")
    device = config.devices[place.device]
    if isinstance(device, ModbusDevice) and device.write_function == 6 and place.size > 2:
        raise BadKeyError(
            "type",
            f"Function 6 writes one register, so a {place.type} could be read half written. "
            'Use type = "int16" or "uint16", with a "scale".',
        )
    for cell in place.cells(device):
        if cell in taken:
            raise BadKeyError((), f"This is where {taken[cell]}. Choose a place that is free.")
        taken[cell] = f"{place.tag} is written"
