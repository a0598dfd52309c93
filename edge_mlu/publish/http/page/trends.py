"""Flow through time, from scans, minute means or hourly records; as JSON and as CSV."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from edge_mlu.config.settings import Settings
from edge_mlu.meters.quantities import DIFFERENCE, MASS, REVERSE, TRADITIONAL
from edge_mlu.publish.http.page.balances import BALANCE_FIELDS
from edge_mlu.publish.http.page.published import Json, Published
from edge_mlu.publish.http.page.recent import RECENT_FIELDS, TREND_FIELDS, Row
from edge_mlu.publish.http.page.sales import FLOW_TAGS
from edge_mlu.reports.csv_text import csv_line, iso_time
from edge_mlu.reports.json_text import known
from edge_mlu.store.rows import MISDATED, Record

# Shares of an hour. Its uncertainty does not cover a gap, and a short piece is not its mean.
_NEGLIGIBLE_GAP = 0.001
_LARGEST_GAP = 0.5
_SAME_SCANS = 1e-4  # of the mass: how nearly the traditional total covers the same time


class Trend(NamedTuple):
    interval: float
    times: Sequence[float]
    units: dict[str, str]
    columns: dict[str, list[float | None]]

    def as_json(self) -> Json:
        times = [iso_time(time) for time in self.times]
        return {"interval": self.interval, "units": self.units, "time": times, **self.columns}

    def as_csv(self, owner: str, zone: tzinfo) -> str:
        headings = [f"{field} [{unit}]" if unit else field for field, unit in self.units.items()]
        lines = [csv_line(["name", "time", "local_time", *headings])]
        for time, *cells in zip(self.times, *self.columns.values(), strict=True):
            local = datetime.fromtimestamp(time, zone).isoformat(" ", "seconds")
            lines.append(csv_line([owner, iso_time(time), local, *cells]))
        return "".join(lines)


def trend_of(
    meter: Published, quantities: Collection[str], interval: float, rows: Iterable[Row], in_si: bool
) -> Trend:
    """A row is the time, then `RECENT_FIELDS` for as far as `quantities` need them."""
    wanted = {*TREND_FIELDS, *(field for name in quantities for field in FLOW_TAGS[name])}
    times, *cells = list(zip(*rows, strict=True)) or [()] * (1 + len(RECENT_FIELDS))
    columns = {}
    for field, column in zip(RECENT_FIELDS, cells, strict=False):
        if field in wanted:
            _, tag = meter.tags[field]
            size = tag.metric_scale if in_si and tag.unit != "%" else 1.0
            columns[field] = _rounded(column, size)
    return Trend(interval, times, meter.units(columns), columns)


def balance_trend(settings: Settings, interval: float, rows: Iterable[Row]) -> Trend:
    """A row is the time, then `BALANCE_FIELDS` in SI."""
    times, *cells = list(zip(*rows, strict=True)) or [()] * (1 + len(BALANCE_FIELDS))
    unit, size = settings.units.mass_flow, settings.units.si_per_unit("mass_flow")
    units = {field: unit if field.startswith("flow") else "" for field in BALANCE_FIELDS}
    columns = {
        field: _rounded(column, size if units[field] else 1.0)
        for field, column in zip(BALANCE_FIELDS, cells, strict=True)
    }
    return Trend(interval, times, units, columns)


def _rounded(column: Iterable[float], size: float) -> list[float | None]:
    return [known(float(f"{value / size:.7g}")) for value in column]


def hourly_means(records: Iterable[Record], is_counted: bool) -> Iterator[Row]:
    """Each at its hour's end. A counter makes its gaps good, so its hours are taken whole."""
    last = -math.inf
    for record in records:
        if not record.alarms & MISDATED and record.end_time > last:
            last, means = record.end_time, _means(record, is_counted)
            yield (last, *(means.get(field, math.nan) for field in RECENT_FIELDS))


def _means(record: Record, is_counted: bool) -> dict[str, float]:
    length, measured = record.end_time - record.start_time, record.duration - record.gap_time
    if measured <= (1 - _LARGEST_GAP) * length:
        return {}
    seconds = record.duration if is_counted else measured
    cells = {name: math.nan if cell is None else cell for name, cell in record.quantities.items()}
    is_whole = measured >= (1 - _NEGLIGIBLE_GAP) * length
    mass, tags = cells[MASS.name], dict(FLOW_TAGS)
    if abs(mass - cells[TRADITIONAL.name] - cells[DIFFERENCE.name]) <= _SAME_SCANS * mass:
        tags[TRADITIONAL.name] = "flow_traditional", "flow_traditional_uncertainty"
    if (reverse := cells[REVERSE.name]) > 0:  # only mass is totalled both ways
        spread = reverse * cells[f"{REVERSE.name}_uncertainty"]
        spread += mass and mass * cells[f"{MASS.name}_uncertainty"]
        net, tags = mass - reverse, {MASS.name: FLOW_TAGS[MASS.name]}
        cells = {MASS.name: net, f"{MASS.name}_uncertainty": spread / abs(net or math.nan)}
    means = {}
    for name, (flow, uncertainty) in tags.items():
        means[flow] = cells[name] / seconds
        means[uncertainty] = cells[f"{name}_uncertainty"] if is_whole else math.nan
    return means
