"""The live state as the API's JSON."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

from edge_mlu import __version__
from edge_mlu.alarms.codes import Alarm
from edge_mlu.config.inputs import Input
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.points import DeviceState
from edge_mlu.meters.keying import QUANTITY_OF
from edge_mlu.meters.quantities import MASS, QUANTITIES
from edge_mlu.meters.results import MeterResult, NetworkResult, StreamResult
from edge_mlu.publish.http.page.onsets import Onsets
from edge_mlu.publish.http.page.outages import Outages
from edge_mlu.publish.http.page.published import Json, group_tags
from edge_mlu.publish.http.page.recent import TREND_FIELDS
from edge_mlu.publish.http.page.sales import FLOW_TAGS, FLOWING, Sales
from edge_mlu.publish.http.page.unused import left_out
from edge_mlu.publish.state import LiveState
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.json_text import known
from edge_mlu.station.tags import Tag
from edge_mlu.store.rows import Entry

_OVERVIEW_FIELDS = (*TREND_FIELDS, "mass_total", "gap_time", "status", "diagnosis")
_FLOWS = {
    name: {
        "label": "Mass" if name == MASS.name else FLOWING[name].label,
        "tag": tag,
        "uncertainty_tag": spread,
    }
    for name, (tag, spread) in FLOW_TAGS.items()
}
_TOTALS = [
    {
        "name": quantity.name,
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

    def __init__(
        self,
        state: LiveState,
        config: StationConfig,
        tags: Sequence[Tag],
        onsets: Onsets | None = None,
    ) -> None:
        self.config, self.sales = config, Sales(config)
        self._state, self._onsets = state, onsets or Onsets()
        self._published = group_tags(state, tags)
        self.meters = {name: self._published["meter", name] for name in config.meters}
        self._networks = {name: self._published["network", name] for name in config.networks}

    def station(self) -> Json:
        any_meter, outages = next(iter(self.meters.values()), None), self._outages()
        meters = [self._meter(name, outages, self._main_fields(name)) for name in self.meters]
        fields = dict.fromkeys(field for meter in meters for field in meter["tags"])
        return {
            "service": self._service(),
            "units": any_meter.units(fields) if any_meter else {},
            "flows": _FLOWS,
            "meters": meters,
            "networks": [self._network(name, outages) for name in self._networks],
            "devices": [_device(device) for device in self._state.polling.devices.values()],
        }

    def meter(self, name: str) -> Json:
        config, result, budget = self.config.meters[name], self._result(name), self._budget(name)
        outages = self._outages()
        return {
            "service": self._service(),
            "units": self.meters[name].units(),
            "flows": _FLOWS,
            **self._meter(name, outages),
            "gives": list(self.sales.given_by(name)),
            "bidirectional": self.sales.is_bidirectional(name),
            "wet_gas": "liquid_density" in config.inputs,
            "members": config.members,
            "member_states": [
                self._meter(one, outages, self._main_fields(one)) for one in config.members
            ],
            "totals": _TOTALS,
            "budget": budget,
            **self._inputs(config.inputs, left_out(config, result, budget) if result else ()),
        }

    def network(self, name: str) -> Json:
        config, results = self.config.networks[name], self.network_result(name).streams
        streams = [self._published["network", name, "stream", s.name] for s in config.streams]
        nodes = {node: self._published["network", name, "node", node] for node in config.node_slots}
        kinds = [self._networks[name], *streams[:1], *list(nodes.values())[:1]]
        return {
            "service": self._service(),
            "units": {field: unit for kind in kinds for field, unit in kind.units().items()},
            **self._network(name, self._outages()),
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

    def _service(self) -> Json:
        state, scan = self._state, self._state.scan
        owners = [*self.meters.values(), *self._networks.values()]
        settings = self.config.settings
        now = (
            datetime.fromtimestamp(scan.time, settings.zone)
            if scan
            else datetime.now(settings.zone)
        )
        offset = now.utcoffset()
        alarms = sum(owner.alarm_bits().bit_count() for owner in owners)
        return {
            "station": settings.name,
            "version": __version__,
            "status": service_status(state),
            "scan_time": None if scan is None else iso_time(scan.time),
            "scan_age": None if scan is None else state.monotonic() - state.last_progress,
            "scan_interval": settings.scan,
            "scan_duration": state.scan_seconds if state.scans else None,
            "scan_overruns": state.overruns,
            "reload_failed": bool(state.reload_problem),
            "active_alarms": None if state.values is None else alarms,
            "store_up": state.history is not None and not state.store_fault,
            "timezone": getattr(settings.zone, "key", None),
            "timezone_label": now.tzname(),
            "utc_offset": offset.total_seconds() if offset else 0,
            "contract_hour": settings.contract_hour,
        }

    def _outages(self) -> Outages:
        return Outages(self.config, self._state.polling.devices, self._state.scan)

    def _result(self, meter: str) -> MeterResult | None:
        scan = self._state.scan
        return None if scan is None or self._state.is_stalled else scan.meters.get(meter)

    def _main_fields(self, name: str) -> tuple[str, ...]:
        has_computer = "flow_computer" in self.config.meters[name].inputs
        of_computer = ("flow_computer_deviation", "flow_computer_error") if has_computer else ()
        return (*_OVERVIEW_FIELDS, *FLOW_TAGS[self.sales.sold_by(name)], *of_computer)

    def _meter(self, name: str, outages: Outages, fields: Iterable[str] | None = None) -> Json:
        result, published = self._result(name), self.meters[name]
        advice = result.advice if result else {}
        return {
            "name": name,
            "type": self.config.meters[name].type,
            "sells": self.sales.sold_by(name),
            "tags": published.values(fields),
            "flow_computer": self._flow_computer(name, result),
            "alarms": self._alarms(name, published.alarms(), advice, outages),
        }

    def _flow_computer(self, name: str, result: MeterResult | None) -> Json | None:
        """Its figure, in the station's unit for that quantity."""
        config = self.config.meters[name]
        if (entry := config.inputs.get("flow_computer")) is None:
            return None
        quantity = QUANTITY_OF[entry.dimension] or MASS.name
        _, tag = self.meters[name].tags[FLOW_TAGS[quantity][0]]
        value = known(result.flow_computer / tag.metric_scale) if result else None
        return {
            "quantity": quantity,
            "value": value,
            "unit": tag.unit,
            "tolerance": 100 * config.tolerance,
        }

    def _alarms(
        self, owner: str, active: list[Alarm], advice: Mapping[Alarm, str], outages: Outages
    ) -> list[Json]:
        found = []
        for alarm in active:
            onset = self._onsets.of(owner, name := alarm.name.lower())
            found.append(
                {
                    "name": name,
                    "advice": advice.get(alarm, ""),
                    "raised_as": onset.status.name.lower() if onset and onset.status else None,
                    "since": onset and iso_time(onset.time),
                    "or_earlier": bool(onset and onset.may_be_earlier),
                    "devices": outages.behind(owner, alarm),
                }
            )
        return found

    def _network(self, name: str, outages: Outages) -> Json:
        result, published = self.network_result(name), self._networks[name]
        return {
            "name": name,
            "tags": published.values(),
            "alarms": self._alarms(name, published.alarms(), result.advice, outages),
            "suspects": result.suspects,
            "leaks": result.leaks,
        }

    def network_result(self, name: str) -> NetworkResult:
        scan = self._state.scan
        if scan is None or self._state.is_stalled:
            return _UNSCANNED
        return scan.networks.get(name, _UNSCANNED)

    def _budget(self, name: str) -> dict[str, float]:
        station = self._state.station
        if station is None or not self.meters[name].value("flow_snapshot"):
            return {}
        return {label: part for label, part in station.budget(name).items() if math.isfinite(part)}

    def _inputs(self, entries: Mapping[str, Input], unused: Collection[str] = ()) -> Json:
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
                "left_out": name in unused and not math.isnan(points[entry.key].value),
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
