"""An accuracy forecast with its names and targets, put into words and tables."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge_mlu.network.linear import Reconciliation
from edge_mlu.network.model import Array
from edge_mlu.reports.wording import counted, figure, listed, percent
from edge_mlu.studies.accuracy.limits import limit_sentence
from edge_mlu.studies.accuracy.model.forecast import Forecast, Interval
from edge_mlu.studies.accuracy.model.scenario import Sensitivity
from edge_mlu.tables.cells import printable

DEFINITION = (
    "Accuracy is precision (one standard deviation) plus the size of the error that undetected "
    "biases cause, so smaller is better. It is an expected value, not a 95 % limit."
)

_FEW_FAILURES = 30  # in all runs together

Table = tuple[list[str], list[list[str]]]  # header and rows


@dataclass(frozen=True, slots=True)
class Study:
    """A `stream` or `meter` here is a row or column of the forecast."""

    forecast: Forecast
    healthy: Reconciliation
    unit: str
    seed: int
    asked_targets: dict[int, float]  # by place in the network

    @property
    def network(self) -> Sensitivity:
        return self.forecast.scenario.network

    @property
    def targets(self) -> dict[int, float]:
        streams = self.network.streams.tolist()
        return {streams.index(place): target for place, target in self.asked_targets.items()}

    def stream_name(self, stream: int) -> str:
        return printable(self.healthy.network.streams[self.network.streams[stream]].name)

    def meter_name(self, meter: int) -> str:
        return printable(self.healthy.network.streams[self.network.meters[meter]].name)

    def amount(self, value: float) -> str:
        return figure(value, self.unit)

    def percents(self) -> Array:
        """Each stream's accuracy as a percentage of its flow; NaN where it has none."""
        flows = np.abs(self.healthy.flows[self.network.streams])
        flows[flows <= 1e-9 * flows.max()] = np.nan
        percents: Array = 100 * self.forecast.accuracy / flows
        return percents

    def worst_first(self) -> list[int]:
        return list(map(int, np.argsort(-np.nan_to_num(self.percents()), kind="stable")))

    def unbroken(self, text: str) -> str:
        """With no line break between a number and its unit."""
        units = "|".join(filter(None, ["%", r"d\b", re.escape(self.unit)]))
        return re.sub(rf"(?<=\d) (?={units})", "\N{NO-BREAK SPACE}", text)

    def conditions(self) -> str:
        scenario = self.forecast.scenario
        every = scenario.test_every
        testing = "without pause" if every is None else f"every {every:,.6g} d"
        runs = counted(self.forecast.runs, "run")
        return f"{runs} of {scenario.horizon:,.6g} d, tested for bias {testing}"

    def stream_table(self) -> Table:
        forecast, network = self.forecast, self.network
        header = ["Stream", "Flow", "Precision", "Accuracy", "Standard error", "% of flow"]
        header += ["At the end", "Worst single bias"]
        rows = [[printable(name), *["unknown"] * 7] for name in self.healthy.network.names]
        worst, percents = network.worst_case(), self.percents()
        for stream, place in enumerate(network.streams):
            rows[place][1:] = [
                figure(self.healthy.flows[place]),
                figure(network.precision[stream]),
                figure(forecast.accuracy[stream]),
                figure(forecast.standard_error[stream], digits=2),
                "" if np.isnan(percents[stream]) else figure(percents[stream], digits=3),
                figure(forecast.curve[-1, stream]),
                "no limit" if np.isinf(worst[stream]) else figure(worst[stream]),
            ]
        return header, rows

    def meter_table(self) -> Table:
        """The costliest first."""
        forecast, shares = self.forecast, self.shares()
        header = ["Meter", "Share of the loss", "Repairs a year", "Needless ones", "Time out"]
        return header, [
            [
                self.meter_name(meter),
                share_text(shares[meter]),
                figure(forecast.repairs_per_year[meter], digits=2),
                figure(forecast.needless_per_year[meter], digits=2),
                percent(forecast.share_out[meter]),
            ]
            for meter in np.argsort(-shares, kind="stable")
        ]

    def shares(self, stream: int | None = None) -> Array:
        """Each meter's share of what one stream loses to failures, or all streams together."""
        costs = self.forecast.costs.sum(axis=0) if stream is None else self.forecast.costs[stream]
        shares: Array = costs / costs.sum() if costs.sum() > 0 else np.zeros_like(costs)
        return shares

    def findings(self) -> Iterator[tuple[str, bool]]:
        """Sentences, each with whether it is abnormal."""
        intervals = [self.forecast.interval(*target).days for target in self.targets.items()]
        if len(intervals) > 1 and 0 < min(intervals) < math.inf:
            yield f"A service every {interval_text(min(intervals))} meets every target.", False
        for stream, target in self.targets.items():
            yield self._plan(stream, target)
        if (shares := self.shares()).any():
            yield from self._least_accurate()
            yield f"Over all streams, {self._costliest(shares)}.", False
        else:
            yield "No meter had a bias in any run, so accuracy equals precision.", False
        yield limit_sentence(self.network.limit, self.healthy), False
        for text in self._cautions():
            yield text, True

    def _plan(self, stream: int, target: float) -> tuple[str, bool]:
        interval = self.forecast.interval(stream, target)
        name, limit = self.stream_name(stream), self.amount(target)
        if not interval.days:
            return (
                f"No servicing keeps {name} within {limit}: with new meters its precision is "
                f"already {self.amount(self.network.precision[stream])}.",
                True,
            )
        if math.isinf(interval.days):
            text = (
                f"The expected accuracy of {name} stays within {limit} for the whole horizon "
                f"with no servicing{_doubt(interval)}. A longer horizon may find its limit."
            )
        else:
            text = (
                f"To keep the expected accuracy of {name} within {limit}, service all meters every "
                f"{interval_text(interval.days)}{_doubt(interval)}."
            )
        if (shares := self.shares(stream)).any():
            text += f" For {name}, {self._costliest(shares)}."
        return text, False

    def _least_accurate(self) -> Iterator[tuple[str, bool]]:
        stream = self.worst_first()[0]
        if (share := self.percents()[stream]) > 0:
            yield (
                f"For its flow, {self.stream_name(stream)} is the least accurate stream. With no "
                f"servicing it averages {self.amount(self.forecast.accuracy[stream])} "
                f"({figure(share, '%', digits=3)}), against "
                f"{self.amount(self.network.precision[stream])} with new meters.",
                False,
            )

    def _costliest(self, shares: Array) -> str:
        first, *others = (meter for meter in np.argsort(-shares)[:3] if shares[meter] >= 0.0005)
        text = f"the meter on {self.meter_name(first)} costs most: {percent(shares[first])}"
        rest = " and ".join(f"{self.meter_name(m)} ({percent(shares[m])})" for m in others)
        return f"{text} of the accuracy lost" + (f", then {rest}" if rest else "")

    def _cautions(self) -> Iterator[str]:
        forecast, network = self.forecast, self.network
        names = np.array(self.healthy.network.names)
        if len(unknown := names[self.healthy.structure.unobservable]):
            yield f"The meters do not give the flow of {listed(unknown)}."
        metered = names[network.meters]
        if len(unchecked := metered[np.diag(network.information) == 0]):
            yield f"No balance checks {listed(unchecked)}: a bias there stays until a service."
        needless, repairs = forecast.needless_per_year, forecast.repairs_per_year
        if needless.sum() > repairs.sum() / 2:
            order = np.argsort(-needless)
            blamed = metered[order[needless[order] >= needless.max() / 4]]
            yield (
                f"{percent(needless.sum() / repairs.sum())} of repairs find a sound meter, mostly "
                f"on {listed(blamed)}. Biases elsewhere point the test at the wrong meter, and "
                "this forecast assumes that nobody then looks further."
            )
        days = forecast.runs * forecast.scenario.horizon
        rare = [
            (meter.steps and meter.failure_rate * days < _FEW_FAILURES)
            or (meter.drifts and meter.drift_rate * days < _FEW_FAILURES)
            for meter in forecast.scenario.meters
        ]
        if any(rare):
            yield (
                f"So few runs see too few failures of {listed(metered[np.array(rare)])}, and "
                "the standard errors may be too small. Raise --runs."
            )


def interval_text(days: float) -> str:
    """Rounded down, which is the safe side."""
    size = 1 if days >= 10 else 10 ** (math.floor(math.log10(days)) - 1) if days else 1
    return f"{math.floor(days / size) * size:,.6g} d"


def share_text(share: float) -> str:
    """A bias that mostly cancels another has a negative share."""
    return f"{round(share * 100, 1) + 0.0:.1f} %"


def _doubt(interval: Interval) -> str:
    if not math.isfinite(interval.least):
        return ""
    if math.isinf(interval.most):
        return f" (more runs could give as little as {interval_text(interval.least)})"
    least, most = interval_text(interval.least), interval_text(interval.most)
    return "" if least == most else f" (more runs could give {least} to {most})"
