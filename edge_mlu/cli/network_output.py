"""What `reconcile` and `allocate` print and write."""

import textwrap
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from edge_mlu.cli.progress import warn
from edge_mlu.reports.atomic import atomic_output
from edge_mlu.studies.networks.findings import Sentence
from edge_mlu.studies.networks.listings import Listing
from edge_mlu.studies.networks.period_documents import period_csv, periods_json
from edge_mlu.studies.networks.period_findings import (
    failure_warnings,
    period_cautions,
    period_findings,
    period_listings,
    period_scope,
)
from edge_mlu.studies.networks.periods import Periods
from edge_mlu.studies.networks.problem import Request
from edge_mlu.tables.options import RecordingOptions

if TYPE_CHECKING:
    from edge_mlu.reports.frame import Report

_MOST_WARNINGS = 20
_WIDTH = 100


@dataclass(frozen=True, slots=True)
class Outputs:
    request: Request
    page: TextIO | None
    table: TextIO | None
    flags: dict[str, object]  # for the report to list

    def write_report(self, report: "Report") -> None:
        assert self.page
        self.page.write(report.finish(self.request.files, self.flags))

    def write_periods(self, periods: Periods) -> None:
        if self.table:
            self.table.writelines(period_csv(periods))
        if self.page:
            from edge_mlu.studies.networks.period_report import period_report

            self.write_report(period_report(periods, self.request.streams.name))


@contextmanager
def outputs(
    request: Request, report: Path | None, options: RecordingOptions, **more: object
) -> Iterator[Outputs]:
    """The files appear only if the block ends well. `more` are the command's own flags."""
    said = asdict(options) | {"hold": None} | more
    for name in ("basis", "flash", "start", "end", "each_period", "nonnegative"):
        said[name] = getattr(request, name)
    flags: dict[str, object] = {
        f"--{name.replace('_', '-')}": "" if value is True else value or None
        for name, value in said.items()
    }
    with ExitStack() as stack:
        page = table = None
        if report:
            page = stack.enter_context(atomic_output(report, protect=request.files))
        if request.output:
            others = [*request.files, *filter(None, [report])]
            table = stack.enter_context(atomic_output(request.output, protect=others))
        yield Outputs(request, page, table, flags)


def warn_of_files(notes: Sequence[str]) -> None:
    warn(*notes[:_MOST_WARNINGS])
    if len(notes) > _MOST_WARNINGS:
        warn(f"There are {len(notes) - _MOST_WARNINGS:,} more warnings.")


def print_summary(scope: str, listings: Sequence[Listing], findings: Sequence[Sentence]) -> None:
    print(scope, *(listing.text() for listing in listings), "Findings", sep="\n\n")
    for text, abnormal in findings:
        mark = "! " if abnormal else "  "
        lines = textwrap.wrap(
            text, _WIDTH, initial_indent=mark, subsequent_indent="    ", break_on_hyphens=False
        )
        print(*lines, sep="\n")


def print_periods(periods: Periods, as_json: bool, side_by_side: bool = False) -> None:
    warn_of_files(periods.notes)
    if as_json:
        warn(*failure_warnings(periods), *period_cautions(periods))
        print(periods_json(periods, side_by_side))
    else:
        print_summary(period_scope(periods), period_listings(periods), period_findings(periods))
