"""A station: its meters and networks, stepped a scan at a time, by `run` and by `replay`."""

from collections.abc import Mapping
from math import nan
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from edge_mlu.alarms.board import Condition, Conditions
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.load import StationConfig
from edge_mlu.config.meters import members_first
from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.meter import Meter
from edge_mlu.meters.results import Event, MeterResult, Scan
from edge_mlu.meters.rows import RowErrors, RowsAre
from edge_mlu.station.networks.tags import network_tags, network_values
from edge_mlu.station.tags import Tag, meter_tags

if TYPE_CHECKING:
    from edge_mlu.station.networks.run import NetworkRun, Submit

GAP_IN_USUAL_INTERVALS = 10


class Station:
    def __init__(
        self,
        config: StationConfig,
        usual_interval: float | None = None,
        submit: "Submit | None" = None,
        rows_are: RowsAre | None = None,
    ) -> None:
        """`usual_interval` is the spacing of recorded rows; live, it is the scan.

        With `submit`, an executor's, networks are solved beside the scans and not within them.
        """
        settings = config.settings
        self.config = config
        self.store_fault = ""  # while set, every meter raises `store_fault` with this text
        self.service_fault = ""  # the same for `service_fault`
        self._max_gap = settings.max_gap or GAP_IN_USUAL_INTERVALS * (
            usual_interval or settings.scan
        )
        self._meters: dict[str, Meter] = {}
        for meter in members_first(config.meters):
            members = [self._meters[name] for name in meter.members]
            self._meters[meter.name] = Meter(meter, settings, members, usual_interval, rows_are)
        self.tags: list[Tag] = []
        self._getters = []
        for name, meter in config.meters.items():
            tags = meter_tags(meter, settings)
            self.tags += tags
            self._getters.append((name, attrgetter(*(tag.field for tag in tags))))
        self._networks: dict[str, NetworkRun] = {}
        for name, network in config.networks.items():
            from edge_mlu.station.networks import run  # with 30 MB of scipy, so only if needed

            self._networks[name] = run.NetworkRun(network, usual_interval or settings.scan, submit)
            self.tags += network_tags(network, settings)
        self._converted = [
            (index, tag.metric_scale)
            for index, tag in enumerate(self.tags)
            if tag.metric_scale != 1 and tag.unit != "%"
        ]
        self._time: float | None = None
        self._heartbeat = 0

    def unknown_values(self) -> list[float]:
        """What to publish before the first scan. Integers cannot be NaN; their 0 means unknown."""
        return [nan if tag.type.startswith("float") else 0 for tag in self.tags]

    def scan(
        self, time: float, readings: Mapping[str, float], elapsed: float | None = None
    ) -> Scan:
        """Steps every meter, then every network.

        `readings` has a number for each input's key, in that input's own unit; a bad one is
        NaN or absent. `elapsed` is the monotonic time since the last scan, so that a clock
        step cannot reach the totals. Without it, the difference of `time` serves.
        """
        if elapsed is None:
            elapsed = 0.0 if self._time is None else time - self._time
        elapsed = max(elapsed, 0.0)
        self._time = time
        self._heartbeat = (self._heartbeat + 1) % 2**32
        results: dict[str, MeterResult] = {}
        events: list[Event] = []
        incidents: list[Incident] = []
        shared: Conditions = {}
        if self.store_fault:
            shared[Alarm.STORE_FAULT] = Condition(Status.MAINTENANCE, self.store_fault)
        if self.service_fault:
            shared[Alarm.SERVICE_FAULT] = Condition(Status.MAINTENANCE, self.service_fault)
        for meter in self._meters.values():
            meter.estimate(time, elapsed, readings, self._meters, events)
        for name, meter in self._meters.items():
            result = meter.conclude(time, self._max_gap, shared, events, incidents)
            result.heartbeat = self._heartbeat
            results[name] = result
        values: list[float] = []
        for name, getter in self._getters:
            values += getter(results[name])
        balances = {}
        for name, network in self._networks.items():
            balance = network.scan(time, elapsed, self._max_gap, readings, self._meters, events)
            balance.heartbeat = self._heartbeat
            balances[name] = balance
            values += network_values(balance)
        for index, size in self._converted:
            values[index] /= size
        return Scan(time, values, results, events, balances, incidents)

    def reset_baseline(self, meter: str) -> None:
        """At the next scan the meter forgets what it learned, and says so in an event."""
        self._meters[meter].request_reset()

    def set_maintenance(self, meter: str, is_on: bool) -> None:
        """As its `maintenance` input would."""
        self._meters[meter].is_under_maintenance = is_on

    def open_incidents(self) -> list[Incident]:
        """Those that stand, or that have ended so lately that they may yet come back."""
        return [each for meter in self._meters.values() for each in meter.open_incidents()]

    def correct_gap(self, meter: str, seconds: float) -> None:
        """Lengthens or shortens its `gap_time`, once a clock that was wrong has been set."""
        self._meters[meter].correct_gap(seconds)

    def budget(self, meter: str) -> dict[str, float]:
        """Each input's part (% of flow, 95 %) of the snapshot uncertainty at the last scan."""
        return self._meters[meter].budget(self._meters)

    def blind_spots(self, meter: str) -> list[str]:
        """In sentences, how large an error its checks could have missed at the last scan."""
        return self._meters[meter].blind_spots()

    def row_errors(self, meter: str) -> RowErrors:
        """What the spacing of the scans so far may have cost a meter's total."""
        return self._meters[meter].row_errors()

    def save_state(self, meter: str, *, learned: bool = True) -> dict[str, Any]:
        """A meter's totals, and unless `learned` is false its filter, as plain JSON data."""
        return self._meters[meter].save_state(learned)

    def restore_state(self, meter: str, state: Mapping[str, Any]) -> bool:
        """Resumes from `save_state` before the first scan; the time since then becomes a gap.

        Totals always resume. Returns whether the filter did too, which needs the meter's
        definition to be unchanged.
        """
        return self._meters[meter].restore_state(state)

    def save_network(self, network: str) -> dict[str, Any]:
        """Its standing fault, as plain JSON data."""
        return self._networks[network].save()

    def restore_network(self, network: str, state: dict[str, Any]) -> None:
        self._networks[network].restore(state)

    def continue_from(self, running: "Station") -> list[str]:
        """Takes over between two scans. Returns the changed meters, whose filters restart."""
        self._time, self._heartbeat = running._time, running._heartbeat
        self.store_fault, self.service_fault = running.store_fault, running.service_fault
        for name in self._networks.keys() & running._networks.keys():
            self._networks[name].continue_from(running._networks[name])
        return [
            name
            for name, meter in self._meters.items()
            if name in running._meters and not meter.continue_from(running._meters[name])
        ]
