"""The columns of a stream table that say how each meter fails."""

import re
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.studies.accuracy.model.reliability import Reliability
from edge_mlu.studies.accuracy.model.scenario import MOST_STREAMS
from edge_mlu.studies.networks.spreads import size_unit
from edge_mlu.studies.networks.streams import StreamTable, read_streams
from edge_mlu.tables.cells import fold, quoted
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.table_row import TableRow

_RATES = ("failure_rate", "drift_rate")
_TIMES = ("repair_time", "drift_time", "fouling_time")
_SIZES = ("bias_sigma", "bias_mean", "drift_size", "fouling_size")
_SIGNED = ("bias_mean", "fouling_size")
_EXAMPLES = {
    "failure_rate": "failures per day, like 0.002, or 0 for a meter that never fails",
    "repair_time": "the days that the meter is out for a repair, like 2",
    "bias_sigma": 'the standard deviation of a sudden bias, in flow units or like "2 %"',
    "bias_mean": "the mean of a sudden bias",
    "drift_rate": "the drifts that start per day, like 0.002",
    "drift_size": 'the scale of the drift, in flow units or like "2 %"',
    "drift_time": "the drift's time constant in days, like 200",
    "fouling_size": 'the bias at which fouling settles, in flow units or like "-2 %"',
    "fouling_time": "the fouling's time constant in days, like 500",
}
_DAY = 86400
_PER_TIME = re.compile(r"(?:1|failures)? ?(?:/|per) ?(1e6 ?|10\^6 ?|million )?(\w+)|(\w+)\^?[-−]1")
_LARGEST, _SMALLEST = 1e30, 1e-30
_SHORTEST_DRIFT = 1 / 24  # days


def read_reliability(
    path: Path, options: TableOptions | None = None
) -> tuple[StreamTable, dict[int, Reliability]]:
    """Also gives each meter's reliability, by its stream. One held at zero flow has no meter."""
    read = read_streams(path, options, numbers=[*_RATES, *_TIMES, *_SIZES], texts=["drift_shape"])
    table, measurements = read.table, read.measurements
    if len(table.rows) > MOST_STREAMS:
        problem = f"Accuracy is simulated for at most {MOST_STREAMS} streams."
        raise InputError(table.rows[MOST_STREAMS].place(), problem, "Split the network.")
    metered = np.flatnonzero(measurements.measured & (measurements.sigmas > 0)).tolist()
    if not metered:
        raise InputError(table.place, "No stream is measured.", "Give each meter's usual flow.")
    meters = {stream: _reliability(read, stream) for stream in metered}
    return read, meters


def _reliability(read: StreamTable, stream: int) -> Reliability:
    table, row = read.table, read.table.rows[stream]
    said: dict[str, float] = {}
    for column in _EXAMPLES:
        number, unit = row.measure(column)
        if column in _SIZES:
            scale = _size_scale(read, stream, column, unit) if number else 1
        else:
            scale = _scale(
                table.place if unit == table.units.get(column) else row.place(column), column, unit
            )
        if number is not None:
            _check(row, column, number)
            said[column] = number * scale

    def require(*columns: str) -> None:
        for column in columns:
            if column not in said:
                where = "Give" if column in table.units else f"Add a {column} column, and give"
                problem = f"The meter on {quoted(row.text('stream'))} has no {column}."
                raise InputError(row.place(column), problem, f"{where} {_EXAMPLES[column]}.")

    require("failure_rate")
    if said.get("drift_rate"):
        require("drift_size")
    if said.get("drift_size") and not said["failure_rate"]:
        require("drift_rate")  # by default it would never start
    for size, time in (("drift_size", "drift_time"), ("fouling_size", "fouling_time")):
        if said.get(time):
            require(size)
        if not said.get(size):
            said.pop(time, None)
            continue
        require(time)
        if said[time] < _SHORTEST_DRIFT:
            mend = f"Give {_EXAMPLES[time]}. A faster change is a sudden bias."
            raise InputError(row.place(time), "This is under an hour.", mend)
    if said["failure_rate"] and not ("bias_mean" in said or said.get("drift_size")):
        require("bias_sigma")
    if said["failure_rate"] or said.get("drift_rate") or said.get("fouling_size"):
        require("repair_time")
    said.setdefault("drift_rate", said["failure_rate"])
    return Reliability(convex=_is_convex(row), **said)


def _check(row: TableRow, column: str, number: float) -> None:
    if number < 0 and column not in _SIGNED:
        problem = "is negative"
    elif number and not _SMALLEST < abs(number) < _LARGEST:
        problem = "is out of range"
    else:
        return
    cell = quoted(row.text(column))
    raise InputError(row.place(column), f"{cell} {problem}.", f"Give {_EXAMPLES[column]}.")


def _is_convex(row: TableRow) -> bool:
    shape = fold(row.text("drift_shape"))
    if shape not in ("", "-", "concave", "convex"):
        raise InputError(
            row.place("drift_shape"),
            f"{quoted(row.text('drift_shape'))} is not a shape.",
            'Write "concave" for a drift that slows down, or "convex" for one that speeds up.',
        )
    return shape == "convex"


def _size_scale(read: StreamTable, stream: int, column: str, written: str) -> float:
    """To the unit of the stream's results."""
    row, flow = read.table.rows[stream], float(read.measurements.flows[stream])
    if (unit := size_unit(row, column, written)) == "%":
        if not flow:
            problem = "A percentage of no flow is nothing."
            raise InputError(row.place(column), problem, "Give the size in flow units.")
        return (flow if column in _SIGNED else abs(flow)) / 100
    own = read.units.written[stream] or row.usual_units.get(column, "")
    return row.in_unit(column, float(read.units.scales[stream]), unit, own)


def _scale(place: str, column: str, written: str) -> float:
    """From the unit that is stated to days, or to a rate per day."""
    if not (unit := fold(written)):
        return 1.0
    rate = _PER_TIME.fullmatch(unit) if column in _RATES else None
    time = (rate[2] or rate[3]) if rate else unit if column in _TIMES else ""
    if not (time and units.is_unit_of(time, units.TIME)):
        choices = "d, h or y" if column in _TIMES else "1/d, 1/y or 1/1e6 h"
        problem = f"{quoted(written)} is not a unit of {column}."
        raise InputError(place, problem, f"Use {choices}.")
    days = units.parse_unit(time, units.TIME).scale / _DAY
    return 1 / (days * (1e6 if rate[1] else 1)) if rate else days
