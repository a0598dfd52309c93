"""Warns when a recording's rows are too far apart for its flow."""

from collections.abc import Mapping

from edge_mlu.meters.rows import RowErrors, RowsAre
from edge_mlu.reports.wording import duration, figure, listed

# In % at 95 %. Less adds under a fiftieth to the uncertainty of a good meter.
_MATTERS = 0.1
# Seconds. Closer rows are as good as the service's own scans, and no historian's means.
_CLOSE_ROWS = 10.0


def spacing_notes(
    errors: Mapping[str, RowErrors], interval: float | None, rows_are: RowsAre | None
) -> list[str]:
    if interval is None or interval < _CLOSE_ROWS:
        return []
    apart, notes = f"Rows {duration(interval)} apart", []
    sparse = {name: each.sampling for name, each in errors.items() if each.sampling > _MATTERS}
    averaged = {name: each.averaging for name, each in errors.items() if each.averaging > _MATTERS}
    if sparse:
        notes.append(
            f"{apart} are too sparse for the flow of {listed(list(sparse))}. As samples, they "
            f"leave a total uncertain by up to {_most(sparse)}, which its uncertainty includes. "
            "Export closer rows if you can."
        )
    if averaged and rows_are != "samples":
        start, rest = ("As means", "Its uncertainty includes that.")
        if rows_are is None:
            start, rest = ("If they are means", "Its uncertainty does not include that.")
        notes.append(
            f"{apart} may hide changes of flow. {start}, averaged DPs bias the total of "
            f"{listed(list(averaged))}, which may be up to {_most(averaged)} high: the root of a "
            f"mean is more than the mean of the roots. {rest}"
        )
    if notes and rows_are is None:
        notes.append(
            "Are the rows samples or means? They were taken as samples. "
            "Say which with --rows-are samples or --rows-are means."
        )
    return notes


def _most(percents: Mapping[str, float]) -> str:
    return figure(max(percents.values()), "%", digits=2)
