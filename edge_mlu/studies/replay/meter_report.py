"""What a replay's report says of one meter."""

import math

from edge_mlu.alarms.codes import Diagnosis, Status
from edge_mlu.config.inputs import Input
from edge_mlu.config.meters import MeterConfig
from edge_mlu.meters.quantities import QUANTITIES
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, Spread
from edge_mlu.reports.frame import Finding, Report
from edge_mlu.reports.wording import counted, duration, figure, percent
from edge_mlu.studies.replay.history import MeterHistory

_GAP_WORTH_CHECKING = 0.001  # of the period
_NO_FAULT = (Diagnosis.UNCHECKED, Diagnosis.HEALTHY, Diagnosis.NO_FLOW)


def findings(history: MeterHistory, had_incident: bool) -> list[Finding]:
    if not history.has_flow():
        return [Finding("No row gave a flow. The alarms below say why.", abnormal=True)]
    if history.start == history.end:
        found = [Finding(f"The flow was {history.total('flow')}.")]
    else:
        found = [
            _total(history, had_incident),
            *_comparison(history, had_incident),
            _coverage(history),
        ]
    notices = [Finding(message, abnormal=True) for message in history.notices.values()]
    return [*found, _diagnosis(history), *map(Finding, history.comparisons()), *notices]


def _total(history: MeterHistory, had_incident: bool) -> Finding:
    if not history.knows("mass_total"):
        return Finding("There is no total: no two rows in turn gave a flow.", abnormal=True)
    text = f"The meter passed {history.total('mass_total')}."
    ours = history.last("mass_total_uncertainty")
    theirs = history.last("mass_total_traditional_uncertainty")
    if had_incident:  # the fault has widened the traditional uncertainty
        return Finding(text)
    if ours < 0.98 * theirs:
        text += (
            f" That uncertainty is {100 - 100 * ours / theirs:.0f} % less than the traditional "
            f"± {figure(theirs, '%', digits=3)}."
        )
    elif ours > 1.02 * theirs:
        text += f" The traditional total claims ± {figure(theirs, '%', digits=3)}."
    return Finding(text)


def _comparison(history: MeterHistory, had_incident: bool) -> list[Finding]:
    traditional = history.last("mass_total_traditional")
    stated = history.last("mass_total_traditional_uncertainty")
    if not traditional > 0 or not math.isfinite(stated):
        return []
    if had_incident and history.differs():
        text = (
            f"The reconciled and traditional flows differed in total by {history.difference()}. "
            "That holds their usual offset too; the incident gives the fault's own part."
        )
        return [Finding(f"{text} {history.unmatched()}".strip(), abnormal=True)]
    is_beyond = abs(history.last("mass_difference")) / traditional * 100 > stated
    text = "While both were known, the reconciled and traditional flows " + (
        f"differed in total by {history.difference()}, which is "
        f"{'more than' if is_beyond else 'within'} the traditional uncertainty."
        if history.differs()
        else "were the same."
    )
    return [Finding(f"{text} {history.unmatched()}".strip(), is_beyond)]


def _coverage(history: MeterHistory) -> Finding:
    gap = history.last("gap_time")
    if not gap:
        return Finding("The total covers the whole period, with no gap.")
    share = gap / (history.end - history.start)
    return Finding(
        f"For {duration(gap)} ({percent(share)} of the period) there was no usable reading. "
        "Whatever flowed then is in neither the total nor its uncertainty.",
        share > _GAP_WORTH_CHECKING,
    )


def _diagnosis(history: MeterHistory) -> Finding:
    rows = history.diagnoses.total()
    faults = [
        f"{Diagnosis(code).name.lower()} ({percent(count / rows)})"
        for code, count in history.diagnoses.most_common()
        if code not in _NO_FAULT
    ]
    if faults:
        return Finding(
            f"Faults were diagnosed in these shares of the rows: {', '.join(faults)}.",
            abnormal=True,
        )
    if healthy := history.diagnoses[Diagnosis.HEALTHY]:
        return Finding(
            f"The readings were checked against each other in {percent(healthy / rows)} of rows, "
            f"and they agreed. {history.blind_spot()}".strip()
        )
    return Finding(
        "This meter could not check itself, so a fault in it could pass unseen. A check needs "
        "flow, and a second reading of it.",
    )


def key_figures(history: MeterHistory) -> list[tuple[str, str, str]]:
    def with_uncertainty(label: str, field: str) -> tuple[str, str, str]:
        value, sign, uncertainty = history.total(field).partition(" ±")
        return label, value, (sign + uncertainty).strip()

    if history.start == history.end:
        return [
            with_uncertainty("Flow", "flow"),
            with_uncertainty("Traditional", "flow_traditional"),
        ]
    difference, _, share = history.difference().partition(" (")
    rows = history.statuses.total()
    figures = [
        with_uncertainty("Total", "mass_total"),
        with_uncertainty("Traditional total", "mass_total_traditional"),
        ("Reconciled less traditional", difference, share.rstrip(")")),
        ("Status ok", percent(history.statuses[Status.OK] / rows), f"of {counted(rows, 'row')}"),
    ]
    for quantity in QUANTITIES:
        if not quantity.is_of_every_meter and history.last(quantity.total.name) > 0:
            label, value, remark = with_uncertainty(quantity.label, quantity.total.name)
            basis = quantity.conversion.basis if quantity.conversion else ""
            figures.insert(-1, (label, value, f"{remark} {basis}".strip()))
    return figures


def add_inputs(report: Report, meter: MeterConfig) -> None:
    if meter.members:
        report.paragraph(f"Made of {', '.join(meter.members)}, in {meter.type}.")
    if meter.inputs:
        report.subsection(f"Inputs of this {meter.type} meter")
        report.table(
            ["Input", "Value or column", "Stated uncertainty"],
            ([name, _origin(entry), _stated(entry)] for name, entry in meter.inputs.items()),
        )


def _origin(entry: Input) -> str:
    if entry.is_read:
        return f"column {entry.column}" + f", in {entry.unit}" * bool(entry.unit)
    if entry.value is None:
        return f"a curve of {counted(len(entry.curve), 'point')}"
    return f"{entry.value:.7g} {entry.dimension.si}"


def _stated(entry: Input) -> str:
    def size(spread: Spread) -> str:
        if spread.relative:
            return f"{spread.relative * COVERAGE_FACTOR * 100:.3g} %"
        return f"{spread.absolute * COVERAGE_FACTOR:.4g} {entry.dimension.si}".rstrip()

    errors = entry.errors
    parts = [size(errors.persistent) if entry.uncertainty_stated else "not stated"]
    if errors.zero:
        parts.append(f"zero {size(Spread(absolute=errors.zero))}")
    if errors.noise:
        parts.append(f"noise {size(errors.noise)}")
    return ", ".join(parts)
