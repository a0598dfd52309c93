"""What every kind of meter does at a scan: turn its inputs into three estimates of flow."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from edge_mlu.alarms.board import Conditions
from edge_mlu.alarms.codes import Alarm
from edge_mlu.estimation.combine import ErrorSource, Estimate, Loadings
from edge_mlu.meters.quantities import Factors
from edge_mlu.meters.results import MeterResult
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import ErrorModel
from edge_mlu.signals.screening import Screen


def is_set(values: Values, signal: str) -> bool:
    """A signal that is absent or unreadable counts as not set."""
    return abs(values.get(signal, 0.0)) > 0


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
    factors: Factors = field(default_factory=dict)  # one that is absent is unknown
    density_errors: Loadings = field(default_factory=dict)
    reason: str = ""  # why there is no flow figure, beyond any unusable input

    @property
    def under_maintenance(self) -> bool:
        return Alarm.UNDER_MAINTENANCE in self.conditions


class Run(ABC):
    """The estimators of one meter. Its `scan` may raise ValueError, which makes flow unknown."""

    @abstractmethod
    def scan(
        self,
        outcome: Outcome,
        values: Values,
        screens: Mapping[str, Screen],
        members: Mapping[str, Outcome],
        seconds: float,
    ) -> None: ...

    @abstractmethod
    def errors(self, members: Mapping[str, Loadings]) -> Loadings:
        """Every error in the last scan's snapshot, by source."""

    def ideal_readings(self, values: Values, flow: float) -> dict[str, float]:
        """What faultless DPs or heads would read at `flow`."""
        return {}

    @abstractmethod
    def save(self) -> dict[str, Any]:
        """As plain JSON data: what it has learned, and any fault that stands."""

    @abstractmethod
    def restore(self, saved: dict[str, Any]) -> None:
        """Takes what `save` gave, if that was not empty."""
