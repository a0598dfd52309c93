"""What `demo` shows: each meter's figures beside the truth that only a simulator knows."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import isfinite, nan

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from edge_mlu.alarms.codes import Status
from edge_mlu.meters.results import MeterResult, NetworkResult, NodeResult

_ROWS = (
    "true",
    "flow computer",
    "  off by",
    "traditional",
    "  off by",
    "reconciled",
    "  off by",
    "status",
    "diagnosis",
)
_STATUS_STYLES = {Status.OK: "green", Status.UNKNOWN: "dim", Status.FAILURE: "red"}


@dataclass(frozen=True, slots=True)
class Frame:
    time: float  # seconds since the simulator started
    true_flow: float
    meters: Mapping[str, MeterResult]
    faults: tuple[str, ...]  # that the simulator is playing
    story: str  # about them
    networks: Mapping[str, NetworkResult] = field(default_factory=dict)
    flow_computers: Mapping[str, float] = field(default_factory=dict)  # their figures, by meter

    def advice(self) -> dict[tuple[str, int], str]:
        owners: dict[str, MeterResult | NetworkResult] = {**self.meters, **self.networks}
        return {
            (name, alarm): f"Advice on {name}: {text}"
            for name, result in owners.items()
            for alarm, text in result.advice.items()
        }

    def balances(self) -> list[str]:
        return [
            f"{name}  in less out {_imbalance(node)}  "
            f"{result.status.name.lower()}, {result.diagnosis.name.lower()}"
            for name, result in self.networks.items()
            for node in result.nodes.values()
        ]


@contextmanager
def open_view(console: Console) -> Iterator[Callable[[Frame], None]]:
    """A table that redraws itself on a terminal, and plain lines anywhere else."""
    if not console.is_interactive:
        yield _Lines().show
        return
    with Live(Text("Waiting for the first scan."), console=console, auto_refresh=False) as live:
        live.refresh()
        yield lambda frame: live.update(_screen(frame), refresh=True)


class _Lines:
    def __init__(self) -> None:
        self._faults: tuple[str, ...] | None = None
        self._advised: set[tuple[str, int]] = set()

    def show(self, frame: Frame) -> None:
        lines = [frame.story] if frame.faults != self._faults else []
        for name, result in frame.meters.items():
            traditional = _figure(result.flow_traditional, result.flow_traditional_uncertainty)
            lines.append(
                f"{frame.time:4.0f} s  {name:<5}  true {frame.true_flow:.4f} kg/s  "
                f"traditional {traditional:<16}  "
                f"reconciled {_figure(result.flow, result.flow_uncertainty):<16}  "
                f"{result.status.name.lower()}, {result.diagnosis.name.lower()}"
            )
            if name in frame.flow_computers:
                computed = frame.flow_computers[name]
                lines.append(f"{frame.time:4.0f} s  {name:<5}  flow computer {computed:.4f} kg/s")
        lines += [f"{frame.time:4.0f} s  {line}" for line in frame.balances()]
        advice = frame.advice()
        lines += [text for alarm, text in advice.items() if alarm not in self._advised]
        self._faults, self._advised = frame.faults, set(advice)
        print("\n".join(lines), flush=True)


def _screen(frame: Frame) -> Group:
    table = Table(box=None, pad_edge=False)
    table.add_column(f"{frame.time:.0f} s, flows in kg/s")
    for name in frame.meters:
        table.add_column(Text(name), min_width=17)
    columns = [
        _cells(result, frame.true_flow, frame.flow_computers.get(name))
        for name, result in frame.meters.items()
    ]
    for row in zip(_ROWS, *columns, strict=True):
        table.add_row(*row)
    return Group(
        table,
        *(Text(f"\n{line}") for line in frame.balances()),
        Text(f"\n{frame.story}", style="bold cyan" if frame.faults else "dim"),
        *(Text(line, style="yellow") for line in frame.advice().values()),
    )


def _cells(result: MeterResult, true_flow: float, computed: float | None) -> list[Text]:
    return [
        Text(f"{true_flow:.4f}"),
        Text("" if computed is None else _figure(computed, nan)),
        _error(nan if computed is None else computed, nan, true_flow),
        Text(_figure(result.flow_traditional, result.flow_traditional_uncertainty)),
        _error(result.flow_traditional, result.flow_traditional_uncertainty, true_flow),
        Text(_figure(result.flow, result.flow_uncertainty), style="bold"),
        _error(result.flow, result.flow_uncertainty, true_flow),
        Text(result.status.name.lower(), style=_STATUS_STYLES.get(result.status, "yellow")),
        Text(result.diagnosis.name.lower()),
    ]


def _figure(flow: float, uncertainty: float) -> str:
    if not isfinite(flow):
        return "unknown"
    return f"{flow:.4f} +/-{uncertainty:.2f} %" if isfinite(uncertainty) else f"{flow:.4f}"


def _imbalance(node: NodeResult) -> str:
    if not isfinite(node.imbalance):
        return "unknown"
    return f"{node.imbalance:+.4f} kg/s, limit {node.imbalance_limit:.4f}"


def _error(flow: float, uncertainty: float, true_flow: float) -> Text:
    error = 100 * (flow / true_flow - 1) if true_flow else nan
    if not isfinite(error):
        return Text()
    if abs(error) > uncertainty:
        return Text(f"{error:+.2f} % outside", style="red")
    return Text(f"{error:+.2f} %")
