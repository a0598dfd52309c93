"""What a replay comes to, in a few lines."""

import textwrap
from dataclasses import dataclass
from datetime import UTC

from edge_mlu.config.settings import Settings
from edge_mlu.meters.incidents.incident import Incident
from edge_mlu.meters.quantities import QUANTITIES
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.incident_text import headline, local_time
from edge_mlu.reports.wording import counted, duration, percent
from edge_mlu.studies.replay.history import History, MeterHistory, NetworkHistory

_MOST_INCIDENTS = 5


@dataclass(frozen=True, slots=True)
class ReplaySummary:
    rows: int
    usual_interval: float | None
    histories: dict[str, MeterHistory | NetworkHistory]
    notes: list[str]  # what the reader assumed or left out
    incidents: list[Incident]
    settings: Settings

    def time(self, seconds: float) -> str:
        """In the station's zone, if it has one, as its incidents are."""
        return (
            iso_time(seconds) if self.settings.zone is UTC else local_time(seconds, self.settings)
        )

    def period(self) -> str:
        history = next(iter(self.histories.values()))
        start, end = self.time(history.start), self.time(history.end)
        if self.usual_interval is None:
            return f"{counted(self.rows, 'row')} at {start}"
        return (
            f"{counted(self.rows, 'row')} from {start} to {end}, "
            f"usually {duration(self.usual_interval)} apart"
        )

    def _incidents(self, meter: str) -> list[tuple[str, str]]:
        own = [each for each in self.incidents if each.meter == meter]
        lines = [("incident", headline(each, self.settings)) for each in own[:_MOST_INCIDENTS]]
        if more := own[_MOST_INCIDENTS:]:
            lines.append(("", f"And {len(more):,} more: --incidents writes them all."))
        return lines

    def _alarms(self, history: History) -> list[tuple[str, str]]:
        lines = []
        for alarm in history.alarms():
            first = self.time(alarm.first) + (", active at the end" if alarm.active else "")
            lines += [
                ("alarm", f"{alarm.name}: {alarm.extent()}, first at {first}"),
                ("", alarm.longest[0].advice),
            ]
        return lines or [("alarms", "none")]

    def text(self) -> str:
        lines = [f"{self.period()}. Uncertainties are at 95 %."]
        for name, history in self.histories.items():
            lines += ["", name]
            for label, text in [*self._incidents(name), *_results(history), *self._alarms(history)]:
                lines += textwrap.wrap(
                    text, 100, initial_indent=f"  {label:<13}", subsequent_indent=" " * 15
                )
        return "\n".join(lines)


def _results(history: MeterHistory | NetworkHistory) -> list[tuple[str, str]]:
    if isinstance(history, NetworkHistory):
        return [("balance", history.balance())]
    if history.start == history.end:  # one instant has flows, but nothing to total
        return [("flow", history.total("flow")), ("traditional", history.total("flow_traditional"))]
    gap, span = history.last("gap_time"), history.end - history.start
    return [
        ("total", history.total("mass_total")),
        ("traditional", history.total("mass_total_traditional")),
        ("difference", history.difference()),
        ("", history.unmatched()),
        *(
            (quantity.label.split()[-1].lower(), history.total(quantity.total.name))
            for quantity in QUANTITIES
            if not quantity.is_of_every_meter and history.last(quantity.total.name) > 0
        ),
        ("compared", " ".join(history.comparisons())),
        ("gaps", f"{duration(gap)} ({percent(gap / span)}) not in the total" if gap else "none"),
        ("blind spot", history.blind_spot()),
        *(("note", message) for message in history.notices.values()),
    ]
