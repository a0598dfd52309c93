"""The report of `accuracy`."""

import math
from collections.abc import Sequence

from edge_mlu.reports.frame import Finding, Report
from edge_mlu.reports.wording import figure
from edge_mlu.studies.accuracy import plots
from edge_mlu.studies.accuracy.model.reliability import Reliability
from edge_mlu.studies.accuracy.study import DEFINITION, Study, interval_text

_MOST_UNASKED = 3  # streams shown in detail when there is no target


def accuracy_report(study: Study, notes: Sequence[str]) -> Report:
    report = Report("Accuracy over time", study.conditions())
    report.section("Findings")
    findings = [*study.findings(), *((note, True) for note in notes)]
    report.findings(Finding(study.unbroken(text), abnormal) for text, abnormal in findings)
    report.paragraph(DEFINITION)

    for stream in study.targets or _least_accurate(study):
        _stream(report, study, stream)

    report.section("All streams")
    report.paragraph(
        f"Figures are in {study.unit or 'the unit of the flows'}. Accuracy is the mean over the "
        "horizon, with repairs but no servicing. The worst single bias is the accuracy when one "
        "meter is as far out as the test allows; several biases can hide each other and do worse."
    )
    report.table(*study.stream_table(), numbers=range(1, 8))
    plots.plot_all_streams(report, study, study.worst_first())

    report.section("Meters")
    report.paragraph(
        "The loss is accuracy less precision, added up over all streams. A repair is needless "
        "when the meter that the test blamed had a bias smaller than its own standard deviation."
    )
    report.table(*study.meter_table(), numbers=range(1, 5))
    _assumptions(report, study)
    return report


def _least_accurate(study: Study) -> list[int]:
    """Streams in series have one estimate, which is shown once."""
    distinct: dict[str, int] = {}
    for stream in study.worst_first():
        distinct.setdefault(f"{study.forecast.accuracy[stream]:.7g}", stream)
    return list(distinct.values())[:_MOST_UNASKED]


def _stream(report: Report, study: Study, stream: int) -> None:
    forecast = study.forecast
    error = figure(forecast.standard_error[stream], digits=2)
    figures = [
        ("Precision", study.amount(study.network.precision[stream]), "with new meters"),
        ("Mean accuracy", study.amount(forecast.accuracy[stream]), f"standard error {error}"),
        ("At the end", study.amount(forecast.curve[-1, stream]), "with no servicing"),
    ]
    if (target := study.targets.get(stream)) is not None:
        days = forecast.interval(stream, target).days
        interval = interval_text(min(days, forecast.scenario.horizon)) if days else "none will do"
        value = f"over {interval}" if math.isinf(days) else interval
        figures.append(("Service interval", value, f"to stay within {study.amount(target)}"))
    report.section(f"Stream {study.stream_name(stream)}")
    report.key_figures(figures)
    plots.plot_stream(report, study, stream)


def _assumptions(report: Report, study: Study) -> None:
    report.section("Assumptions")
    report.paragraph(
        "All meters start new. The maximum-power test, free of noise and with a limit of "
        f"{study.network.limit:.2f}, takes out the "
        "meter that it blames, which returns as good as new. A service renews every meter and "
        "takes no time. The forecast is only as good as the figures below. A drift or fouling "
        "has a size and a time constant; failures come at random, at the mean interval shown."
    )
    header = ["Meter", "σ", "Repair", "Sudden bias", "Emerging drift", "Fouling"]
    rows = [
        [study.meter_name(at), f"{sigma:.4g}", f"{meter.repair_time:.4g} d", *_biases(meter)]
        for at, (meter, sigma) in enumerate(
            zip(study.forecast.scenario.meters, study.network.sigma, strict=True)
        )
    ]
    report.table(header, rows, numbers=[1, 2])


def _biases(meter: Reliability) -> list[str]:
    sudden = drift = fouling = "none"
    if meter.steps:
        mean = f"mean {meter.bias_mean:.4g}, " if meter.bias_mean else ""
        sudden = f"{mean}σ {meter.bias_sigma:.4g}, every {_days(1 / meter.failure_rate)}"
    if meter.drifts:
        shape = f"{'convex' if meter.convex else 'concave'}, {_days(meter.drift_time)}"
        drift = f"±{meter.drift_size:.4g}, {shape}, every {_days(1 / meter.drift_rate)}"
    if meter.fouls:
        fouling = f"{meter.fouling_size:+.4g}, {_days(meter.fouling_time)}"
    return [sudden, drift, fouling]


def _days(days: float) -> str:
    return f"{figure(days, digits=2)}\N{NO-BREAK SPACE}d"
