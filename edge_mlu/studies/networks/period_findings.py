"""The periods of a daily file in plain words and tables."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from edge_mlu.reports.wording import counted, figure, listed
from edge_mlu.studies.networks.findings import Sentence
from edge_mlu.studies.networks.listings import Listing, allocation_listings
from edge_mlu.studies.networks.periods import Period, Periods
from edge_mlu.tables.cells import printable

CHECKS = {True: "passed", False: "failed", None: "untested"}

_MOST_TOLD = 5  # failed periods that get a sentence; the table has all
_MOST_WARNINGS = 20
_ALIKE = 2.0  # two estimates of one error, each past its limit, are within this factor


def period_scope(periods: Periods) -> str:
    start, end = map(periods.daily.days.when, periods.span)
    streams = counted(len(periods.daily.read.network.streams), "stream")
    return (
        f"{streams} over {counted(len(periods.each), 'period')}, from {start} until {end}. "
        "Uncertainties are at 95 %."
    )


def name_of(periods: Periods, period: Period) -> str:
    return periods.daily.days.when(period.span[0])


def worst_first(periods: Periods) -> list[Period]:
    return sorted(periods.failed, key=lambda period: -period.verdict.statistic)


def period_findings(periods: Periods) -> list[Sentence]:
    found = [*_verdicts(periods), *_together(periods)]
    return found + [(text, True) for text in period_cautions(periods)]


def period_cautions(periods: Periods) -> list[str]:
    """Each warning once, with the periods that it is about."""
    when, count = periods.daily.days.when, len(periods.each)
    texts = [
        f"{'In every period' if len(starts) == count else listed(map(when, starts))}: "
        + printable(text, 1000)
        for text, starts in periods.warnings.items()
    ]
    if len(texts) > _MOST_WARNINGS:
        texts[_MOST_WARNINGS:] = [f"There are {len(texts) - _MOST_WARNINGS:,} more warnings."]
    return texts


def failure_warnings(periods: Periods) -> list[str]:
    if not (failed := periods.failed):
        return []
    return [
        f"The readings disagree in {len(failed):,} of {counted(len(periods.each), 'period')}: "
        f"{listed(name_of(periods, period) for period in failed)}."
    ]


def _verdicts(periods: Periods) -> Iterator[Sentence]:
    counts = Counter(period.verdict.passed for period in periods.each)
    yield from ((text, True) for text in failure_warnings(periods))
    for period in sorted(worst_first(periods)[:_MOST_TOLD], key=lambda period: period.span):
        yield f"{name_of(periods, period)}: {period.verdict.cause}", True
    yield from islice(_wrong_stocks(periods), _MOST_TOLD)
    if counts[False] and periods.totals:
        yield (
            "The error is shared out in those periods, and is in the totals. The uncertainties "
            "do not cover it: correct the readings, and run again.",
            True,
        )
    elif counts[False]:
        yield (
            "Unless --eliminate removed the error, it is spread through those periods' figures, "
            "and their uncertainties do not cover it.",
            True,
        )
    if counts[True]:
        which = "other period" if len(counts) > 1 else "period"
        yield f"The readings agree in {counted(counts[True], which)}.", False
    if counts[None]:
        yield (
            f"{counted(counts[None], 'period')} could not be tested, for want of a spare meter "
            "or of uncertainties.",
            False,
        )


def _wrong_stocks(periods: Periods) -> Iterator[Sentence]:
    """A stock closes one period and opens the next, so one wrong reading fails both."""
    for before, after in pairwise(periods.each):
        for stock in periods.daily.stocks:
            closing = before.verdict.biases.get(stock.closing, math.nan)
            opening = after.verdict.biases.get(stock.opening, math.nan)
            if opening and 1 / _ALIKE < closing / opening < _ALIKE:
                time = periods.daily.days.when(after.span[0] + periods.daily.delays[stock.opening])
                unit = printable(periods.daily.read.units.shown[stock.opening])
                yield (
                    f"One wrong reading would explain both {name_of(periods, before)} and "
                    f"{name_of(periods, after)}: {printable(stock.column)} at "
                    f"{time}, about {figure(abs(opening + closing) / 2, unit, digits=3)} "
                    f"{'high' if opening > 0 else 'low'}.",
                    True,
                )


def _together(periods: Periods) -> Iterator[Sentence]:
    if periods.together.passed is False and len(periods.each) > 1:
        yield f"Summed over all periods, the readings disagree. {periods.together.cause}", True


def period_listings(periods: Periods) -> list[Listing]:
    rows = [
        [
            name_of(periods, period),
            f"{period.verdict.statistic:,.1f}",
            f"{period.verdict.limit:,.1f}",
            f"{period.verdict.global_test.statistic:,.1f}",
            f"{period.verdict.global_test.critical:,.1f}",
            _suspects(periods, period),
        ]
        for period in periods.failed
    ]
    header = ["period", "largest test", "limit", "global test", "limit", "suspects"]
    made = [Listing("Periods that fail", header, rows, range(5))] if rows else []
    if periods.measured_totals is not None:
        read, measured = periods.daily.read, periods.measured_totals
        made += allocation_listings(read, measured, periods.totals, "Sum of the periods")
    return made


def _suspects(periods: Periods, period: Period) -> str:
    verdict = period.verdict
    names = [periods.names[at] for at in verdict.biases]
    names += [f"a leak at {node}" for node in verdict.leaks]
    return listed(names, "or") if names else "none stands out"
