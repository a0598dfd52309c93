"""The true mass flow as a function of time."""

import random
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from math import exp, inf, sin, sqrt, tau

from edge_mlu_sim.physics.transmitter import COVERAGE_FACTOR

_WANDER_WAVES = 5


@dataclass(frozen=True, slots=True)
class Hold:
    """A steady flow. Two in a row make a step."""

    flow: float
    duration: float = inf


@dataclass(frozen=True, slots=True)
class Ramp:
    """A straight line to `flow`, from wherever the segment before it ended."""

    flow: float
    duration: float


@dataclass(frozen=True, slots=True)
class Swing:
    """A sine about `flow`, whose `amplitude` is a share of it."""

    flow: float
    amplitude: float
    period: float
    duration: float = inf


@dataclass(frozen=True, slots=True)
class Stop:
    """No flow. With `shut_in`, the valves' signal says so, though they may be `passing`."""

    duration: float = inf
    shut_in: bool = True
    passing: float = 0.0


Segment = Hold | Ramp | Swing | Stop


class FlowProfile:
    """Segments in order. After the last, it starts again with `repeat`, or stays as it ended.

    `wander` is a smooth random share of the flow (at 95 %), with periods about `wander_period`.
    """

    def __init__(
        self,
        segments: Sequence[Segment],
        *,
        repeat: bool = False,
        wander: float = 0.0,
        wander_period: float = 120.0,
        seed: int | str = 0,
    ) -> None:
        self._segments = list(segments)
        *self._starts, self.duration = accumulate((s.duration for s in segments), initial=0.0)
        self._repeat = repeat
        self._entry_flows = [0.0]
        for segment in segments:
            length = segment.duration if segment.duration < inf else 0.0
            self._entry_flows.append(_flow_in(segment, length, self._entry_flows[-1]))
        if repeat:
            self._entry_flows[0] = self._entry_flows[-1]
        # A sum of sines keeps no state, so every step length sees the same flow.
        draw = random.Random(f"{seed}:wander")
        self._wave_height = wander / COVERAGE_FACTOR * sqrt(2 / _WANDER_WAVES)
        self._waves = [
            (
                tau / wander_period * 2 ** (octave - 2 + draw.uniform(-0.5, 0.5)),
                draw.uniform(0, tau),
            )
            for octave in range(_WANDER_WAVES if wander else 0)
        ]

    def at(self, time: float) -> tuple[float, bool]:
        """The flow (kg/s) and the shut-in signal, `time` seconds after the start."""
        place = time % self.duration if self._repeat else min(time, self.duration)
        index = bisect_right(self._starts, place, 1) - 1
        segment = self._segments[index]
        if isinstance(segment, Stop):
            return segment.passing, segment.shut_in
        waves = 0.0
        for frequency, phase in self._waves:
            waves += sin(frequency * time + phase)
        flow = _flow_in(segment, place - self._starts[index], self._entry_flows[index])
        return flow * exp(self._wave_height * waves), False


def _flow_in(segment: Segment, time: float, entry_flow: float) -> float:
    if isinstance(segment, Hold):
        return segment.flow
    if isinstance(segment, Ramp):
        return entry_flow + (segment.flow - entry_flow) * time / segment.duration
    if isinstance(segment, Swing):
        return segment.flow * (1 + segment.amplitude * sin(tau * time / segment.period))
    return 0.0
