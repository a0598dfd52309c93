"""What a check is: the moments at which the supervisor calls it, and what it may look at."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.meters.dp.baseline import Baseline
from edge_mlu.meters.dp.blocks import Block, Instant
from edge_mlu.meters.dp.coefficients import CoefficientPrior
from edge_mlu.meters.dp.filter import DpFilter
from edge_mlu.meters.dp.modes import Findings
from edge_mlu.meters.dp.motion import Motion
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.outlook import Outlook
from edge_mlu.meters.dp.transmitters import DpTransmitters
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.run import Outcome
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.signals.signal import Signal


@dataclass(frozen=True, slots=True)
class Watched:
    """The meter, as every check sees it."""

    config: DpMeterConfig
    transmitters: DpTransmitters
    prior: CoefficientPrior
    filter: DpFilter
    baseline: Baseline
    motion: Motion
    findings: Findings


@dataclass(slots=True)
class Moment:
    """One scan. A check raises an alarm by adding a condition to its outcome."""

    at: Instant  # its time is in seconds of the meter's own life, which no clock step reaches
    seconds: float
    values: Values
    signals: Mapping[str, Signal]
    outcome: Outcome


class Check(ABC):
    """Each overrides the moments that concern it. They come in this order within a scan."""

    name: ClassVar[str]  # under which it is saved

    def __init__(self, meter: Watched) -> None:
        self.meter = meter
        self.findings = meter.findings

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """As plain JSON data: all that a restart needs for a standing fault to go on standing."""

    @abstractmethod
    def restore(self, saved: dict[str, Any]) -> None:
        """Takes what `save` gave, in this release or an earlier one. The findings are back."""

    def begin(self, now: Moment) -> None:
        """At every scan, even one with no DP to go by."""

    def weigh(self, now: Moment, scan: Weighed) -> None:
        """Before the flow is worked out. It may change the fit, or add doubt."""

    def at_rest(self, now: Moment) -> None:
        """Under the cut-off."""

    def in_flow(self, now: Moment, scan: Weighed, nominal: Nominal) -> None:
        """Over the cut-off."""

    def in_calm(self, now: Moment, scan: Weighed, rate: float) -> None:
        """With fresh readings, no transient and no maintenance. `rate` is the DP's, in Pa/s."""

    def judge(self, block: Block, outlook: Outlook) -> None:
        """When a block is complete. `outlook` is that of the present baseline."""

    def report(self, outcome: Outcome) -> None:
        """At the end of every scan, but for those under maintenance."""

    def interrupt(self) -> None:
        """The next calm scan will not follow on from the last."""

    def hold(self) -> None:
        """Something else is wrong, so the evidence of the last minutes is void."""
