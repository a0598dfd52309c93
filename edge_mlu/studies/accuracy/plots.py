"""The plots in the report of `accuracy`."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.reports.frame import Report
from edge_mlu.reports.plots import ABNORMAL, INK, MEASURED, RECONCILED
from edge_mlu.reports.wording import shortened
from edge_mlu.studies.accuracy.model.reliability import Indexes
from edge_mlu.studies.accuracy.study import Study, interval_text, share_text

_MOST_METERS, _MOST_PANELS = 6, 24
_LONGEST_LABEL = 22
_MOST_TEETH = 12
_AFTER_TEST = "#8fb4d9"


def plot_stream(report: Report, study: Study, stream: int) -> None:
    caption = (
        "Above, the mean of all runs; shading spans what chance in the runs leaves open, at 95 %. "
        "Below left, how one run can differ from that mean (the highest 0.5 % are not shown). "
        "Below right, each meter's part in the accuracy lost over the horizon."
    )
    if len(_lines(study)) > 1:
        caption += " Just after a test, the meters that it blamed are out for repair."
    with report.plot(caption, height=5.4) as figure:
        figure.set_layout_engine("constrained", hspace=0.08, wspace=0.05)
        axes = figure.subplot_mosaic([["time", "time"], ["spread", "costs"]], height_ratios=[3, 2])
        _over_time(axes["time"], study, stream)
        _spread(axes["spread"], study, stream)
        _costs(axes["costs"], study, stream)


def plot_all_streams(report: Report, study: Study, worst_first: Sequence[int]) -> None:
    streams = sorted(worst_first[:_MOST_PANELS])
    columns = min(len(streams), 3 if len(streams) <= 9 else 4)
    rows = math.ceil(len(streams) / columns)
    which = "each stream" if len(streams) == len(worst_first) else "the least accurate streams"
    caption = f"Expected accuracy of {which} against days. The dashed line is its precision."
    if len(_lines(study)) > 1:
        caption += " The dark line is just before each test, and the pale one just after it."
    with report.plot(caption, height=0.4 + 1.3 * rows) as figure:
        for panel, stream in enumerate(streams, 1):
            axes = figure.add_subplot(rows, columns, panel)
            axes.set_title(_label(study.stream_name(stream)))
            _curve(axes, study, stream)
            axes.set_ylim(bottom=0)
            axes.locator_params(nbins=4)


def _lines(study: Study) -> list[tuple[Indexes, str, str]]:
    """Samples, label and colour. Many tests make a saw, of which the two edges are drawn."""
    times = study.forecast.times
    before, after = np.searchsorted(times, study.forecast.scenario.around_tests())
    if len(before) <= _MOST_TEETH:
        return [(np.arange(len(times)), "expected accuracy", RECONCILED)]
    return [
        (np.append(0, after), "just after a test", _AFTER_TEST),
        (np.append(0, before), "just before a test", RECONCILED),
    ]


def _curve(axes: Axes, study: Study, stream: int) -> None:
    forecast, precision = study.forecast, study.network.precision[stream]
    for samples, label, colour in _lines(study):
        times, curve = forecast.times[samples], forecast.curve[samples, stream]
        margin = COVERAGE_FACTOR * forecast.curve_error[samples, stream]
        axes.fill_between(times, curve - margin, curve + margin, color=colour, alpha=0.2, lw=0)
        axes.plot(times, curve, color=colour, label=label)
    span = 0, forecast.scenario.horizon
    axes.plot(span, [precision] * 2, color=MEASURED, dashes=(4, 2), label="precision")
    axes.set_xlim(span)


def _over_time(axes: Axes, study: Study, stream: int) -> None:
    forecast = study.forecast
    axes.set_title("Expected accuracy" + (f" ({_label(study.unit)})" if study.unit else ""))
    axes.set_xlabel("days since the last service")
    _curve(axes, study, stream)
    if (target := study.targets.get(stream)) is not None:
        axes.axhline(target, color=ABNORMAL, dashes=(1.5, 1.5), label="target")
        if 0 < (days := forecast.interval(stream, target).days) < math.inf:
            axes.plot([days, days], [0, target], "-o", color=INK, lw=0.8, markevery=[1], ms=4)
            late = days > 0.75 * forecast.times[-1]
            axes.annotate(
                f"service every {interval_text(days)}",
                (days, 0),
                xytext=(-5 if late else 5, 6),
                textcoords="offset points",
                ha="right" if late else "left",
                weight="bold",
            )
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)


def _spread(axes: Axes, study: Study, stream: int) -> None:
    means, ends = study.forecast.run_means[:, stream], study.forecast.run_ends[:, stream]
    least = study.network.precision[stream]
    most = max(*np.percentile([means, ends], 99.5, axis=1), 1.1 * least) or 1
    edges = np.linspace(least, 1.001 * most, int(np.clip(len(means) ** 0.5, 10, 40)) + 1)
    means, ends = (100 * np.histogram(values, edges)[0] / len(values) for values in (means, ends))
    axes.stairs(means, edges, label="mean over the horizon", fill=True, color=RECONCILED, alpha=0.5)
    axes.stairs(ends, edges, label="at the end", color=INK, lw=1)
    axes.set_title("Spread between runs (% of runs)")
    axes.set_xlabel("accuracy")
    axes.set_ylim(0, 1.3 * axes.get_ylim()[1])
    axes.legend(loc="upper right")


def _costs(axes: Axes, study: Study, stream: int) -> None:
    forecast, shares = study.forecast, study.shares(stream)
    axes.set_title("Costliest meters")
    meters = [meter for meter in np.argsort(-shares)[:_MOST_METERS] if shares[meter] >= 0.0005]
    if not meters:
        axes.text(0.5, 0.5, "No accuracy is lost.", ha="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    bias, outage = forecast.bias_costs[stream, meters], forecast.outage_costs[stream, meters]
    rows = range(len(meters))
    axes.barh(rows, bias, 0.65, color=RECONCILED, label="undetected bias")
    bars = axes.barh(
        rows, outage, 0.65, np.maximum(bias, 0), color=MEASURED, label="out for repair"
    )
    axes.bar_label(bars, [share_text(shares[meter]) for meter in meters], padding=3)
    axes.set_yticks(rows, [_label(study.meter_name(meter)) for meter in meters])
    axes.set_ylim(len(meters) + 0.5, -0.6)
    axes.set_xlim(right=1.2 * (np.maximum(bias, 0) + outage).max())
    axes.set_xlabel("accuracy lost")
    axes.grid(axis="y", visible=False)
    axes.legend(loc="lower right", ncols=2, borderaxespad=0, handlelength=1)


def _label(name: str) -> str:
    return shortened(name, _LONGEST_LABEL)
