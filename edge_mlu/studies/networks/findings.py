"""A reconciliation in plain words."""

import math
from collections.abc import Iterator

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.gross_errors import Leak, critical_value, global_test
from edge_mlu.network.structure import StreamClass
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.wording import counted, duration, figure, listed
from edge_mlu.studies.networks.problem import Problem
from edge_mlu.studies.networks.study import Study
from edge_mlu.tables.cells import printable

Sentence = tuple[str, bool]  # and whether it tells of something abnormal

_MOST_CAUSES = 8


def scope(problem: Problem) -> str:
    parts = [counted(len(problem.read.network.streams), "stream")]
    if problem.analyses:
        parts.append(counted(len(problem.analyses.components), "component"))
    text = f"{' and '.join(parts)}. Uncertainties are at 95 %."
    if problem.period:
        start, end = problem.period
        text += f" Totals over {duration(end - start)} from {iso_time(start)}, plus any delay."
    return text


def negative_warnings(study: Study) -> list[str]:
    if not study.negative:
        return []
    return [
        f"The reconciled value of {listed(v.name for v in study.negative)} is negative. "
        "Check for a reversed stream, a gross error or a missing stream."
    ]


def bound_warnings(study: Study) -> list[str]:
    """Of flows that the readings put below zero by more than chance would."""
    last, limit = study.found.last, critical_value(len(study.flows), study.confidence)
    far = [at for at in study.stopped if last.flows[at] < -limit * last.sigmas[at]]
    if not far:
        return []
    return [
        f"The readings put {listed(study.variables[at].name for at in far)} too far below zero "
        "for chance. Check for a reversed stream, a gross error or a missing stream."
    ]


def period_warnings(problem: Problem) -> list[str]:
    if not (failed := problem.failed_periods):
        return []
    return [
        f"Tested alone, the readings disagree in {counted(len(failed), 'period')}, which a total "
        f"can hide: {listed(failed.values())}. Add --each-period for a result for each."
    ]


def likeliest_cause(study: Study) -> str:
    """Of a test that failed."""
    if removals := study.found.removals:
        return " ".join(_cause(study, [b.stream for b in r.meters], r.leaks) for r in removals)
    if study.likeliest or study.leaks:
        return _cause(study, study.likeliest, study.leaks)
    return "No one meter or leak stands out."


def findings(study: Study) -> list[Sentence]:
    found = [*_removals(study), *_verdict(study)]
    found += [(warning, True) for warning in period_warnings(study.problem)]
    if study.stopped:
        names = [study.variables[at].name for at in study.stopped]
        found.append((f"Stopped at zero: {listed(names)}. The tests are from before that.", False))
    if phases := study.problem.phases:
        found.append(
            (f"Flash and balances agreed in {counted(len(phases.changes), 'round')}.", False)
        )
    for kind, text in (
        (StreamClass.NONREDUNDANT, "No balance checks {}, so an error there would go unseen."),
        (StreamClass.UNOBSERVABLE, "The meters that are left do not tell the flow of {}."),
    ):
        if names := [v.name for v in study.flows if v.kind == kind]:
            text = text if study.found.removals else text.replace(" that are left", "")
            found.append((text.format(listed(names)), False))
    return found + [
        (warning, True) for warning in (*negative_warnings(study), *bound_warnings(study))
    ]


def _removals(study: Study) -> Iterator[Sentence]:
    if not study.found.removals:
        return
    before = global_test(study.found.first, study.confidence)
    yield (
        f"With every meter, the global test gave {before.statistic:,.1f} against a limit of "
        f"{before.critical:,.1f}.",
        False,
    )
    for removal in study.found.removals:
        test = f"(test {removal.statistic:.1f}, limit {removal.critical:.1f})"
        if removal.meters:
            group = [bias.stream for bias in removal.meters]
            names = listed(study.variables[at].name for at in group)
            yield f"Removed {names} {test}. {_cause(study, group, removal.leaks)}", True
        else:
            yield f"Allowed for a leak {test}. {_cause(study, [], removal.leaks)}", True
        yield from _rivals(study, [bias.stream for bias in removal.rivals])


def _rivals(study: Study, rivals: list[int]) -> Iterator[Sentence]:
    if rivals:
        names = listed((study.variables[at].name for at in rivals), "or")
        yield f"An error in {names} would fit almost as well.", True


def _verdict(study: Study) -> Iterator[Sentence]:
    test, last = study.global_test, study.found.last_test
    subject = "The other readings" if study.found.removals else "The readings"
    if test.passed is None:
        yield f"{subject} cannot be tested: no balance has a meter to spare.", False
        return
    figures = f"the global test gives {test.statistic:,.1f} against a limit of {test.critical:,.1f}"
    singled_out = last.suspects or last.leaks
    if not test.passed:
        yield f"{subject} disagree by more than their uncertainties allow: {figures}.", True
    elif singled_out:
        yield f"{subject} pass as a whole ({figures}), but one cause stands out.", False
    else:
        yield f"{subject} agree within their uncertainties: {figures}.", False
    if singled_out and study.eliminated:
        text = f"Elimination stopped after {len(study.found.removals)} removals, with errors left."
        yield f"{text} Check the streams' ends, units and uncertainties.", True
    elif singled_out:
        yield from _suspects(study)
    elif not test.passed:
        yield "No one meter or leak stands out. The stated uncertainties may be too small.", True


def _suspects(study: Study) -> Iterator[Sentence]:
    test, others = study.found.last_test, study.suspects
    if test.leak_leads:
        size, cause = test.leaks[0].statistic, _cause(study, [], test.leaks)
    else:
        group, *others = study.suspects
        size, cause = abs(test.statistics[group[0]]), _cause(study, group, test.leaks)
    yield f"{cause} This fits best (test {size:.1f}, limit {test.critical:.1f}).", True
    yield from _rivals(study, rivals := test.rivals)
    if names := [study.variables[at].name for g in others for at in g if at not in rivals]:
        yield (
            f"Also over the limit, perhaps only as neighbours of that error: {listed(names)}.",
            False,
        )
    yield (
        "Run again with --eliminate: until then, the error is spread through the reconciled "
        "figures, and their uncertainties do not cover it.",
        True,
    )


def _cause(study: Study, group: list[int], leaks: list[Leak]) -> str:
    unit = study.problem.read.unit
    causes = [_bias(study, at) for at in group[:_MOST_CAUSES]]
    causes += [
        f"{printable(leak.node)} leaks {figure(leak.flow, digits=3)} "
        f"± {figure(COVERAGE_FACTOR * leak.sigma, unit, digits=2)}"
        for leak in leaks[:_MOST_CAUSES]
    ]
    if more := len(group) + len(leaks) - len(causes):
        causes.append(f"one of {more:,} more is at fault")
    if len(causes) == 1:
        return f"It seems that {causes[0]}."
    return f"Either {', or '.join(causes)}: the balances cannot tell which."


def _bias(study: Study, at: int) -> str:
    variable = study.variables[at]
    name, bias = printable(variable.name), variable.bias
    if math.isnan(bias):
        return f"{name} is wrong"
    scale, unit = (1, study.problem.read.unit) if at < len(study.flows) else (100, "points")
    size = (
        f"{figure(scale * abs(bias), digits=3)} "
        f"± {figure(scale * variable.bias_uncertainty, unit, digits=2)}"
    )
    true = variable.measured - bias
    relative = f" ({100 * abs(bias) / true:,.1f} %)" if true > variable.bias_uncertainty else ""
    return f"{name} reads {size} {'high' if bias > 0 else 'low'}{relative}"
