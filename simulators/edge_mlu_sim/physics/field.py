"""The field population: healthy meters that behave as those on real sites do, drawn at random.

Each has the behaviours of `CHANCES` by its own draw, so most have three or four. Every instrument
keeps to its data sheet.
"""

import random
from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import exp, log, sin, tau

from edge_mlu_sim.physics.element import Element, Fluid
from edge_mlu_sim.physics.historian import compress
from edge_mlu_sim.physics.meter import DPS, Meter
from edge_mlu_sim.physics.profile import FlowProfile, Hold, Ramp, Segment, Stop, Swing
from edge_mlu_sim.physics.transmitter import Instrument

CHANCES = {
    "ambient": 0.8,
    "static pressure": 0.4,
    "damping": 0.7,
    "loss ratio with flow": 0.5,
    "rounded": 0.3,
    "deadband": 0.15,
    "slow": 0.2,
    "compressed": 0.1,
    "spikes": 0.2,
    "wide plate": 0.15,
    "calculated": 0.05,
}
_LAST_SECONDS = 5.0


def draw_behaviours(seed: int | str) -> set[str]:
    return {name for name, p in CHANCES.items() if random.Random(f"{seed}:{name}").random() < p}


def in_the_field(
    sheets: Mapping[str, Instrument], behaviours: set[str], scan: float, seed: int | str
) -> dict[str, Instrument]:
    """The same instruments, with these behaviours on the DPs."""
    draws = random.Random(f"{seed}:instruments")

    def between(low: float, high: float) -> float:
        return exp(draws.uniform(log(low), log(high)))

    noise, refresh = between(0.0005, 0.003), draws.choice((2, 3, 5, 8, 16))
    count, deadband, limit = between(2.5e-4, 4e-3), between(2e-4, 2e-3), between(5e-4, 3e-3)
    one_device, one_step = draws.random() < 0.5, draws.random() < 0.5
    spike_every = between(500, 5000) * min(scan, 1.0)  # one reading in that many
    field = dict(sheets)
    for name in DPS:
        span = sheets[name].span
        chosen = {
            "ambient": {"ambient": draws.uniform(0.2, 0.7)},
            "static pressure": {"static": draws.uniform(0.1, 0.3)},
            "damping": {"damping": draws.uniform(0.2, 2.0)},
            "rounded": {"resolution": count * (sheets["dp_recovered"].span if one_step else span)},
            "deadband": {"deadband": deadband * span},
            "slow": {"refresh": refresh, "refresh_phase": draws.random() * (not one_device)},
            "compressed": {"compression": limit * span},
            "spikes": {"spike_every": spike_every, "spike_size": between(0.05, 1.0)},
        }
        changes = {key: x for each in behaviours & chosen.keys() for key, x in chosen[each].items()}
        field[name] = replace(sheets[name], noise=noise, **changes)
    return field


def with_flow_dependence(element: Element, full_flow: float, seed: int | str) -> Element:
    """Its loss ratio moves by up to 0.6 % between full and half flow."""
    slope = random.Random(f"{seed}:slope").uniform(-0.006, 0.006)
    return replace(element, loss_ratio_slope=slope, slope_flow=0.6 * full_flow)


def random_profile(
    full_flow: float, duration: float, seed: int | str, lowest: float = 0.15
) -> FlowProfile:
    """About twenty changes in `duration`: steps, ramps, swings and, now and then, a stop."""
    draws, pace = random.Random(f"{seed}:profile"), duration / 3600
    segments: list[Segment] = []
    while sum(segment.duration for segment in segments) < duration:
        flow, stay = draws.uniform(lowest, 0.92) * full_flow, draws.uniform(60, 600) * pace
        (kind,) = draws.choices(("step", "ramp", "swing", "stop"), (3, 4, 2, 1))
        if kind == "ramp" and segments:
            segments.append(Ramp(flow, draws.choice((20, 60, 120, 300)) * pace))
        if kind == "stop" and segments and lowest < 0.5:
            segments.append(Stop(stay / 2, shut_in=draws.random() < 0.7))
        elif kind == "swing":
            amplitude = draws.uniform(0, min(0.15, 0.95 * full_flow / flow - 1))
            segments.append(Swing(flow, amplitude, draws.uniform(60, 600) * pace, stay))
        else:
            segments.append(Hold(flow, stay))
    wander, period = draws.uniform(0, 0.02), draws.uniform(120, 1200) * pace
    return FlowProfile(segments, wander=wander, wander_period=period, seed=seed)


def record(
    meter: Meter, profile: FlowProfile, fluid: Fluid, scan: float, scans: int, swing: float = 0.0
) -> Iterator[tuple[float, float, dict[str, float]]]:
    """Each scan's true flow, true total and readings.

    The line pressure swings by the share `swing` over five hours. Between scans that are far
    apart, the flow and the transmitters move on in shorter steps.
    """
    rows, truths, total, before = [], [], 0.0, profile.at(0.0)[0]
    for time in (index * scan for index in range(scans)):
        line = replace(fluid, pressure=fluid.pressure * (1 + swing * sin(tau * time / 18000)))
        # Enough to integrate the flow, and to give damping its last few seconds.
        leads = [scan * (1 - part / 6) for part in range(1, 6)] if scan > 6 and time else []
        for lead, step in zip(steps := [*leads, 0.0], [scan, *steps], strict=False):
            flow, shut_in = profile.at(time - lead)
            total += (before + flow) / 2 * (step - lead) * bool(time)
            before = flow
        if leads:
            meter.step(time - _LAST_SECONDS, profile.at(time - _LAST_SECONDS)[0], line)
        rows.append(meter.step(time, flow, line) | {f"{meter.name}.shut_in": float(shut_in)})
        truths.append((flow, total))
    compress(rows, meter)
    return ((flow, total, row) for (flow, total), row in zip(truths, rows, strict=True))
