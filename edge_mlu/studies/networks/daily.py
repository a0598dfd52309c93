"""Daily quantities and analyses, summed and averaged over a period."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.network.model import Array
from edge_mlu.network.periods import mean_composition, overlap
from edge_mlu.studies.networks.compositions import CompositionTable, whole_of
from edge_mlu.studies.networks.streams import StreamTable, bounded, spread_of
from edge_mlu.tables.cells import printable, quoted
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import open_recording

_DAY = 86400.0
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
    limits: tuple[float | None, float | None],
    options: RecordingOptions,
) -> Period:
    """A stream with an uncertainty is metered; an analysis that a row names is daily too."""
    rows, names = read.table.rows, read.network.names
    spreads = {at: s for at, row in enumerate(rows) if (s := spread_of(read.table, row))}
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
    start, end = _period(days, delays[[*spreads, *(a for s in served.values() for a in s)]], limits)
    shares = [overlap(days.edges, start + delay, end + delay) for delay in delays]
    _check_rows(days, np.sum(shares, axis=0), recording.usual_interval or _DAY)
    flows, sigmas = np.full((2, len(rows)), np.nan)
    masses = {}
    for at, spread in spreads.items():
        masses[at] = days.on(f"{names[at]}.flow", shares[at]) * shares[at]
        flows[at] = masses[at].sum()
        # A meter's error is the same each day, so it adds up and does not average out.
        sigmas[at] = spread.relative * abs(flows[at]) + spread.absolute * shares[at].sum()
    analyses = {}
    for name, streams in served.items():
        weights = [abs(masses[at]) for at in streams if at in masses and masses[at].any()]
        weights = weights or [shares[at] for at in streams]
        used = np.sum(weights, axis=0)
        daily = np.column_stack([days.on(f"{name}.{c}", used) for c in components])
        for day in np.flatnonzero(used).tolist():
            place = f"{days.place(day)}, {quoted(name)}"
            if daily[day].min() < 0:
                raise InputError(place, "A fraction is negative.", "Write 0 for what is absent.")
            whole = whole_of(daily[day], place)
            daily[day] /= whole
        analyses[name] = mean_composition(daily, weights, molar_masses), whole
    notes = [*read.notes, *recording.notes()]
    if read.measurements.measured.any():
        notes.append(f"{read.table.place}: The flows here are not used; the daily file's are.")
    stated = {recording.units.get(f"{names[at]}.flow", "") for at in spreads} - {""}
    if len(stated) > 1:
        problem = f"The flows are in {' and '.join(map(quoted, sorted(stated)))}."
        raise InputError(recording.name, problem, "Use one unit for all.")
    unit = printable("".join(stated)).removesuffix("/day").removesuffix("/d")
    measurements = replace(read.measurements, flows=flows, sigmas=sigmas)
    totals = replace(read, measurements=measurements, notes=notes, unit="" if "/" in unit else unit)
    return Period(totals, analyses, start, end)


def _days(
    source: str, usual: float, samples: list[tuple[float, list[float] | None]], columns: list[str]
) -> _Days:
    for time, numbers in samples:
        if numbers is None:
            problem = "This time is repeated, or out of order."
            raise InputError(f"{source}, {_when(time)}", problem, "Give each day once, in order.")
    edges = np.array([*(time for time, _ in samples), samples[-1][0] + usual])
    values = np.array([numbers for _, numbers in samples])
    return _Days(source, edges, dict(zip(columns, values.T, strict=True)))


def _check_rows(days: _Days, used: Array, usual: float) -> None:
    if len(long := np.flatnonzero((used > 0) & (np.diff(days.edges) > _LONGEST_STEP * usual))):
        mend = "Add it, or leave it out with --start or --end."
        raise InputError(days.place(long[0]), "The row after this one is missing.", mend)


def _delays(read: StreamTable) -> Array:
    try:
        scale = units.parse_unit(read.table.units.get("delay") or "d", units.TIME).scale
    except ValueError as error:
        raise InputError(read.table.place, printable(str(error))) from None
    return np.array([(bounded(row, "delay") or 0.0) * scale for row in read.table.rows])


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
