"""Daily quantities, rates and analyses, summed and averaged over a period."""

import calendar
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.metrology.units.spelling import fraction_size
from edge_mlu.network.model import Array
from edge_mlu.network.periods import mean_composition, overlap
from edge_mlu.studies.networks.compositions import CompositionTable, whole_of
from edge_mlu.studies.networks.daily_units import amounts_of
from edge_mlu.studies.networks.spreads import bounded, spread_of
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.tables.cells import quoted
from edge_mlu.tables.layouts import parse_moment
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import open_recording

_DAY = 86400.0
_SHORTEST_MONTH, _LONGEST_MONTH = 27.9 * _DAY, 31.1 * _DAY
_LONGEST_STEP = 1.5  # of the usual one, which allows for a clock change but not a lost row
_LARGEST = 1e30


@dataclass(frozen=True, slots=True)
class Period:
    read: StreamTable  # with the totals as its flows
    analyses: dict[str, tuple[Array, float]]  # fractions, and what the file has as whole
    start: float
    end: float


@dataclass(frozen=True, slots=True)
class _Days:
    source: str
    edges: Array
    columns: dict[str, Array]

    def place(self, day: int) -> str:
        return f"{self.source}, {_when(self.edges[day])}"

    def on(self, column: str, used: Array) -> Array:
        """The column, which must be known on the days that are `used`, and is 0 on the rest."""
        values = self.columns[column]
        if len(lacking := np.flatnonzero((used != 0) & ~(abs(values) < _LARGEST))):
            mend = "Fill it in, or leave the day out with --start or --end."
            raise InputError(self.place(lacking[0]), f"{quoted(column)} has no value.", mend)
        return np.where(used != 0, values, 0.0)


def read_period(
    path: Path,
    read: StreamTable,
    compositions: CompositionTable | None,
    molar_masses: Array | None,
    limits: tuple[str | float | None, str | float | None],
    options: RecordingOptions,
    in_one_unit: bool = False,
) -> Period:
    """A stream with an uncertainty is metered; an analysis that a row names is daily too."""
    rows, names = read.table.rows, read.network.names
    spreads = {at: s for at, row in enumerate(rows) if (s := spread_of(row, "flow", None))}
    if not spreads:
        mend = "Give one to each stream that the daily file has."
        raise InputError(read.table.place, "No stream has an uncertainty.", mend)
    served: dict[str, list[int]] = {}
    for at, name in enumerate(compositions.of_stream if compositions else []):
        if compositions and rows[at].text("analysis") and name not in compositions.table.units:
            served.setdefault(name, []).append(at)
    components = compositions.components if compositions else []
    wanted = {f"{names[at]}.flow": "A stream with an uncertainty needs one." for at in spreads}
    wanted |= {f"{name}.{component}": "" for name in served for component in components}
    recording = open_recording(path, wanted, options)
    days = _days(recording.name, recording.usual_interval or _DAY, list(recording), list(wanted))
    delays = _delays(read)
    first, last = (
        parse_moment(flag, limit, recording.zone) if isinstance(limit, str) else limit
        for flag, limit in zip(("--start", "--end"), limits, strict=True)
    )
    start, end = _period(
        days, delays[[*spreads, *(a for s in served.values() for a in s)]], (first, last)
    )
    shares = [overlap(days.edges, start + delay, end + delay) for delay in delays]
    _check_rows(days, np.sum(shares, axis=0), recording.usual_interval or _DAY)
    flows, sigmas = np.full((2, len(rows)), np.nan)
    notes = [*read.notes, *recording.notes()]
    columns = {at: f"{names[at]}.flow" for at in spreads}
    amounts = amounts_of(read, recording, columns, np.diff(days.edges), in_one_unit)
    masses = {}
    for at, spread in spreads.items():
        masses[at] = days.on(columns[at], shares[at]) * shares[at] * amounts.of_flow[at]
        flows[at] = masses[at].sum()
        # A meter's error is the same each day, so it adds up and does not average out.
        sigmas[at] = spread.relative * abs(flows[at]) + spread.absolute * (
            shares[at] @ amounts.of_spread[at]
        )
    analyses = {}
    for name, streams in served.items():
        weights = [abs(masses[at]) for at in streams if at in masses and masses[at].any()]
        weights = weights or [shares[at] for at in streams]
        used = np.sum(weights, axis=0)
        daily = np.column_stack([days.on(f"{name}.{c}", used) for c in components])
        sizes = [fraction_size(recording.units.get(f"{name}.{c}", "")) for c in components]
        if len(set(sizes) - {None}) > 1:
            if None in sizes:
                problem = (
                    f"The components of {quoted(name)} are in several units, and some in none."
                )
                raise InputError(recording.name, problem, "Give each its unit.")
            daily *= 100 * np.array(sizes)
        for day in np.flatnonzero(used).tolist():
            place = f"{days.place(day)}, {quoted(name)}"
            if daily[day].min() < 0:
                raise InputError(place, "A fraction is negative.", "Write 0 for what is absent.")
            whole = whole_of(daily[day], place)
            daily[day] /= whole
        analyses[name] = mean_composition(daily, weights, molar_masses), whole
    if read.measurements.measured.any():
        notes.append(f"{read.table.place}: The flows here are not used; the daily file's are.")
    measurements = replace(read.measurements, flows=flows, sigmas=sigmas)
    notes += amounts.units.notes
    totals = replace(read, measurements=measurements, notes=notes, units=amounts.units)
    return Period(totals, analyses, start, end)


def _days(
    source: str, usual: float, samples: list[tuple[float, list[float] | None]], columns: list[str]
) -> _Days:
    for time, numbers in samples:
        if numbers is None:
            problem = "This time is repeated, or out of order."
            raise InputError(f"{source}, {_when(time)}", problem, "Give each day once, in order.")
    last = samples[-1][0]
    if _SHORTEST_MONTH <= usual <= _LONGEST_MONTH:
        month = datetime.fromtimestamp(last + usual / 2, UTC)
        usual = calendar.monthrange(month.year, month.month)[1] * _DAY
    edges = np.array([*(time for time, _ in samples), last + usual])
    values = np.array([numbers for _, numbers in samples])
    return _Days(source, edges, dict(zip(columns, values.T, strict=True)))


def _check_rows(days: _Days, used: Array, usual: float) -> None:
    if len(long := np.flatnonzero((used > 0) & (np.diff(days.edges) > _LONGEST_STEP * usual))):
        mend = "Add it, or leave it out with --start or --end."
        raise InputError(days.place(long[0]), "The row after this one is missing.", mend)


def _delays(read: StreamTable) -> Array:
    return np.array([(bounded(row, "delay", "d") or 0.0) * _DAY for row in read.table.rows])


def _period(
    days: _Days, delays: Array, limits: tuple[float | None, float | None]
) -> tuple[float, float]:
    first, last = days.edges[0] - delays.min(), days.edges[-1] - delays.max()
    if first >= last:
        mend = "Add days, or check that the delays are in days."
        raise InputError(days.source, "The data is shorter than the longest delay.", mend)
    start, end = first if limits[0] is None else limits[0], last if limits[1] is None else limits[1]
    if not first <= start < end <= last:
        problem = f"With its delays, the data covers {_when(first)} to {_when(last)}."
        raise InputError(days.source, problem, "Keep --start and --end within that, in order.")
    return float(start), float(end)


def _when(time: float) -> str:
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%MZ}".removesuffix("T00:00Z")
