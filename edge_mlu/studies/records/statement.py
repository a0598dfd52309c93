"""A period's statement: incidents, daily quantities, gaps, alarms, changes and integrity."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from edge_mlu.alarms.codes import Alarm
from edge_mlu.config.days import ContractDays
from edge_mlu.config.load import StationConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters.incidents.keeper import CONFIRMED
from edge_mlu.meters.quantities import DIFFERENCE, MASS, QUANTITIES, Quantity
from edge_mlu.reports.frame import Finding, Report
from edge_mlu.reports.incident_section import add_incidents
from edge_mlu.reports.incident_text import local_time
from edge_mlu.reports.wording import counted, duration, readable, shortened
from edge_mlu.store.rows import MISDATED, Entry, Record
from edge_mlu.store.units import ColumnUnit, kind_unit
from edge_mlu.studies.records.period import Period, Spell

_MOST_LINES = 300  # of one log
_MOST_DETAILED = 20  # meters, for each of which every key is listed
_LONGEST_VALUE = 200
_GRAVE = MISDATED | sum(
    1 << alarm for alarm in (*CONFIRMED, Alarm.FLOW_UNKNOWN, Alarm.FLOW_COMPUTER_DISAGREES)
)
_ENDED = {
    "alarm_cleared": "cleared",
    "alarm_withdrawn": "withdrawn",
    "alarm_raised": "another cause",
    "start": "restart",
    "stop": "stop",
}


def statement(config: StationConfig, period: Period) -> Report:
    settings, selection = config.settings, period.selection
    days = ContractDays(settings.zone, settings.contract_hour)
    first, last, after = (
        days.day_of(time).contract_day
        for time in (selection.since, selection.until - 1, selection.until)
    )
    report = Report(
        f"Statement of {settings.name}",
        f"Contract days {first} to {last}, each from {settings.contract_hour:02d}:00 in "
        f"{settings.timezone}. Uncertainties are at 95 %.",
    )
    if period.damage:
        said = "The store's records are not whole. See the last section before you rely on this."
        report.findings([Finding(said, abnormal=True)])
    add_incidents(report, period.incidents, settings, (first, after))
    report.section("Daily quantities")
    report.paragraph(
        "An incident's correction is to the traditional figure, as a flow computer has it. Do not "
        "add it to the reconciled mass, standard volume or energy, which already leave out a "
        "reading that is known to be wrong."
    )
    for meter, records in period.days.items():
        report.subsection(meter)
        _add_days(report, records, settings, selection.until - selection.since)
    _add_gaps(report, period, settings)
    _add_alarms(report, period.alarms, settings)
    _add_changes(report, period.events, settings)
    _add_parameters(report, period)
    _add_integrity(report, period)
    return report


def _add_days(
    report: Report, days: Sequence[tuple[Record, bool]], settings: Settings, seconds: float
) -> None:
    records = [record for record, _ in days]
    if not records:
        report.findings([Finding("The store has no record of it in this period.", abnormal=True)])
        return
    shown = [
        each
        for each in QUANTITIES
        if each is not DIFFERENCE
        and (each.is_of_every_meter or any(r.quantities[each.name] is not None for r in records))
    ]
    units = [ColumnUnit(*readable(*kind_unit(each.kind, settings)[:2])) for each in shown]
    places = [_places(records, each, unit.size) for each, unit in zip(shown, units, strict=True)]

    def row(label: str, part: Sequence[Record]) -> list[str]:
        cells = [
            _sum(part, each, unit.size, at)
            for each, unit, at in zip(shown, units, places, strict=True)
        ]
        gap, flowed = (sum(getattr(r, name) for r in part) for name in ("gap_time", "flow_time"))
        return [label, *cells, f"{flowed / 3600:,.2f}", duration(gap) if gap > 1e-3 else ""]

    rows = [row(_label(record, is_closed), [record]) for record, is_closed in days]
    header = [f"{each.label}, {unit.name}" for each, unit in zip(shown, units, strict=True)]
    header = ["Contract day", *header, "Flow, h", "Gap"]
    faulty = [at for at, record in enumerate(records) if record.alarms & _GRAVE]
    report.table(
        header,
        [*rows, row("In all", records)],
        numbers=range(1, len(header)),
        abnormal=faulty,
        unbroken=[0],
    )
    if faulty:
        report.paragraph("A day in bold had a fault, an unknown flow or a wrong clock.")
    if (lacking := seconds - sum(record.duration for record in records)) > 60:
        report.paragraph(f"No record covers {duration(lacking)} of the period.")


def _label(record: Record, is_closed: bool) -> str:
    span = record.end_time - record.start_time
    marks = [f"and {round(span / 86400) - 1} more"] * (span > 1.5 * 86400)
    marks += ["so far"] * (not is_closed) + ["misdated"] * bool(record.alarms & MISDATED)
    return "\n".join([record.contract_day, *marks])


def _places(records: Sequence[Record], quantity: Quantity, size: float) -> int:
    """Decimals that give the largest day six digits."""
    largest = max(abs(record.quantities[quantity.name] or 0.0) for record in records) / size
    return min(max(5 - math.floor(math.log10(largest)), 0), 6) if largest else 0


def _sum(records: Sequence[Record], quantity: Quantity, size: float, places: int) -> str:
    """A day's errors are mostly the next day's too, so they add."""
    measured = [record for record in records if record.quantities[MASS.name] is not None]
    amounts = [record.quantities[quantity.name] for record in measured]
    if not amounts or None in amounts:
        return "unknown"
    total = sum(amount or 0.0 for amount in amounts)
    shares = [record.quantities[f"{quantity.name}_uncertainty"] for record in measured]
    pairs = [(amount, share) for amount, share in zip(amounts, shares, strict=True) if amount]
    text = f"{total / size:,.{places}f}"
    if not pairs or any(share is None for _, share in pairs):
        return text
    return f"{text}\n± {sum(amount * (share or 0.0) for amount, share in pairs) / total:.2f} %"


def _add_gaps(report: Report, period: Period, settings: Settings) -> None:
    report.section("Gaps")
    if not period.gaps:
        report.paragraph("The flow was known for all the time that the records cover.")
        return
    report.paragraph(
        "Whatever flowed in a gap is in no quantity and no uncertainty, unless a counter made it "
        "good later."
    )
    rows = [
        [
            gap.meter,
            local_time(gap.start, settings),
            local_time(gap.end, settings),
            duration(gap.seconds),
        ]
        for gap in period.gaps
    ]
    _add_log(report, ["Meter", "In the hours from", "To", "Missing"], rows, "hourly", [1, 2, 3])


def _add_alarms(report: Report, spells: Sequence[Spell], settings: Settings) -> None:
    report.section("Alarms")
    if not spells:
        report.paragraph("No alarm stood in this period.")
        return
    rows = [
        [
            local_time(raised.time, settings),
            "still stands" if end is None else f"{duration(end - raised.time)}, {_ENDED[how]}",
            raised.owner,
            f"{raised.name}: {raised.message}",
        ]
        for raised, end, how in spells
    ]
    _add_log(report, ["From", "For", "Meter", "Alarm and advice"], rows, "alarms", [0, 1])


def _add_changes(report: Report, events: Sequence[Entry], settings: Settings) -> None:
    report.section("Changes of configuration, and other events")
    if not events:
        report.paragraph("Nothing was changed, reset or restarted in this period.")
        return
    rows = []
    for entry in events:
        values = (shortened(value or "nothing", _LONGEST_VALUE) for value in entry[-2:])
        change = " From {} to {}.".format(*values) if any(entry[-2:]) else ""
        rows.append([local_time(entry.time, settings), entry.owner, entry.message + change])
    _add_log(report, ["Time", "Meter", "What"], rows, "events", [0])


def _add_log(
    report: Report, header: Sequence[str], rows: list[list[str]], kind: str, unbroken: Sequence[int]
) -> None:
    report.table(header, rows[:_MOST_LINES], unbroken=unbroken)
    if len(rows) > _MOST_LINES:
        more = counted(len(rows) - _MOST_LINES, "line")
        report.findings([Finding(f"{more} more are in `export --only {kind}`.", abnormal=True)])


def _add_parameters(report: Report, period: Period) -> None:
    report.section("Parameters")
    file = period.setup.get("file", {})
    report.paragraph(
        f"As the service last ran, in release {period.setup.get('release', 'unknown')}. The event "
        "log has every change, with the value before it."
    )
    tables = {"Station": file.get("station", {})}
    if len(period.days) <= _MOST_DETAILED:
        tables |= {
            name: table for name, table in file.get("meters", {}).items() if name in period.days
        }
    else:
        report.paragraph("For the keys of a meter, write its statement alone, with --meter.")
    for name, table in tables.items():
        if table:
            report.subsection(name)
            report.facts((key, _as_written(value)) for key, value in table.items())


def _as_written(value: Any) -> str:
    if not isinstance(value, dict):
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    parts: Iterator[str] = (
        _as_written(each)
        if key == "value"
        else f"{key} ({_as_written(each)})"
        if isinstance(each, dict)
        else f"{key} {_as_written(each)}"
        for key, each in value.items()
    )
    return ", ".join(parts)


def _add_integrity(report: Report, period: Period) -> None:
    report.section("Integrity of the records")
    if period.damage:
        report.findings(
            Finding(f"{each.what[:1].upper()}{each.what[1:]}.", True) for each in period.damage
        )
    elif period.seals:
        report.paragraph(
            "Every closed record and log entry of this period fits its chain of hashes."
        )
    if not period.seals:
        report.paragraph("No closed day of this period is in a chain of hashes.")
        return
    report.paragraph(
        "Someone who can write the store can also work its chains out again. So keep this page "
        "elsewhere: if a later one of the same period has the same hashes, no daily record up to "
        "these has changed."
    )
    rows = [[meter, *seal] for meter, seal in period.seals.items()]
    report.table(["Meter", "Last closed day", "Hash"], rows)
