"""Which alarms only repeat that a device is down, so that the page can say that once."""

import math
from collections.abc import Iterable, Mapping

from edge_mlu.alarms.codes import Alarm
from edge_mlu.config.inputs import Input
from edge_mlu.config.load import StationConfig
from edge_mlu.config.meter_rules import SIGNALS
from edge_mlu.devices.points import DeviceState
from edge_mlu.meters.results import Scan

_OF_LOST_READINGS = (Alarm.FLOW_UNKNOWN, Alarm.INPUT_LOST, Alarm.MEMBER_FAULT)
_NOT_IN_THE_FLOW = ("flow_computer", "speed_of_sound", "heating_value", *SIGNALS)


class Outages:
    """At one moment. An alarm that may also have another cause is laid to no device."""

    def __init__(
        self, config: StationConfig, devices: Mapping[str, DeviceState], scan: Scan | None
    ) -> None:
        self._config, self._results = config, scan.meters if scan else {}
        self._down = {name for name, device in devices.items() if device.up is False}
        others = [d for name, d in devices.items() if self._down and name not in self._down]
        self._bad = {p.input.key for d in others for p in d.points if math.isnan(p.value)}

    def behind(self, owner: str, alarm: Alarm) -> list[str]:
        if not self._down or alarm not in _OF_LOST_READINGS:
            return []
        if network := self._config.networks.get(owner):
            if alarm != Alarm.INPUT_LOST:
                return []
            members = [name for name in network.meters if Alarm.FLOW_UNKNOWN in self._alarms(name)]
            return self._behind(network.inputs.values(), members)
        meter = self._config.meters[owner]
        passed_over = _NOT_IN_THE_FLOW if alarm == Alarm.FLOW_UNKNOWN else ()
        inputs = [entry for name, entry in meter.inputs.items() if name not in passed_over]
        if alarm == Alarm.INPUT_LOST:
            return self._behind(inputs, ())
        return self._behind(() if alarm == Alarm.MEMBER_FAULT else inputs, meter.members)

    def _behind(self, inputs: Iterable[Input], members: Iterable[str]) -> list[str]:
        found = set()
        for entry in inputs:
            if entry.key in self._bad:
                return []
            if entry.source and entry.source.device in self._down:
                found.add(entry.source.device)
        for member in members:
            for alarm in self._alarms(member):
                if not (devices := self.behind(member, alarm)):
                    return []
                found.update(devices)
        return sorted(found)

    def _alarms(self, meter: str) -> list[Alarm]:
        return list(self._results[meter].advice) if meter in self._results else []
