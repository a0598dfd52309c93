"""A station as Sparkplug sees it: its devices, their metrics, and the names of both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args, get_type_hints
from urllib.parse import quote

from edge_mlu.config.load import StationConfig
from edge_mlu.config.publish import is_fit_for_topic
from edge_mlu.publish.sparkplug.payloads import Metric, Sample
from edge_mlu.publish.sparkplug.schema import DataType
from edge_mlu.station.tags import Tag
from edge_mlu.store.rows import PERIODS, RECORD_COLUMNS, Period, Record, TrendPoint
from edge_mlu.store.units import ColumnUnit, column_unit

# Decoders disagree on which field holds a UInt32, and none on an Int64.
_TAG_TYPES = {"uint16": DataType.UINT16, "uint32": DataType.INT64}
_IN_THE_NAME = ("meter", "period")
_TIMES = ("start_time", "end_time")


@dataclass(frozen=True, slots=True)
class Layout:
    """Two are equal if a birth under one holds for the other."""

    live: dict[str, list[tuple[int, Metric]]]  # by meter or network, with each tag's index
    meters: frozenset[str]
    records: dict[Period, dict[str, tuple[Metric, ColumnUnit]]]  # by column
    minutes: dict[str, tuple[Metric, ColumnUnit]]

    def of_record(self, record: Record, *, is_historical: bool = False) -> list[Sample]:
        cells, samples = record.cells(), []
        for column, (metric, unit) in self.records[record.period].items():
            value = cells[column]
            shown = unit.of_stored(value) if isinstance(value, float) else value
            samples.append(Sample(metric, record.end_time, shown, is_historical))
        return samples

    def of_no_record(self, period: Period, time: float) -> list[Sample]:
        return [Sample(metric, time, None) for metric, _ in self.records[period].values()]

    def of_minute(self, time: float, point: TrendPoint | None) -> list[Sample]:
        samples = []
        for column, (metric, unit) in self.minutes.items():
            value = getattr(point, column, None)
            shown = None if value is None else unit.of_stored(value)
            samples.append(Sample(metric, time, shown, is_historical=True))
        return samples


def layout_of(config: StationConfig, tags: Sequence[Tag]) -> Layout:
    live: dict[str, list[tuple[int, Metric]]] = {}
    shared: dict[Metric, Metric] = {}  # most meters have the same
    for index, tag in enumerate(tags):
        metric = Metric(escaped(tag.field), _TAG_TYPES.get(tag.type, DataType.DOUBLE), tag.unit)
        live.setdefault(tag.owner, []).append((index, shared.setdefault(metric, metric)))

    def column(name: str, folder: str = "") -> tuple[Metric, ColumnUnit]:
        unit = column_unit(name, config.settings)
        return Metric(folder + name, _type_of(name), unit.name), unit

    columns = [name for name in RECORD_COLUMNS if name not in _IN_THE_NAME]
    records = {period: {name: column(name, f"{period}/") for name in columns} for period in PERIODS}
    # A host takes no metric that it has not seen in a birth.
    fields = {tag.field for tag in tags if tag.owner in config.meters}
    minutes = {name: column(name) for name in TrendPoint._fields if name in fields}
    return Layout(live, frozenset(config.meters), records, minutes)


def escaped(name: str) -> str:
    """As in a URL, and "%" too, so that no two names become one."""
    return "".join(c if is_fit_for_topic(c) and c != "%" else quote(c, safe="") for c in name)


def _type_of(column: str) -> DataType:
    if column in _TIMES:
        return DataType.DATETIME
    hint = get_type_hints(Record).get(column, float)
    kinds = {hint, *get_args(hint)}
    if float in kinds:
        return DataType.DOUBLE
    return DataType.INT64 if kinds & {int, bool} else DataType.STRING
