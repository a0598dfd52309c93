"""The CSV and JSON of `--each-period`. A number that is not known is empty, or null."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.reports.csv_text import csv_line, iso_time
from edge_mlu.reports.json_text import json_text
from edge_mlu.studies.networks.documents import allocation_document
from edge_mlu.studies.networks.period_findings import CHECKS
from edge_mlu.studies.networks.periods import RECONCILED, Period, Periods


def period_csv(periods: Periods) -> Iterator[str]:
    """A line for each period, method and stream."""
    read, is_allocation = periods.daily.read, bool(periods.totals)
    header = ["time", "stream", "measured", "allocated" if is_allocation else RECONCILED]
    yield csv_line(
        [*header, "uncertainty", "unit", "check", "suspect", *["method"] * is_allocation]
    )
    names, units = read.network.names, read.units.shown
    for period in periods.each:
        # In the file's own zone, so that a day keeps its date.
        start = datetime.fromtimestamp(period.span[0], periods.daily.days.zone)
        time, check = start.isoformat().replace("+00:00", "Z"), CHECKS[period.verdict.passed]
        for method, shares in period.results.items():
            numbers = period.measured, shares.flows, COVERAGE_FACTOR * shares.sigmas
            for at, figures in enumerate(zip(*(each.tolist() for each in numbers), strict=True)):
                suspect = "yes" if at in period.verdict.biases else ""
                cells = [time, names[at], *figures, units[at], check, suspect]
                yield csv_line([*cells, *[method] * is_allocation])


def periods_json(periods: Periods, side_by_side: bool = False) -> str:
    document: dict[str, Any] = {
        "period": dict(zip(("start", "end"), map(iso_time, periods.span), strict=True)),
        "failed_periods": [iso_time(period.span[0]) for period in periods.failed],
        "sums_passed": periods.together.passed,
        "periods": [_period(periods, period, side_by_side) for period in periods.each],
    }
    if periods.measured_totals is not None:
        names, measured = periods.daily.read.network.names, periods.measured_totals
        document["totals"] = allocation_document(names, measured, periods.totals, side_by_side)
    return json_text(document)


def _period(periods: Periods, period: Period, side_by_side: bool) -> dict[str, Any]:
    verdict, names = period.verdict, periods.daily.read.network.names
    document = {
        "start": iso_time(period.span[0]),
        "end": iso_time(period.span[1]),
        "passed": verdict.passed,
        "global_test": {**verdict.global_test._asdict(), "passed": verdict.global_test.passed},
        "suspects": [periods.names[at] for at in verdict.biases],
        "leaks": verdict.leaks,
    }
    if periods.totals:
        return document | allocation_document(names, period.measured, period.results, side_by_side)
    shares = period.results[RECONCILED]
    rows = zip(names, period.measured, shares.flows, COVERAGE_FACTOR * shares.sigmas, strict=True)
    keys = "measured", RECONCILED, "uncertainty"
    return document | {"streams": {name: dict(zip(keys, row, strict=True)) for name, *row in rows}}
