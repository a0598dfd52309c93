"""The report of `--each-period`."""

from datetime import datetime

import numpy as np
from matplotlib.dates import date2num

from edge_mlu.reports.frame import Finding, Report
from edge_mlu.reports.plots import ABNORMAL, INK, MEASURED
from edge_mlu.studies.networks.drawing import draw_network
from edge_mlu.studies.networks.listings import FACTOR
from edge_mlu.studies.networks.period_findings import (
    name_of,
    period_findings,
    period_listings,
    period_scope,
    worst_first,
)
from edge_mlu.studies.networks.periods import Periods
from edge_mlu.studies.networks.report import add_notes

_TALLEST = 4.0  # limits: a taller bar is cut, or the others could not be seen


def period_report(periods: Periods, name: str) -> Report:
    kind = "Allocation" if periods.totals else "Reconciliation"
    report = Report(f"{kind} of {name}, period by period", period_scope(periods))
    report.section("Findings")
    report.findings(Finding(*sentence) for sentence in period_findings(periods))
    report.key_figures(_key_figures(periods))
    _plot_tests(report, periods)
    _draw(report, periods)
    for listing in period_listings(periods):
        report.section(listing.title)
        if "factor" in listing.header:
            report.paragraph(
                f"{FACTOR} The uncertainty of a sum takes each meter's error to last through "
                "all the periods."
            )
        report.table(listing.header, listing.rows, numbers=listing.numbers)
    add_notes(report, periods.notes)
    return report


def _key_figures(periods: Periods) -> list[tuple[str, str, str]]:
    worst = worst_first(periods)[:1]
    tested = sum(period.verdict.passed is not None for period in periods.each)
    failed = f"{len(worst_first(periods)):,} of {tested:,}" if tested else "none tested"
    figures = [("Periods that fail", failed, f"at {100 * periods.confidence:g} % for all together")]
    for period in worst:
        test = f"test {period.verdict.statistic:,.1f}, limit {period.verdict.limit:.1f}"
        figures.append(("Worst period", name_of(periods, period), test))
    if periods.totals:
        figures.append(("Method", ", ".join(periods.totals), ""))
    return figures


def _plot_tests(report: Report, periods: Periods) -> None:
    tested = [period for period in periods.each if period.verdict.passed is not None]
    if not tested:
        return
    zone = periods.daily.days.zone
    # The axis has no zone, so it is given the file's wall clock.
    starts, ends = np.array(
        [
            date2num([datetime.fromtimestamp(time, zone).replace(tzinfo=None) for time in p.span])  # type: ignore[no-untyped-call]
            for p in tested
        ]
    ).T
    sizes = np.array([period.verdict.statistic for period in tested])
    limits = np.array([period.verdict.limit for period in tested])
    failed = np.array([not period.verdict.passed for period in tested])
    top = min(max(sizes.max(), limits.max()), _TALLEST * limits.max())
    caption = (
        "Each period's largest measurement test: the evidence that one meter is wrong. The dashed "
        "limit allows for the number of periods. A triangle marks a period that fails."
        + (" The tallest bars are cut short." if sizes.max() > top else "")
    )
    with report.plot(caption, height=2.5) as figure:
        axes = figure.subplots()
        heights = np.minimum(sizes, top)
        for chosen, colour in ((~failed, MEASURED), (failed, ABNORMAL)):
            sides = np.column_stack([starts, ends, ends])[chosen]
            bars = np.outer(heights[chosen], [1, 1, np.nan])
            axes.fill_between(sides.ravel(), bars.ravel(), color=colour, linewidth=0.3)
        middles = (starts + ends) / 2
        axes.plot(middles[failed], heights[failed] + 0.05 * top, "v", color=ABNORMAL, markersize=5)
        edges = np.column_stack([starts, ends]).ravel()
        axes.plot(edges, np.repeat(limits, 2), "--", color=INK, linewidth=0.9)
        axes.xaxis_date()
        axes.set(ylim=(0, 1.12 * top), title="Test of each period", ylabel="standard deviations")


def _draw(report: Report, periods: Periods) -> None:
    """The worst period, or else the last."""
    failed = worst_first(periods)
    period = failed[0] if failed else periods.each[-1]
    caption = (
        f"The flowsheet, with the readings of {name_of(periods, period)}, the "
        f"{'worst' if failed else 'last'} period."
    )
    read, verdict, measured = periods.daily.read, period.verdict, period.measured
    draw_network(report, read, measured, measured, verdict.biases, verdict.leaks, caption)
