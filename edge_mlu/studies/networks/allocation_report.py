"""The report of `allocate`, for one period."""

from edge_mlu.reports.frame import Finding, Report
from edge_mlu.studies.networks.allocation import Allocated
from edge_mlu.studies.networks.drawing import draw_study
from edge_mlu.studies.networks.findings import likeliest_cause, scope
from edge_mlu.studies.networks.listings import FACTOR, allocation_listings
from edge_mlu.studies.networks.report import add_notes
from edge_mlu.studies.networks.study import Study


def allocation_report(allocated: Allocated, name: str) -> Report:
    problem, results = allocated.problem, allocated.results
    read = problem.read
    report = Report(f"Allocation of {name}", scope(problem))
    report.section("Findings")
    report.findings([_verdict(allocated.study), *(Finding(w, True) for w in allocated.warnings)])
    if len(results) == 1:
        draw_study(report, read, allocated.study, next(iter(results.values())).flows, "allocated")
    else:
        draw_study(report, read, allocated.study, read.measurements.flows, "measured")
    for number, listing in enumerate(allocation_listings(read, read.measurements.flows, results)):
        report.section(listing.title)
        if not number:
            report.paragraph(FACTOR)
        report.table(listing.header, listing.rows, numbers=listing.numbers)
    add_notes(report, problem.notes)
    return report


def _verdict(study: Study | None) -> Finding:
    if study is None or study.global_test.passed is None:
        return Finding("The readings cannot be tested, for want of a spare meter or uncertainties.")
    if study.global_test.passed and not (study.suspects or study.leaks):
        return Finding("The readings agree within their uncertainties.")
    return Finding(f"The readings disagree. {likeliest_cause(study)}", True)
