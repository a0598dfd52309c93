"""One meter's or network's replay over time, as panels that share a time axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from edge_mlu.alarms.codes import Alarm
from edge_mlu.reports.frame import Report
from edge_mlu.reports.plots import ABNORMAL, MEASURED, RECONCILED
from edge_mlu.reports.wording import duration
from edge_mlu.studies.replay.history import History, MeterHistory
from edge_mlu.studies.replay.trend import Array, Trend

_DAY = 86400  # matplotlib's dates are days since 1970


def plot_history(report: Report, history: History) -> None:
    trend = history.trend
    assert trend is not None
    alarms = [alarm for alarm in Alarm if trend.had_alarm(alarm).any()]
    panels: list[tuple[float, Callable[[Axes], None]]] = []  # height in inches, and what to draw
    if isinstance(history, MeterHistory) and history.has_flow():
        panels += [
            (2.2, lambda axes: _flow(axes, trend, history.unit("flow"))),
            (1.2, lambda axes: _uncertainty(axes, trend)),
        ]
    if isinstance(history, MeterHistory) and history.differs():
        panels.append((1.2, lambda axes: _difference(axes, trend, history.unit("mass_difference"))))
    if np.isfinite(trend.mean("worst_check")).any():
        check = "Worst diagnostic check" if isinstance(history, MeterHistory) else "Global test"
        panels.append((1.2, lambda axes: _checks(axes, trend, check)))
    if alarms:
        panels.append((0.22 * len(alarms), lambda axes: _alarms(axes, trend, alarms)))
    if not panels:
        return
    heights = [height for height, _ in panels]
    caption = (
        f"Times are UTC. Each point is the mean of {duration(trend.width)}; shading spans the "
        "least and greatest value in it. A line breaks where nothing is known."
    )
    with report.plot(caption, height=sum(heights) + 0.35 * len(panels) + 0.3) as figure:
        column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)
        for axes, (_, draw) in zip(column[:, 0], panels, strict=True):
            axes.xaxis_date()
            draw(axes)
        axes.set_xlim((history.start - trend.width) / _DAY, (history.end + trend.width) / _DAY)


def _line(axes: Axes, trend: Trend, values: Array, colour: str, **style: Any) -> None:
    known = np.pad(np.isfinite(values), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # no line would show these
    axes.plot(trend.times() / _DAY, values, ".-", color=colour, markevery=alone, ms=3, **style)


def _range(axes: Axes, trend: Trend, field: str) -> None:
    least, greatest = trend.least(field), trend.greatest(field)
    axes.fill_between(trend.times() / _DAY, least, greatest, color=RECONCILED, alpha=0.18, lw=0)


def _both(axes: Axes, trend: Trend, reconciled: str, traditional: str) -> None:
    _line(axes, trend, trend.mean(reconciled), RECONCILED, label="reconciled", zorder=3)
    _line(axes, trend, trend.mean(traditional), MEASURED, label="traditional", dashes=(4, 2))


def _flow(axes: Axes, trend: Trend, unit: str) -> None:
    axes.set_title(f"Flow ({unit})")
    _range(axes, trend, "flow")
    _both(axes, trend, "flow", "flow_traditional")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)


def _uncertainty(axes: Axes, trend: Trend) -> None:
    fields = "flow_uncertainty", "flow_traditional_uncertainty"
    _both(axes, trend, *fields)
    _scale(axes, "Uncertainty of flow (%)", np.concatenate([*map(trend.mean, fields)]))


def _difference(axes: Axes, trend: Trend, unit: str) -> None:
    axes.set_title(f"Running total of reconciled less traditional ({unit})")
    axes.axhline(0, color=MEASURED, lw=0.8)
    _line(axes, trend, trend.mean("mass_difference"), RECONCILED)


def _checks(axes: Axes, trend: Trend, name: str) -> None:
    axes.axhline(1, color=ABNORMAL, lw=0.8, dashes=(4, 2))
    _range(axes, trend, "worst_check")
    _line(axes, trend, trend.mean("worst_check"), RECONCILED)
    _scale(axes, f"{name} (1 is its limit)", np.append(trend.mean("worst_check"), 1))


def _scale(axes: Axes, title: str, values: Array) -> None:
    """From zero, unless a few huge values, as in a fault, would flatten the rest."""
    positive = values[values > 0]
    if len(positive) and positive.max() > max(5 * np.median(positive), 4):
        axes.set_yscale("log")
        axes.set_ylim(min(0.5 * np.median(positive), 0.1), 1.5 * positive.max())
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())
        title += ", on a logarithmic scale"
    else:
        axes.set_ylim(0, 1.25 * positive.max(initial=0.01))
    axes.set_title(title)


def _alarms(axes: Axes, trend: Trend, alarms: list[Alarm]) -> None:
    axes.set_title("Alarms")
    starts = (trend.times() - trend.width / 2) / _DAY
    for row, alarm in enumerate(alarms):
        edges = np.flatnonzero(np.diff(trend.had_alarm(alarm), prepend=False, append=False))
        spans = [(starts[a], (b - a) * trend.width / _DAY) for a, b in edges.reshape(-1, 2)]
        axes.broken_barh(spans, (row - 0.3, 0.6), color=ABNORMAL, lw=0.5)
    axes.set_yticks(range(len(alarms)), [alarm.name.lower() for alarm in alarms])
    axes.set_ylim(len(alarms) - 0.5, -0.5)
