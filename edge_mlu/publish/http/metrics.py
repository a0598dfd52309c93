"""The tags and the service's own health, as Prometheus metrics."""

import math
from collections import defaultdict
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Metric, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, SummaryMetricFamily
from prometheus_client.registry import Collector

from edge_mlu import __version__
from edge_mlu.alarms.codes import Alarm
from edge_mlu.publish.state import LiveState
from edge_mlu.station.tags import Tag

# fmt: off
_PER_DEVICE = (
    ("edge_mlu_device_up", "up", "1 while the device answers"),
    ("edge_mlu_device_bad_inputs", "bad_inputs", "Inputs of the device that have no good reading"),
    ("edge_mlu_device_polls_total", "polls", "Polls of the device"),
    ("edge_mlu_device_failed_polls_total", "failed_polls", "Polls that the device did not answer"),
    ("edge_mlu_device_failed_writes_total", "failed_writes", "Scans whose write-back failed"),
    ("edge_mlu_device_poll_seconds", "poll_seconds", "Time that the last answered poll took"),
)
_OF_THE_BROKER = (
    ("connected", "is_connected", "1 while the broker accepts the connection"),
    ("online", "is_online", "1 while the node is born and publishes"),
    ("failures_total", "failures", "Connections that failed, were refused or were lost"),
    ("skipped_scans_total", "skipped_scans", "Scans not sent because the link was slow"),
    ("sent_bytes_total", "sent_bytes", "Topics and payloads of births and data"),
    ("delivered_timestamp_seconds", "delivered_until", "End of the last minute known to be sent"),
)
# fmt: on
_ALARM_BITS = [(alarm.name.lower(), alarm.value) for alarm in Alarm]


def build_registry(state: LiveState) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(_StateCollector(state))
    ProcessCollector(registry=registry)
    return registry


class _StateCollector(Collector):
    """Reads the state at each scrape, so that a scan spends nothing on metrics."""

    def __init__(self, state: LiveState) -> None:
        self._state = state

    def collect(self) -> Iterator[Metric]:
        yield from self._tag_metrics()
        yield from self._service_metrics()
        yield from self._broker_metrics()
        for name, attribute, description in _PER_DEVICE:
            family = _family(name, description)
            for device in self._state.polling.devices.values():
                family.add_sample(name, {"device": device.name}, getattr(device, attribute) or 0)
            yield family

    def _tag_metrics(self) -> Iterator[Metric]:
        if (values := self._state.values) is None:
            return
        tags, known = self._state.tags, defaultdict[str, list[int]](list)
        for index, value in enumerate(values):
            if math.isfinite(value):
                known[tags[index].metric].append(index)
        alarms = _family("edge_mlu_alarm_active", "1 while the alarm is active")
        for metric, indexes in known.items():  # one at a time, so that each can be written and go
            family = _family(metric, _description(tags[indexes[0]]))
            for index in indexes:
                tag, value = tags[index], values[index]
                labels = dict(tag.labels)
                family.add_sample(metric, labels, value * tag.metric_scale)
                for name, bit in _ALARM_BITS if tag.field == "alarms" else ():
                    alarms.add_sample(alarms.name, labels | {"alarm": name}, int(value) >> bit & 1)
            yield family
        yield alarms

    def _broker_metrics(self) -> Iterator[Metric]:
        for ending, attribute, description in _OF_THE_BROKER:
            if (value := getattr(self._state.broker, attribute, None)) is not None:
                family = _family(name := f"edge_mlu_sparkplug_{ending}", description)
                family.add_sample(name, {}, value)
                yield family

    def _service_metrics(self) -> Iterator[Metric]:
        state = self._state
        info = _family("edge_mlu_station_info", "The station's name and the service's version")
        labels = {"station": state.config.settings.name, "version": __version__}
        info.add_sample(info.name, labels, 1)
        yield info
        yield CounterMetricFamily("edge_mlu_scans_total", "Scans since the start", state.scans)
        yield CounterMetricFamily(
            "edge_mlu_scan_overruns_total", "Scans skipped for lack of time", state.overruns
        )
        yield SummaryMetricFamily(
            "edge_mlu_scan_duration_seconds",
            "Time from a scan's tick until its values are published",
            state.scans,
            state.scan_seconds_sum,
        )
        if state.scan is not None:
            yield GaugeMetricFamily(
                "edge_mlu_last_scan_timestamp_seconds", "Time of the last scan", state.scan.time
            )
        yield GaugeMetricFamily(
            "edge_mlu_reload_failed",
            "1 while the last reload was refused",
            bool(state.reload_problem),
        )
        if state.history is not None:
            yield GaugeMetricFamily(
                "edge_mlu_store_up",
                "1 while totals are stored and published",
                not state.store_fault,
            )
            if use := state.history.disk_use():
                yield GaugeMetricFamily("edge_mlu_store_bytes", "Size of the store", use[0])
                yield GaugeMetricFamily("edge_mlu_store_free_bytes", "Room on its disk", use[1])
        if state.certificate_expiry is not None:
            yield GaugeMetricFamily(
                "edge_mlu_certificate_expiry_timestamp_seconds",
                "When the first of the station's own OPC UA certificates expires",
                state.certificate_expiry,
            )


def _description(tag: Tag) -> str:
    codes = ", ".join(f"{code} {word}" for code, word in enumerate(tag.words or ()))
    return f"{tag.description}: {codes}" if codes else tag.description


def _family(name: str, description: str) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    return kind(name, description)
