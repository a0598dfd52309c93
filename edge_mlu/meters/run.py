"""What every kind of meter does at a scan: turn its inputs into three estimates of flow."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge_mlu.alarms.board import Conditions
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.estimation.combine import ErrorSource, Estimate, Loadings
from edge_mlu.meters.fluid import Fluid
from edge_mlu.meters.quantities import Factors, factors_of
from edge_mlu.meters.rates import Counted
from edge_mlu.meters.results import MeterResult
from edge_mlu.meters.witness import NO_WANDER, OPEN, Blame, Wanders, Witness
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import ErrorModel
from edge_mlu.signals.signal import Signal


def is_set(values: Values, signal: str) -> bool:
    """A signal that is absent or unreadable counts as not set."""
    return signal in values and abs(values[signal]) > 0


def transmitter_errors(
    label: str, identity: str, errors: ErrorModel, reading: float, power: float
) -> Loadings:
    """The stated errors of a flow that goes as `reading` to the given power."""
    noise = errors.noise.share_of(reading) if errors.noise else 0.0
    return {
        ErrorSource(label, identity): power * errors.persistent.share_of(reading),
        ErrorSource(f"{label} zero", identity): power * errors.zero / reading,
        ErrorSource(f"{label} noise", identity, persistent=False): power * noise,
    }


@dataclass(slots=True)
class Outcome:
    """A run's work at one scan. An estimate of None is unknown."""

    conditions: Conditions
    result: MeterResult = field(default_factory=MeterResult)
    best: Estimate | None = None
    snapshot: Estimate | None = None
    traditional: Estimate | None = None
    factors: Factors = field(default_factory=dict)
    is_reverse: bool = False  # the estimates are then of the flow's size
    common_errors: Loadings | None = None  # the best flow's from the fluid, if it keeps them apart
    counted: Counted | None = None
    witness: Witness | None = None
    computers_flow: float = math.nan  # the flow computer's figure, as a mass flow
    is_starting: bool = False  # a counter has no rate until its second reading, which is no fault
    density_errors: Loadings = field(default_factory=dict)
    reason: str = ""  # why there is no flow figure, beyond any unusable input

    # How its inputs have moved:
    jumping: bool = False  # one has jumped, and may be a spike
    spiked: bool = False  # one has just come back
    spikes_lately: bool = False
    contradicted: bool = False  # the jump, by a partner meter
    refresh: float = 0.0  # the seconds between renewals of its slowest flow reading
    notices: tuple[tuple[str, str], ...] = ()  # for the event log: a name and a message each

    @property
    def under_maintenance(self) -> bool:
        return Alarm.UNDER_MAINTENANCE in self.conditions if self.conditions else False

    @property
    def status(self) -> Status:
        return max([c.status for c in self.conditions.values()]) if self.conditions else Status.OK


def note_fluid(outcome: Outcome, fluid: Fluid, values: Values) -> None:
    outcome.factors = factors_of(fluid, values)
    outcome.result.heating_value = fluid.heating_value(values)


class Keying(NamedTuple):
    """What a flow computer might have been told otherwise, and what that does to its mass flow."""

    density_power: float  # to which the density in the line enters it
    lengths: Mapping[str, tuple[float, float]] = {}  # each with its value and its power
    standards: Mapping[str, float] = {}  # each with its flow over this meter's


def doubt_no_flow(outcome: Outcome) -> None:
    """For a reading under zero by more than its uncertainty: a poor zero, or reverse flow."""
    if outcome.result.diagnosis == Diagnosis.NO_FLOW:
        outcome.result.diagnosis = Diagnosis.UNCHECKED


class Run(ABC):
    """The estimators of one meter. Its `scan` may raise ValueError, which makes flow unknown."""

    takes_root = False  # whether its flow is the root of what is read
    is_bidirectional = False

    @abstractmethod
    def scan(
        self,
        outcome: Outcome,
        values: Values,
        signals: Mapping[str, Signal],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None: ...

    @abstractmethod
    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        """Every error in the last scan's snapshot, by source."""

    def ideal_readings(self, values: Values, flow: float) -> dict[str, float]:
        """What faultless DPs or heads would read at `flow`."""
        return {}

    def blind_spots(self, result: MeterResult) -> list[str]:
        """In sentences, how large an error its checks could have missed at the last scan."""
        return []

    @property
    def witnesses(self) -> tuple[object, ...]:
        """Names the readings that its witness comes from."""
        return ()

    def wanders(self) -> Wanders:
        """Of its residuals."""
        return NO_WANDER

    def blame(self, diagnosis: Diagnosis) -> Blame:
        """For the fault that stands."""
        return OPEN

    def keying(self, values: Values) -> Keying | None:
        """At the last scan."""
        return None

    def save_counts(self) -> dict[str, Any]:
        """What must be stored with the totals at every scan, for no count to be lost or doubled."""
        return {}

    def restore_counts(self, saved: dict[str, Any]) -> None:
        """Takes what `save_counts` gave, even that of a meter with another definition."""
        return

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """As plain JSON data: what it has learned, and any fault that stands."""

    @abstractmethod
    def restore(self, saved: dict[str, Any]) -> None:
        """Takes what `save` gave, if that was not empty."""
