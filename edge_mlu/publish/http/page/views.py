"""The live state as the API's JSON."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from edge_mlu import __version__
from edge_mlu.config.inputs import Input
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.points import DeviceState
from edge_mlu.meters.quantities import QUANTITIES
from edge_mlu.meters.results import NetworkResult, StreamResult
from edge_mlu.publish.http.page.published import group_tags
from edge_mlu.publish.http.page.recent import TREND_FIELDS, Row
from edge_mlu.publish.state import LiveState
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.json_text import known
from edge_mlu.station.tags import Tag
from edge_mlu.store.rows import Entry

Json = dict[str, Any]

_OVERVIEW_FIELDS = (*TREND_FIELDS, "mass_total", "gap_time", "status", "diagnosis")
_TOTALS = [
    {
        "label": quantity.label,
        "tag": quantity.total.name,
        "uncertainty_tag": quantity.uncertainty and quantity.uncertainty.name,
        "optional": not quantity.is_of_every_meter,
    }
    for quantity in QUANTITIES
]
_UNSCANNED = NetworkResult({}, {}, [], [])


def service_status(state: LiveState) -> str:
    return "stalled" if state.is_stalled else "ok" if state.scans else "starting"


class Views:
    """For one configuration. A view is computed when asked for, so a scan spends nothing on it."""

    def __init__(self, state: LiveState, config: StationConfig, tags: Sequence[Tag]) -> None:
        self.config = config
        self._state = state
        self._published = group_tags(state, tags)
        self._meters = {name: self._published["meter", name] for name in config.meters}
        self._networks = {name: self._published["network", name] for name in config.networks}

    def station(self) -> Json:
        any_meter = next(iter(self._meters.values()), None)
        return {
            "service": self._service(),
            "units": any_meter.units(_OVERVIEW_FIELDS) if any_meter else {},
            "meters": [self._meter(name, _OVERVIEW_FIELDS) for name in self._meters],
            "networks": [self._network(name) for name in self._networks],
            "devices": [_device(device) for device in self._state.polling.devices.values()],
        }

    def meter(self, name: str) -> Json:
        config = self.config.meters[name]
        return {
            "service": self._service(),
            "units": self._meters[name].units(),
            **self._meter(name),
            "members": config.members,
            "totals": _TOTALS,
            "budget": self._budget(name),
            **self._inputs(config.inputs),
        }

    def network(self, name: str) -> Json:
        config, results = self.config.networks[name], self._network_result(name).streams
        streams = [self._published["network", name, "stream", s.name] for s in config.streams]
        nodes = {node: self._published["network", name, "node", node] for node in config.node_slots}
        kinds = [self._networks[name], *streams[:1], *list(nodes.values())[:1]]
        return {
            "service": self._service(),
            "units": {field: unit for kind in kinds for field, unit in kind.units().items()},
            **self._network(name),
            "window": config.window,
            "streams": [
                {
                    "name": stream.name,
                    "from": stream.source or None,
                    "to": stream.target or None,
                    "meter": stream.meter,
                    "class": results.get(stream.name, StreamResult()).stream_class or None,
                    "tags": published.values(),
                }
                for stream, published in zip(config.streams, streams, strict=True)
            ],
            "nodes": [{"name": node, "tags": one.values()} for node, one in nodes.items()],
            **self._inputs(config.inputs),
        }

    def trend(self, name: str, interval: float, rows: Iterable[Row], *, in_si: bool) -> Json:
        meter = self._meters[name]
        times, *columns = list(zip(*rows, strict=True)) or [()] * (1 + len(TREND_FIELDS))
        trend = {
            "interval": interval,
            "units": meter.units(TREND_FIELDS),
            "time": [iso_time(time) for time in times],
        }
        for field, column in zip(TREND_FIELDS, columns, strict=True):
            _, tag = meter.tags[field]
            size = tag.metric_scale if in_si and tag.unit != "%" else 1.0
            trend[field] = [known(float(f"{value / size:.7g}")) for value in column]
        return trend

    def _service(self) -> Json:
        state, scan = self._state, self._state.scan
        owners = [*self._meters.values(), *self._networks.values()]
        alarms = sum(owner.alarm_bits().bit_count() for owner in owners)
        return {
            "station": self.config.settings.name,
            "version": __version__,
            "status": service_status(state),
            "scan_time": None if scan is None else iso_time(scan.time),
            "scan_age": None if scan is None else state.monotonic() - state.last_progress,
            "scan_interval": self.config.settings.scan,
            "scan_duration": state.scan_seconds if state.scans else None,
            "scan_overruns": state.overruns,
            "reload_failed": bool(state.reload_problem),
            "active_alarms": None if state.values is None else alarms,
        }

    def _meter(self, name: str, fields: Iterable[str] | None = None) -> Json:
        scan, published = self._state.scan, self._meters[name]
        result = None if scan is None else scan.meters.get(name)
        return {
            "name": name,
            "type": self.config.meters[name].type,
            "tags": published.values(fields),
            "alarms": published.alarms(result.advice if result else {}),
        }

    def _network(self, name: str) -> Json:
        result, published = self._network_result(name), self._networks[name]
        return {
            "name": name,
            "tags": published.values(),
            "alarms": published.alarms(result.advice),
            "suspects": result.suspects,
            "leaks": result.leaks,
        }

    def _network_result(self, name: str) -> NetworkResult:
        scan = self._state.scan
        if scan is None or self._state.is_stalled:
            return _UNSCANNED
        return scan.networks.get(name, _UNSCANNED)

    def _budget(self, name: str) -> dict[str, float]:
        station = self._state.station
        if station is None or not self._meters[name].value("flow_snapshot"):
            return {}
        return {label: part for label, part in station.budget(name).items() if math.isfinite(part)}

    def _inputs(self, entries: Mapping[str, Input]) -> Json:
        """Those that are live, and the devices that they come from."""
        live = {name: (entry, entry.source) for name, entry in entries.items() if entry.source}
        devices = {s.device: self._state.polling.devices[s.device] for _, s in live.values()}
        points = {point.input.key: point for one in devices.values() for point in one.points}
        inputs = [
            {
                "name": name,
                "value": None if self._state.is_stalled else known(points[entry.key].value),
                "unit": entry.unit,
                "device": source.device,
                "problem": devices[source.device].problem or points[entry.key].problem or None,
            }
            for name, (entry, source) in live.items()
        ]
        return {"inputs": inputs, "devices": [_device(device) for device in devices.values()]}


def event(happened: Entry) -> Json:
    return {
        "time": iso_time(happened.time),
        "owner": happened.owner or None,
        "kind": happened.kind,
        "name": happened.name,
        "message": happened.message,
    }


def _device(device: DeviceState) -> Json:
    return {
        "name": device.name,
        "protocol": device.settings.protocol,
        "address": device.settings.address,
        "up": device.up,
        "problem": device.problem or None,
        "write_problem": device.write_problem or None,
        "bad_inputs": device.bad_inputs,
        "polls": device.polls,
        "failed_polls": device.failed_polls,
        "poll_duration": device.poll_seconds if device.up else None,
    }
