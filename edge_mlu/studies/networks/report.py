"""The report of `reconcile`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from edge_mlu.reports.frame import Finding, Report
from edge_mlu.reports.plots import ABNORMAL, INK, MEASURED, RECONCILED
from edge_mlu.reports.wording import listed, shortened
from edge_mlu.studies.networks.drawing import draw_study
from edge_mlu.studies.networks.findings import findings, scope
from edge_mlu.studies.networks.listings import listings
from edge_mlu.studies.networks.study import Study
from edge_mlu.tables.cells import printable

_MOST_PLOTTED = 25
_LONGEST_LABEL = 28
_MOST_NOTES = 50


def network_report(study: Study, name: str) -> Report:
    report = Report(f"Reconciliation of {name}", scope(study.problem))
    report.section("Findings")
    report.findings(Finding(*sentence) for sentence in findings(study))
    report.key_figures(_key_figures(study))
    draw_study(report, study.problem.read, study, [v.reconciled for v in study.flows], "reconciled")
    _plot_tests(report, study)
    _plot_flows(report, study)
    _plot_contributions(report, study)
    for number, listing in enumerate(listings(study)):
        report.section(listing.title)
        if not number:
            report.paragraph(
                "Z is the change over the reading's uncertainty. The test is the evidence that a "
                "meter reads high (+) or low (−), in standard deviations."
            )
        report.table(
            listing.header, listing.rows, numbers=listing.numbers, abnormal=listing.abnormal
        )
    add_notes(report, study.problem.notes)
    return report


def add_notes(report: Report, notes: Sequence[str]) -> None:
    if notes:
        report.section("Notes on the files")
        report.findings(map(Finding, notes[:_MOST_NOTES]))
    if len(notes) > _MOST_NOTES:
        report.paragraph(f"There are {len(notes) - _MOST_NOTES:,} more.")


def _key_figures(study: Study) -> list[tuple[str, str, str]]:
    test = study.global_test
    verdict = {True: "passed", False: "failed", None: "not possible"}[test.passed]
    against = (
        f"{test.statistic:,.1f}, limit {test.critical:,.1f}" if test.degrees_of_freedom else ""
    )
    first = [study.variables[at].name for at in study.likeliest]
    leaks = [f"a leak at {leak.node}" for leak in study.leaks]
    causes = listed([*first, *leaks], "and" if study.eliminated else "or") if first or leaks else ""
    measured = sum(not math.isnan(v.measured) for v in study.flows)
    return [
        ("Global test" + " after removal" * bool(study.found.removals), verdict, against),
        (
            "Suspects" if study.eliminated else "Likeliest cause",
            causes or ("none" if test.degrees_of_freedom else "unknown"),
            f"tested at {100 * study.confidence:g} %",
        ),
        ("Streams measured", f"{measured:,} of {len(study.flows):,}", ""),
        ("Balances tested", f"{test.degrees_of_freedom:,}", "degrees of freedom"),
    ]


def _leading(sizes: Sequence[float]) -> list[int]:
    """The places of the largest, largest first."""
    known = [at for at, size in enumerate(sizes) if math.isfinite(size)]
    return sorted(known, key=lambda at: -round(abs(sizes[at]), 6))[:_MOST_PLOTTED]


def _height(rows: int, each: float = 0.2) -> float:
    return 1.0 + each * rows


def _name_rows(axes: Axes, study: Study, rows: list[int]) -> None:
    names = [printable(study.variables[at].name) for at in rows]
    labels = [shortened(name, _LONGEST_LABEL) for name in names]
    axes.set_yticks(range(len(rows)), labels, color=INK)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color=MEASURED, linewidth=0.8)


def _plot_tests(report: Report, study: Study) -> None:
    test = study.found.first_test
    statistics = test.statistics
    if not (rows := _leading(statistics.tolist())):
        return
    caption = (
        "How strongly the balances point to each meter"
        + (", before any was removed" if study.found.removals else "")
        + f". Past the dashed limit of ±{test.critical:.1f}, chance is an unlikely cause. "
        "An error also lifts its neighbours, and equal bars may be impossible to tell apart."
        + (f" The {len(rows)} largest are shown." if len(rows) == _MOST_PLOTTED else "")
    )
    with report.plot(caption, height=_height(len(rows))) as figure:
        axes = figure.subplots()
        values = statistics[rows]
        leads = abs(values) >= (1 - 1e-6) * abs(values[0])
        colours = [
            to_rgba(ABNORMAL, 1 if lead else 0.45) if abs(value) > test.critical else MEASURED
            for value, lead in zip(values, leads, strict=True)
        ]
        axes.barh(range(len(rows)), values, height=0.6, color=colours)
        for limit in (-test.critical, test.critical):
            axes.axvline(limit, color=INK, linestyle="--", linewidth=0.9)
        reach = 1.1 * max(abs(values).max(), test.critical)
        axes.set(xlim=(-reach, reach), title="Measurement test")
        axes.set_xlabel("standard deviations: − reads low, + reads high")
        _name_rows(axes, study, rows)


def _plot_flows(report: Report, study: Study) -> None:
    flows = study.flows
    changes = [
        (v.reconciled - v.measured) / v.measured_uncertainty
        if v.measured and v.measured_uncertainty
        else math.nan
        for v in flows
    ]
    if not (rows := sorted(_leading(changes))):
        return
    caption = (
        "Each reading and its reconciled flow, with 95 % intervals, as shares of the reading."
        + (f" The {len(rows)} that moved most are shown." if len(rows) == _MOST_PLOTTED else "")
    )
    # measured, its uncertainty, reconciled, its uncertainty
    numbers = np.array([flows[at][1:5] for at in rows], dtype=float)
    numbers = 100 * numbers / abs(numbers[:, :1])
    with report.plot(caption, height=_height(len(rows), 0.27)) as figure:
        axes = figure.subplots()
        for label, colour, shape, offset, (values, widths) in (
            ("measured", MEASURED, "s", -0.16, numbers.T[:2]),
            ("reconciled", RECONCILED, "o", 0.16, numbers.T[2:]),
        ):
            axes.errorbar(
                values - numbers[:, 0],
                np.arange(len(rows)) + offset,
                xerr=widths,
                fmt=shape,
                markersize=4,
                color=colour,
                label=label,
            )
        axes.set(title="Measured and reconciled flows", xlabel="% from the reading")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        _name_rows(axes, study, rows)


def _plot_contributions(report: Report, study: Study) -> None:
    if not study.components or not len(scores := study.components.scores):
        return
    worst = int(scores.argmax())
    parts = study.components.contributions[worst, : len(study.variables)]
    rows = _leading(np.where(abs(parts) > 0.01 * abs(parts).max(), parts, np.nan).tolist())
    caption = (
        f"What each meter adds to principal component {worst + 1}, which has the largest test: "
        f"{scores[worst]:.1f} against a limit of {study.components.critical:.1f}."
    )
    with report.plot(caption, height=_height(len(rows))) as figure:
        axes = figure.subplots()
        axes.barh(range(len(rows)), parts[rows], height=0.6, color=RECONCILED)
        axes.set(title="Contributions", xlabel="standard deviations")
        _name_rows(axes, study, rows)
