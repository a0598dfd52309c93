"""The part of a report that gives its incidents."""

import math
from collections.abc import Sequence

from edge_mlu.config.settings import Settings
from edge_mlu.meters.incidents.incident import Amounts, Incident
from edge_mlu.reports.frame import Finding, Report
from edge_mlu.reports.incident_text import (
    ENDINGS,
    corrected_text,
    difference_text,
    headline,
    local_time,
    readable_units,
    sold_in,
)
from edge_mlu.reports.wording import counted, duration, figure

_MOST_IN_FULL = 50


def add_incidents(
    report: Report,
    incidents: Sequence[Incident],
    settings: Settings,
    days: tuple[str, str] | None = None,
) -> None:
    """`days` are the first contract day of the report's period, and the one after its last."""
    report.section("Incidents")
    if not incidents:
        report.findings([Finding("No fault was found, so no quantity is corrected.")])
        return
    report.findings(
        Finding(f"{number}. {each.meter}: {headline(each, settings)}", abnormal=True)
        for number, each in enumerate(incidents, 1)
    )
    report.paragraph(
        "A correction is the corrected quantity less the recorded one, so a positive one went "
        "unrecorded. Recorded is the traditional figure, or a faulty flow computer's own."
    )
    if len(incidents) > _MOST_IN_FULL:
        report.paragraph(
            f"The first {_MOST_IN_FULL} of {counted(len(incidents), 'incident')} follow in full."
        )
    for number, incident in enumerate(incidents[:_MOST_IN_FULL], 1):
        report.subsection(f"{number}. {incident.meter}: {incident.diagnosis}")
        _add_facts(report, incident, settings)
        _add_days(report, incident, settings, days)


def _add_facts(report: Report, incident: Incident, settings: Settings) -> None:
    start = local_time(incident.start, settings)
    if incident.latest > incident.earliest:
        before, after = incident.start - incident.earliest, incident.latest - incident.start
        start += f"; up to {duration(before)} earlier or {duration(after)} later"
    end = "" if math.isnan(incident.end) else f"{local_time(incident.end, settings)}. "
    report.facts(
        [
            ("Start", start),
            ("Detected", local_time(incident.detected, settings)),
            ("End", end + ENDINGS[incident.ending]),
            ("Evidence", incident.evidence),
            ("Method", incident.method),
        ]
    )


def _add_days(
    report: Report, incident: Incident, settings: Settings, days: tuple[str, str] | None
) -> None:
    units, sold = readable_units(settings, incident.currency), sold_in(settings, incident.whole)
    unit, size = units[sold]
    others = [
        n
        for n in units
        if n != sold and n in incident.whole and math.isfinite(incident.whole[n].difference)
    ]

    def row(label: str, amounts: Amounts) -> list[str]:
        cells = [
            label,
            figure(amounts[sold].recorded / size, digits=7),
            corrected_text(amounts[sold], size, incident.is_bounded),
            *(
                difference_text(amounts[n], "", units[n][1], incident.is_bounded)
                for n in (sold, *others)
            ),
        ]
        return [
            cell.replace(" ±", "\n±").replace(" to ", "\nto ") for cell in cells
        ]  # to fit a page

    outside = [day for day in incident.days if days and not days[0] <= day < days[1]]
    rows = [row(day + " *" * (day in outside), amounts) for day, amounts in incident.days.items()]
    rows += [row("In all", incident.whole)] * (len(rows) != 1)
    header = [
        "Contract day",
        *(f"{word}, {unit}" for word in ("Recorded", "Corrected", "Correction")),
    ]
    header += [f"In {units[name][0]}" for name in others]
    report.table(header, rows, numbers=range(1, len(header)), unbroken=[0])
    if outside:
        report.paragraph("* This day is outside the period of the statement.")
