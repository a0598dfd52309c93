"""What a run tells the keeper of incidents: a second opinion, and how a fault relates to it.

Two residuals are followed. The first is the traditional flow over the witness's, less 1. The second
is between the other readings alone, and shows a fault that moves none of them against their sum.
"""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(slots=True)
class Witness:
    """One scan."""

    flow: float  # kg/s, from every reading but the primary one, with nothing learned
    second: float  # that residual; 0 where there is none
    level: float  # 1 over the reading, to which the effect of a zero offset is proportional
    coarse: float  # the variance that rounding and compression give the first residual


class Wander(NamedTuple):
    """How far one residual may be from 0 in good health, as sigmas."""

    gain: float = 0.0
    zero: float = 0.0  # times the level
    by_flow: float = 0.0  # differs from one flow to another
    lag: float = 0.0  # seconds: times the flow's relative rate of change


Wanders = tuple[Wander, Wander]
NO_WANDER: Wanders = Wander(), Wander()


class Blame(NamedTuple):
    """The traditional flow is short by `on_first` and `on_second` times the residuals' changes.

    Where that can only be bounded, it is from `low` to `high` times as much.
    """

    on_first: float = 0.0
    on_second: float = 0.0
    low: float = 1.0
    high: float = 1.0
    is_open: bool = False  # nothing is known but the traditional flow's own widened uncertainty

    @property
    def is_bounded(self) -> bool:
        return self.is_open or self.low != self.high


PRIMARY, ELSEWHERE, OPEN = Blame(on_first=-1.0), Blame(), Blame(is_open=True)
