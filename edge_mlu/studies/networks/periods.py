"""Each period of a daily file, reconciled and tested on its own."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.network.gross_errors import GlobalTest, global_test
from edge_mlu.network.model import Array
from edge_mlu.network.shares import MOST_SUMMED, Shares, Total, share_out
from edge_mlu.studies.networks.allocation import Plan, method_warnings, open_warnings
from edge_mlu.studies.networks.daily import Daily
from edge_mlu.studies.networks.days import Span
from edge_mlu.studies.networks.findings import bound_warnings, likeliest_cause, negative_warnings
from edge_mlu.studies.networks.problem import Inputs, Problem, solving
from edge_mlu.studies.networks.reconciliation import study_network
from edge_mlu.studies.networks.study import Study

RECONCILED = "reconciled"  # stands for a method, in the results of `reconcile`

_TESTS_A_PERIOD = 2  # the global test and the measurement test
_MOST_SCREENED = 1000  # periods: past this, testing each unasked would take over a few seconds

Progress = Callable[[float], None]


class Verdict(NamedTuple):
    """Of all the readings, before any was removed."""

    passed: bool | None = None  # None where nothing could be tested
    global_test: GlobalTest = GlobalTest(math.nan, math.nan, 0)
    statistic: float = math.nan  # the largest of the measurement test
    limit: float = math.nan
    biases: dict[int, float] = {}  # of the likeliest suspects
    leaks: list[str] = []
    cause: str = ""

    @classmethod
    def of(cls, study: Study | None) -> "Verdict":
        if study is None or not study.found.first.degrees_of_freedom:
            return cls()
        whole, test = global_test(study.found.first, study.confidence), study.found.first_test
        passed = bool(whole.passed and not (test.suspects or test.leaks))
        return cls(
            passed,
            whole,
            float(np.nanmax(abs(test.statistics), initial=0.0)),
            test.critical,
            {at: study.variables[at].bias for at in study.likeliest},
            [leak.node for leak in study.leaks],
            "" if passed else likeliest_cause(study),
        )


class Period(NamedTuple):
    span: Span
    measured: Array
    verdict: Verdict
    results: dict[str, Shares]  # by method


@dataclass(slots=True)
class Periods:
    daily: Daily
    names: list[str]  # of the streams, then of any fractions
    confidence: float  # for all periods together
    each: list[Period] = field(default_factory=list)
    together: Verdict = field(default_factory=Verdict)  # on the sums of the readings
    warnings: dict[str, list[float]] = field(default_factory=dict)  # with the starts of periods
    measured_totals: Array | None = None
    totals: dict[str, Shares] = field(default_factory=dict)  # by method, for an allocation
    notes: list[str] = field(default_factory=list)

    @property
    def span(self) -> Span:
        return self.each[0].span[0], self.each[-1].span[1]

    @property
    def failed(self) -> list[Period]:
        return [period for period in self.each if period.verdict.passed is False]

    def add(self, period: Period, warnings: list[str]) -> None:
        self.each.append(period)
        columns = self.daily.columns
        lacking = [
            columns[at]
            for at in np.flatnonzero(np.isnan(period.measured)).tolist()
            if at in columns
        ]
        said = [f"{column} has no value, so it counts as unmeasured." for column in lacking]
        for text in dict.fromkeys([*said, *warnings]):
            self.warnings.setdefault(text, []).append(period.span[0])


def reconcile_periods(
    inputs: Inputs, confidence: float, remove: bool, nonnegative: bool, show: Progress
) -> Periods:
    periods = _begin(inputs, confidence)
    for span, problem, strict in _each(inputs, confidence, show):
        flows = problem.read.measurements.flows
        with solving(problem.read, periods.daily.days.when(span[0])):
            study = study_network(problem, strict, remove, False, nonnegative)
        periods.names = [variable.name for variable in study.variables]
        values, sigmas = np.array([(v.reconciled, v.sigma) for v in study.flows]).T
        period = Period(
            span, flows, Verdict.of(study), {RECONCILED: Shares(values, sigmas, values)}
        )
        periods.add(period, [*negative_warnings(study), *bound_warnings(study)])
    return _end(inputs, periods)


def allocate_periods(inputs: Inputs, plan: Plan, confidence: float, show: Progress) -> Periods:
    periods, methods, rules = _begin(inputs, confidence), plan.methods, plan.rules
    periods.notes += plan.notes
    daily, count = periods.daily, len(periods.names)
    if count > MOST_SUMMED:
        problem = f"It allocates at most {MOST_SUMMED:,} streams."
        raise InputError("--each-period", problem, "Split the network.")
    totals = {method: Total(count, [stock[1:] for stock in daily.stocks]) for method in methods}
    for span, each, strict in _each(inputs, confidence, show):
        read = each.read
        with solving(read, daily.days.when(span[0])):
            results = {
                method: share_out(read.network, read.measurements, method, rules, totals[method])
                for method in methods
            }
            verdict = _verdict(each, strict)
        warnings = [
            text
            for method, shares in results.items()
            for text in method_warnings(read, method, shares, rules, with_sizes=False)
        ]
        periods.add(Period(span, read.measurements.flows, verdict, results), warnings)
    measured = [period.measured for period in periods.each]
    periods.measured_totals = _with_end_stocks(daily, np.sum(measured, axis=0), measured)
    for method, total in totals.items():
        sums, each_period = total.shares(), [period.results[method] for period in periods.each]
        periods.totals[method] = shares = Shares(
            _with_end_stocks(daily, sums.flows, [part.flows for part in each_period]),
            _with_end_stocks(daily, sums.sigmas, [part.sigmas for part in each_period]),
            sums.unbounded,
        )
        periods.notes += [f"In total: {text}" for text in open_warnings(daily.read, method, shares)]
    return _end(inputs, periods)


def screened(inputs: Inputs, problem: Problem, confidence: float) -> Problem:
    """With the periods that fail alone, since a total can hide them.

    Where there are delays or compositions, single periods are not expected to balance.
    """
    daily = inputs.daily
    if not daily or daily.delays.any() or inputs.compositions:
        return problem
    if not 1 < len(spans := daily.periods()) <= _MOST_SCREENED or not problem.is_testable:
        return problem
    if spans[-1][1] > daily.span[1]:  # --end cuts a row, whose rest was not asked for
        inputs = replace(inputs, daily=replace(daily, span=(daily.span[0], spans[-1][0])))
    with solving(problem.read):
        failed = {
            span[0]: daily.days.when(span[0])
            for span, each, strict in _each(inputs, confidence, lambda _: None)
            if _verdict(each, strict).passed is False
        }
    return replace(problem, failed_periods=failed)


def _begin(inputs: Inputs, confidence: float) -> Periods:
    assert inputs.daily
    return Periods(inputs.daily, inputs.read.network.names, confidence)


def _each(
    inputs: Inputs, confidence: float, show: Progress
) -> Iterator[tuple[Span, Problem, float]]:
    """With the confidence that each test needs, for `confidence` to hold over all (Šidák)."""
    assert inputs.daily
    if not (spans := inputs.daily.periods()):
        mend = "Widen --start and --end, or add days."
        raise InputError(inputs.daily.days.source, "No whole row is in the period.", mend)
    strict = confidence ** (1 / (_TESTS_A_PERIOD * len(spans)))
    for done, span in enumerate(spans, 1):
        yield span, inputs.problem(span), strict
        show(done / len(spans))


def _end(inputs: Inputs, periods: Periods) -> Periods:
    """A small bias that lasts can pass each period's wider limit, so the sums are tested too."""
    problem = inputs.problem(periods.span)
    with solving(problem.read):
        periods.together = _verdict(problem, periods.confidence)
    periods.notes[:0] = problem.notes
    return periods


def _verdict(problem: Problem, confidence: float) -> Verdict:
    return Verdict.of(
        study_network(problem, confidence, False, False) if problem.is_testable else None
    )


def _with_end_stocks(daily: Daily, sums: Array, each: list[Array]) -> Array:
    """Stocks do not add up: the whole has the first opening, and the last closing."""
    sums = sums.copy()
    for _, opening, closing in daily.stocks:
        sums[opening], sums[closing] = each[0][opening], each[-1][closing]
    return sums
