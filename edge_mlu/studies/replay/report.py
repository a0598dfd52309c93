"""The report of a replay: incidents and findings first, then each meter and network."""

import math

from edge_mlu.alarms.codes import Status
from edge_mlu.config.load import StationConfig
from edge_mlu.config.networks import NetworkConfig
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.frame import Finding, Report
from edge_mlu.reports.incident_section import add_incidents
from edge_mlu.reports.wording import duration, figure, listed, percent
from edge_mlu.studies.replay import meter_report
from edge_mlu.studies.replay.history import History, MeterHistory, NetworkHistory
from edge_mlu.studies.replay.plot import plot_history
from edge_mlu.studies.replay.summary import ReplaySummary

_MOST_PLOTS = 24


def replay_report(config: StationConfig, summary: ReplaySummary) -> Report:
    """`summary` must have been gathered with trends."""
    report = Report(
        f"Replay of {config.settings.name}", f"{summary.period()}. Uncertainties are at 95 %."
    )
    histories = summary.histories
    plotted = sorted(histories, key=lambda name: -_gravity(histories[name]))[:_MOST_PLOTS]
    if config.meters:
        add_incidents(report, summary.incidents, config.settings)
    faulted = {incident.meter for incident in summary.incidents}
    report.section("Findings")
    if len(histories) == 1:
        report.findings(_findings(histories[plotted[0]], bool(faulted)))
    else:
        _overview(report, summary)
    if len(plotted) < len(histories):
        report.paragraph(f"Only the {len(plotted)} with the gravest alarms are plotted.")
    if summary.notes:
        report.subsection("About the data")
        report.findings(Finding(note, abnormal=True) for note in summary.notes)
    for name, history in histories.items():
        report.section(name)
        if len(histories) > 1:
            report.findings(_findings(history, name in faulted))
        if isinstance(history, MeterHistory):
            report.key_figures(meter_report.key_figures(history))
        else:
            _streams(report, config.networks[name], history)
        if name in plotted and history.end > history.start:
            plot_history(report, history)
        _alarms(report, history)
        if name in config.meters:
            meter_report.add_inputs(report, config.meters[name])
    return report


def _gravity(history: History) -> int:
    return max((alarm.status for alarm in history.alarms()), default=0)


def _findings(history: MeterHistory | NetworkHistory, had_incident: bool) -> list[Finding]:
    if isinstance(history, MeterHistory):
        findings = meter_report.findings(history, had_incident)
    else:
        findings = [Finding(history.balance(), history.statuses[Status.OUT_OF_SPEC] > 0)]
    if alarms := [f"{alarm.name} ({alarm.extent()})" for alarm in history.alarms()]:
        findings.append(Finding(f"Alarms were raised: {'; '.join(alarms)}.", abnormal=True))
    return findings


def _overview(report: Report, summary: ReplaySummary) -> None:
    alarmed = [name for name, history in summary.histories.items() if history.alarms()]
    text = f"Alarms were raised on {listed(alarmed)}." if alarmed else "No alarm was raised."
    report.findings([Finding(text, abnormal=bool(alarmed))])
    rows = [
        [
            name,
            history.total("mass_total"),
            history.total("mass_total_traditional"),
            history.difference(),
            duration(history.last("gap_time")),
            f"{sum(alarm.count for alarm in history.alarms()):,}",
        ]
        for name, history in summary.histories.items()
        if isinstance(history, MeterHistory) and history.end > history.start
    ]
    if rows:
        header = ["Meter", "Total", "Traditional", "Reconciled less traditional", "Gaps", "Alarms"]
        report.table(header, rows, numbers=range(1, 6))


def _streams(report: Report, network: NetworkConfig, history: NetworkHistory) -> None:
    def row(name: str, is_measured: bool) -> list[str]:
        unit, suspect = history.unit(f"{name}.flow"), history.mean(f"{name}.suspect")
        excess = figure(history.mean(f"{name}.excess"), unit, digits=3, signed=True)
        return [
            name,
            figure(history.mean(f"{name}.flow"), unit, digits=5),
            figure(history.mean(f"{name}.flow_uncertainty"), "%", digits=3),
            excess if is_measured else "not measured",
            "" if math.isnan(suspect) else f"{percent(suspect)} of tests",
        ]

    report.table(
        ["Stream", "Mean flow", "Mean uncertainty", "Measured less reconciled", "Suspect in"],
        (row(stream.name, bool(stream.meter or stream.mass_flow)) for stream in network.streams),
        numbers=range(1, 5),
    )


def _alarms(report: Report, history: History) -> None:
    alarms = history.alarms()
    if not alarms:
        return
    report.subsection("Alarms")
    episodes = [(episode, alarm) for alarm in alarms for episode in alarm.longest]
    if len(episodes) < (count := sum(alarm.count for alarm in alarms)):
        report.paragraph(f"These are the longest of each kind: {len(episodes)} of {count:,}.")
    report.table(
        ["From", "For", "Alarm and advice"],
        (
            [
                iso_time(episode.start),
                duration(episode.seconds)
                + ", to the end" * bool(alarm.active and alarm.active.time == episode.start),
                f"{alarm.name}: {episode.advice}",
            ]
            for episode, alarm in sorted(episodes, key=lambda pair: pair[0].start)
        ),
        numbers=[0, 1],
    )
