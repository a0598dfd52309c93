"""Daily quantities, rates, stocks and analyses, summed and averaged over any period."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.metrology.units.spelling import fraction_size
from edge_mlu.network.model import Array
from edge_mlu.network.periods import mean_composition
from edge_mlu.reports.wording import counted, listed
from edge_mlu.studies.networks.compositions import CompositionTable, whole_of
from edge_mlu.studies.networks.daily_columns import FLOW, find_columns
from edge_mlu.studies.networks.daily_units import amounts_of
from edge_mlu.studies.networks.days import DAY, Days, Span
from edge_mlu.studies.networks.spreads import bounded, spread_of
from edge_mlu.studies.networks.stocks import Stock, with_stocks
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.tables.cells import printable, quoted
from edge_mlu.tables.layouts import parse_moment
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import Recording, open_recording

_FILL_IN = "Fill it in, or leave the day out with --start or --end."


@dataclass(frozen=True, slots=True)
class DailyAnalyses:
    """Those that the daily file gives, in place of the composition table."""

    served: dict[str, list[int]]  # the streams of each
    components: list[str]
    molar_masses: Array | None
    scales: dict[str, Array]  # that bring its components to one unit


@dataclass(frozen=True, slots=True)
class Daily:
    """Arrays are rows of the file by streams, or just by streams, in the unit of the results."""

    read: StreamTable  # with the stocks' streams, and no readings yet
    days: Days
    span: Span  # all that was asked for
    stocks: list[Stock]
    columns: dict[int, str]  # of each stream that has one
    amounts: Array  # NaN where there is no reading
    absolute: Array  # the part of one sigma that is no percentage; NaN if none is stated
    relative: Array
    delays: Array  # seconds
    analyses: DailyAnalyses

    def periods(self) -> list[Span]:
        """The rows that begin in the span, as far as the delays and stocks let them end."""
        last = _reach(self.days, self.delays[_timed(self.columns, self.analyses)], self.stocks)[1]
        first, end = self.span
        rows = pairwise(self.days.edges.tolist())
        return [(start, stop) for start, stop in rows if first <= start < end and stop <= last]

    def totals(self, span: Span, *, complete: bool) -> StreamTable:
        """A missing value is refused if they must be `complete`, and is otherwise unmeasured."""
        flows, absolute = np.full((2, len(self.delays)), np.nan)
        flowing = np.zeros(len(flows), dtype=bool)
        flowing[list(self.columns)] = True
        for stock in self.stocks:
            for at, time in zip((stock.opening, stock.closing), span, strict=True):
                row = self._row_of(stock, time + self.delays[at])
                flows[at], absolute[at] = self.amounts[row, at], self.absolute[row, at]
                flowing[at] = False
                if complete and np.isnan(flows[at]):
                    raise self._no_value(row, stock.column)
        for delay in np.unique(self.delays[flowing]):
            streams = np.flatnonzero(flowing & (self.delays == delay))
            rows, shares = self.days.within(span[0] + delay, span[1] + delay)
            amounts = self.amounts[rows, streams]
            if complete and len(lacking := np.argwhere(np.isnan(amounts))):
                raise self._no_value(
                    rows.start + lacking[0, 0], self.columns[streams[lacking[0, 1]]]
                )
            # A meter's error is the same each day, so it adds up and does not average out.
            flows[streams] = shares @ amounts
            absolute[streams] = shares @ self.absolute[rows, streams]
        relative = self.relative * abs(flows)
        sigmas = relative + absolute
        proportional = np.divide(relative, sigmas, out=np.zeros(len(flows)), where=sigmas > 0)
        readings = replace(
            self.read.measurements, flows=flows, sigmas=sigmas, proportional=proportional
        )
        return replace(self.read, measurements=readings)

    def mean_analyses(self, span: Span) -> dict[str, tuple[Array, float]]:
        """For each, its fractions, and what the file has as whole."""
        return {name: self._mean_analysis(name, span) for name in self.analyses.served}

    def _mean_analysis(self, name: str, span: Span) -> tuple[Array, float]:
        streams, days = self.analyses.served[name], self.days
        parts = [days.within(*(time + self.delays[at] for time in span)) for at in streams]
        first, last = min(rows.start for rows, _ in parts), max(rows.stop for rows, _ in parts)
        shares = np.zeros((len(streams), last - first))
        for own, (rows, part) in zip(shares, parts, strict=True):
            own[rows.start - first : rows.stop - first] = part
        masses = shares * np.nan_to_num(abs(self.amounts[first:last, streams].T))
        weights = (masses if masses.any() else shares).sum(axis=0)
        columns = [f"{name}.{component}" for component in self.analyses.components]
        daily = np.column_stack([days.columns[column][first:last] for column in columns])
        daily *= self.analyses.scales[name]
        for day in np.flatnonzero(weights).tolist():
            if len(lacking := np.flatnonzero(np.isnan(daily[day]))):
                raise self._no_value(first + day, columns[lacking[0]])
            place = f"{days.place(first + day)}, {quoted(name)}"
            if daily[day].min() < 0:
                raise InputError(place, "A fraction is negative.", "Write 0 for what is absent.")
            whole = whole_of(daily[day], place)
            daily[day] /= whole
        return mean_composition(daily, [weights], self.analyses.molar_masses), whole

    def _no_value(self, row: int, column: str) -> InputError:
        return InputError(self.days.place(row), f"{quoted(column)} has no value.", _FILL_IN)

    def _row_of(self, stock: Stock, time: float) -> int:
        if (row := self.days.row_at(time)) is None:
            problem = f"{quoted(stock.column)} is needed at {self.days.when(time)}, between rows."
            mend = "Put --start and --end at the times of rows, and make delays whole rows."
            raise InputError(self.days.source, problem, mend)
        return row


def read_daily(
    path: Path,
    read: StreamTable,
    compositions: CompositionTable | None,
    molar_masses: Array | None,
    limits: tuple[str | float | None, str | float | None],
    options: RecordingOptions,
    *,
    in_one_unit: bool = False,
    may_lack_spread: bool = False,
) -> Daily:
    """An analysis that a row of the stream table names is daily too."""
    metered, stocked, notes = find_columns(path, read, options, may_lack_spread)
    served: dict[str, list[int]] = {}
    for at, name in enumerate(compositions.of_stream if compositions else []):
        is_named = read.table.rows[at].text("analysis")
        if compositions and is_named and name not in compositions.table.units:
            served.setdefault(name, []).append(at)
    components = compositions.components if compositions else []
    read, stocks = with_stocks(read, stocked)
    columns = {at: read.network.streams[at].name + FLOW for at in metered}
    wanted = dict.fromkeys(columns.values(), "A stream with an uncertainty needs one.")
    wanted |= {stock.column: "The stream table has a row for it." for stock in stocks}
    wanted |= {f"{name}.{component}": "" for name in served for component in components}
    columns |= {at: stock.column for stock in stocks for at in (stock.opening, stock.closing)}
    recording = open_recording(path, wanted, options)
    days = Days.of(recording)
    scales = {name: _scales(recording, name, components) for name in served}
    analyses = DailyAnalyses(served, components, molar_masses, scales)
    delays = _delays(read, metered, stocks)
    first, last = (
        parse_moment(flag, limit, recording.zone) if isinstance(limit, str) else limit
        for flag, limit in zip(("--start", "--end"), limits, strict=True)
    )
    span = _span(days, delays[_timed(columns, analyses)], stocks, (first, last))
    factors = amounts_of(read, recording, columns, np.diff(days.edges), in_one_unit)
    amounts, absolute = np.full((2, len(days.edges) - 1, len(delays)), np.nan)
    relative = np.zeros(len(delays))
    for at, column in columns.items():
        amounts[:, at] = days.columns[column] * factors.of_flow[at]
        if spread := spread_of(read.table.rows[at], "flow", None):
            relative[at], absolute[:, at] = spread.relative, spread.absolute * factors.of_spread[at]
    notes = [*read.notes, *recording.notes(), *notes]
    if read.measurements.measured.any():
        notes.append(f"{read.table.place}: The flows here are not used; the daily file's are.")
    if stocks and last is None and not np.isnan(amounts[-1, metered]).all():
        notes.append(
            f"{days.place(-2)}: The flows of this last row are left out, as no stock closes it. "
            "Add a row after it, with just its time and the stocks."
        )
    if unstated := [stock.column for stock in stocks if np.isnan(absolute[0, stock.opening])]:
        notes.append(
            f"{read.table.place}: No uncertainty is given for {listed(unstated)}. It is held as "
            "read, the tests take it as exact, and every uncertainty that rests on it is unknown. "
            f'Add a row named "{printable(unstated[0])}", with just an uncertainty.'
        )
    read = replace(read, notes=notes + factors.units.notes, units=factors.units)
    return Daily(read, days, span, stocks, columns, amounts, absolute, relative, delays, analyses)


def _timed(columns: dict[int, str], analyses: DailyAnalyses) -> list[int]:
    """The streams whose delays matter."""
    return [*columns, *(at for streams in analyses.served.values() for at in streams)]


def _scales(recording: Recording, name: str, components: list[str]) -> Array:
    sizes = [fraction_size(recording.units.get(f"{name}.{c}", "")) for c in components]
    if len(set(sizes) - {None}) <= 1:
        return np.ones(len(sizes))
    if None in sizes:
        problem = f"The components of {quoted(name)} are in several units, and some in none."
        raise InputError(recording.name, problem, "Give each its unit.")
    return np.array([100 * (size or 0.0) for size in sizes])


def _delays(read: StreamTable, metered: list[int], stocks: list[Stock]) -> Array:
    """A stock has that of the streams at its node."""
    delays = np.array([(bounded(row, "delay", "d") or 0.0) * DAY for row in read.table.rows])
    for stock in stocks:
        streams = sorted(set(read.network.balances[stock.node]).intersection(metered))
        if len(own := set(delays[streams])) > 1:
            problem = (
                f"The streams at {quoted(stock.node)} have {counted(len(own), 'different delay')}, "
                "and it has a stock, so what it holds would count twice."
            )
            row = read.table.rows[streams[int(delays[streams].argmax())]]
            raise InputError(row.place("delay"), problem, "Give those streams one delay.")
        delays[[stock.opening, stock.closing]] = max(own, default=0.0)
    return delays


def _reach(days: Days, delays: Array, stocks: list[Stock]) -> Span:
    """The longest span. The last stock is read as the last row begins."""
    return days.edges[0] - delays.min(), days.edges[-2 if stocks else -1] - delays.max()


def _span(
    days: Days, delays: Array, stocks: list[Stock], limits: tuple[float | None, float | None]
) -> Span:
    first, last = _reach(days, delays, stocks)
    if stocks and len(days.edges) == 2:
        mend = "Add a row after it, with just its time and the stocks."
        raise InputError(days.place(0), "No stock closes this row.", mend)
    if first >= last:
        mend = "Add days, or check that the delays are in days."
        raise InputError(days.source, "The data is shorter than the longest delay.", mend)
    start, end = first if limits[0] is None else limits[0], last if limits[1] is None else limits[1]
    if not first <= start < end <= last:
        what = "delays and stocks" if stocks else "delays"
        problem = f"With its {what}, the data covers {days.when(first)} to {days.when(last)}."
        raise InputError(days.source, problem, "Keep --start and --end within that, in order.")
    return float(start), float(end)
