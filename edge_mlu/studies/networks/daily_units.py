"""What a number in a daily file amounts to: itself if it is a quantity, or a rate over its row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.metrology.units.conversion import conversion, split_rate
from edge_mlu.network.model import Array
from edge_mlu.reports.wording import duration
from edge_mlu.studies.networks.flow_units import FlowUnits, bring_together
from edge_mlu.studies.networks.spreads import spread_unit
from edge_mlu.studies.networks.streams import STOCK, StreamTable
from edge_mlu.tables.cells import printable, quoted
from edge_mlu.tables.recording import Recording
from edge_mlu.tables.unit_words import is_known_unit

_DAY = 86400.0
_ONE_MONTH = 0.1  # of its length: a row so near to it is that calendar month, or year


@dataclass(frozen=True, slots=True)
class Amounts:
    """By stream, for each row: the total that a number of 1 adds, in the unit of the results."""

    of_flow: dict[int, Array]
    of_spread: dict[int, Array]  # for an absolute uncertainty
    units: FlowUnits


def amounts_of(
    read: StreamTable,
    recording: Recording,
    columns: Mapping[int, str],
    lengths: Array,
    in_one_unit: bool,
) -> Amounts:
    """`columns` are those of the metered streams, and `lengths` the seconds of each row."""
    rows, source = read.table.rows, recording.name
    # A stream's own unit is that of its flow in the table, if the table has flows.
    lent = [""] * len(rows) if "flow" in read.table.units else read.units.written
    written = {at: recording.units.get(column) or lent[at] for at, column in columns.items()}
    _check_stocks(source, columns, written)
    notes = _notes(read, recording, written, lengths)
    parts = {at: _over_rows(unit, lengths) for at, unit in written.items()}
    units = bring_together(
        read.network.streams,
        [parts[at][0] if at in parts else "" for at in range(len(rows))],
        [at in parts for at in range(len(rows))],
        lambda at: f"{source}, column {quoted(columns[at])}" if at in columns else source,
        as_one=in_one_unit,
        insist=False,
    )
    of_flow = {at: factors * units.scales[at] for at, (_, factors) in parts.items()}
    of_spread = dict(of_flow)
    for at in columns:
        own = spread_unit(rows[at]) or read.units.written[at]
        if written[at] and own not in ("", "%"):
            if columns[at].endswith(STOCK) and split_rate(own):
                problem = f"Its uncertainty is in {quoted(own)}, and a stock is no rate."
                raise InputError(rows[at].place(), problem, 'Write it with its unit, like "5 t".')
            amount, factors = _over_rows(own, lengths)
            try:
                of_spread[at] = factors * conversion(amount, units.shown[at]).scale
            except ValueError as error:
                problem = (
                    f"Its uncertainty is in {quoted(own)}, and its flow in {quoted(written[at])}."
                )
                raise InputError(rows[at].place(), problem, printable(str(error), 300)) from None
    return Amounts(of_flow, of_spread, replace(units, notes=[*notes, *units.notes]))


def _check_stocks(source: str, columns: Mapping[int, str], written: Mapping[int, str]) -> None:
    has_rates = any(map(split_rate, set(written.values())))
    for at, column in columns.items():
        if column.endswith(STOCK) and (split_rate(written[at]) if written[at] else has_rates):
            problem = f"{quoted(column)} needs a unit that is a quantity, and no rate."
            raise InputError(source, problem, f'Head it like "{printable(column)} [t]".')


def _over_rows(unit: str, lengths: Array) -> tuple[str, Array]:
    """The unit of the amount, and how much of it a number of 1 is in each row."""
    if (rate := split_rate(unit)) is None:
        return unit, np.ones(len(lengths))
    amount, seconds = rate
    shares = lengths / seconds
    is_by_calendar = seconds > 27 * _DAY and (abs(shares - 1) < _ONE_MONTH).all()
    return amount, np.ones(len(lengths)) if is_by_calendar else shares


def _notes(
    read: StreamTable, recording: Recording, written: Mapping[int, str], lengths: Array
) -> list[str]:
    """Also refuses what a sum cannot be made of."""
    source, stated = recording.name, sorted(set(written.values()) - {""})
    rates = [unit for unit in stated if split_rate(unit)]
    are_days = bool((abs(lengths / _DAY - 1) < 0.05).all())  # be they of 23 or 25 hours
    unsaid = [read.network.names[at] for at, unit in written.items() if not unit]
    for unit in stated:
        if "/" in unit and unit not in rates:
            problem = f"{quoted(unit)} is no quantity, and no rate with a time that is known here."
            raise InputError(source, problem, "Write it like t, t/h or bbl/d.")
    if unsaid and any((_over_rows(unit, lengths)[1] != 1).any() for unit in rates):
        problem = f"{quoted(unsaid[0])} has no unit, and others are rates in {quoted(rates[0])}."
        raise InputError(
            source, problem, f'Head it like "{printable(unsaid[0])}.flow [{printable(rates[0])}]".'
        )
    if unsaid and (read.units.scales != 1).any():
        problem = f"{quoted(unsaid[0])} has no unit here, and those of the stream table differ."
        raise InputError(source, problem, "Put each one's in its heading.")
    notes = []
    if rates and recording.usual_interval is None:
        notes.append(f"The one row is taken to last a day, at its rate in {quoted(rates[0])}.")
    if rates and are_days and (lengths != _DAY).any():
        notes.append(
            f"Rates in {quoted(rates[0])} are taken over the true length of each day, also where "
            "clocks change. If they are each day's quantity, drop the time from their unit."
        )
    unknown = [unit for unit in stated if unit not in rates and not is_known_unit(unit)]
    by_table = [
        unit for unit in set(read.units.written) if (_over_rows(unit, lengths)[1] != 1).any()
    ]
    if (unknown and not are_days) or (not stated and (by_table or not are_days)):
        what = f"in {quoted(unknown[0])}" if unknown else "with no unit"
        notes.append(
            f"Numbers {what} are summed, each as the quantity of its row of "
            f"{duration(float(np.median(lengths)))}. If they are rates, head them like "
            "A.flow [t/h]."
        )
    return [f"{source}: {note}" for note in notes]
