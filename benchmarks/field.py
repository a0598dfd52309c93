"""The field population beside its stations: the main case of coverage, faults and incidents.

Each meter is the reference meter, or a wide plate with ISO coefficients, and has the behaviours
that `edge_mlu_sim.physics.field` draws for it. Its station file states only the data sheet, with
the noise for half of the meters and the damping for a third. All else has to be learned.
"""

import math
import random
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

from benchmarks.rig import (
    FLUID,
    FULL_FLOW,
    PIPE,
    SPANS,
    reference_element,
    reference_instruments,
    reference_table,
)
from edge_mlu.alarms.codes import Diagnosis, Status
from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.physics import Element, Instrument, Meter, faults, field

# By name: the scan, and how many of them.
DURATIONS = {"an hour at 1 s": (1.0, 3600), "three days at 1 min": (60.0, 4320)}
# Of the reported figures. Nothing was tuned on these: use low ones for that.
FIRST_SEEDS = {"an hour at 1 s": 7_100_000, "three days at 1 min": 7_500_000, "step": 7_300_000}
TRANSMITTERS = dict(zip(SPANS, list(Diagnosis)[3:6], strict=True))


def _wide_plate(table, draws):
    """Changes the table to a plate of beta 0.6 to 0.72, and returns it with its spans and flow."""
    beta, taps = draws.uniform(0.6, 0.72), draws.choice(["flange", "corner"])
    element = Element(
        "orifice",
        PIPE,
        beta * PIPE,
        taps=taps,
        discharge_error=draws.gauss(0, max(0.5, 1.667 * beta - 0.5) / 196),
        loss_ratio_error=draws.gauss(0, 0.02 / 1.96),
        expansibility_error=draws.gauss(0, 0.035 / 1.96),
        tap_rise=draws.uniform(0.5, 1.5),
    )
    table.update(reference_table(draws, gas=True), taps=taps)
    table["bore_diameter"]["value"] = f"{beta * PIPE * (1 + draws.gauss(0, 0.05 / 196))!r} m"
    for name in ("discharge", "recovery", "loss"):
        del table[f"{name}_coefficient"]
    del table["expansibility"]
    spans = {"dp": 100e3, "dp_recovered": 55e3, "dp_loss": 70e3}
    return element, spans, element.traditional_flow(90.8e3, FLUID)


class FieldRig:
    """One field meter, "M", and its station."""

    def __init__(self, seed, scan=1.0, its_faults=(), behaviours=None):
        self.seed, self.scan, draws = seed, scan, random.Random(f"field {seed}")
        self.behaviours = has = field.draw_behaviours(seed) if behaviours is None else behaviours
        table = self.table = reference_table(draws)
        element, spans, self.full_flow = reference_element(), SPANS, FULL_FLOW
        if "wide plate" in has:
            element, spans, self.full_flow = _wide_plate(table, draws)
        if "loss ratio with flow" in has:
            element = field.with_flow_dependence(element, self.full_flow, seed)
        sheets = field.in_the_field(reference_instruments(spans), has, scan, seed)
        sheets["pressure"] = Instrument(uncertainty=0.001, noise=1e-4)
        table |= {"shut_in": {}, "pressure": {"unit": "Pa", "uncertainty": "0.1 %"}}
        states_noise, states_damping = draws.random() < 1 / 2, draws.random() < 1 / 3
        for name, span in spans.items():
            table[name] |= {"span": f"{span} Pa", "noise": f"{100 * sheets[name].noise} %"}
            if not states_noise:
                del table[name]["noise"]
            if states_damping:
                table[name]["damping"] = f"{sheets[name].damping} s"
        calculated = "dp_recovered" if "calculated" in has else None
        self.meter = Meter(
            "M", sheets, element, faults=its_faults, seed=seed, calculated=calculated
        )
        tables = {"station": {"scan": f"{scan} s"}, "meters": {"M": table}}
        self.station, self.events = Station(build_station(tables)), []

    def follow(self, profile, scans):
        """Yields each scan's time, true flow, true total and result."""
        swing = 0.3 * ("static pressure" in self.behaviours)
        rows = field.record(self.meter, profile, FLUID, self.scan, scans, swing)
        for index, (flow, total, readings) in enumerate(rows):
            scan = self.station.scan(index * self.scan, readings)
            self.events += scan.events
            yield scan.time, flow, total, scan.meters["M"]


class Healthy(NamedTuple):
    """What one healthy meter did. Counts are of its rows with flow."""

    alarms: list[str]
    rows: int
    covered: int
    far_off: int  # status ok, and an error of over twice the uncertainty
    total_error: float  # over its uncertainty
    uncertainties: list[float]  # some of those over half flow


def healthy(seed, scan, scans, behaviours=None):
    rig = FieldRig(seed, scan, behaviours=behaviours)
    rows = covered = far_off = 0
    uncertainties = []
    profile = field.random_profile(rig.full_flow, max(scan * scans, 3600), seed)
    for _, flow, total, result in rig.follow(profile, scans):  # noqa: B007
        if result.flow > 0:
            error = 100 * abs(1 - flow / result.flow) / result.flow_uncertainty
            rows, covered = rows + 1, covered + (error <= 1)
            far_off += error > 2 and result.status == Status.OK
            if flow > rig.full_flow / 2 and rows % 10 == 0:
                uncertainties.append(result.flow_uncertainty)
    alarms = [
        f"meter {seed}, {event.time:.0f} s, {', '.join(sorted(rig.behaviours))}: {event.message}"
        for event in rig.events
        if event.kind == "alarm_raised"
    ]
    total_error = 100 * abs(1 - total / result.mass_total) / result.mass_total_uncertainty
    return Healthy(alarms, rows, covered, far_off, total_error, uncertainties)


def population(first_seed, meters, duration, **options):
    scan, scans = DURATIONS[duration]
    with ProcessPoolExecutor() as pool:
        run = partial(healthy, scan=scan, scans=scans, **options)
        return list(pool.map(run, range(first_seed, first_seed + meters)))


def summarise(meters):
    """In %: meters that alarmed, coverage of flow and total, rows far off, median uncertainty."""
    rows = sum(meter.rows for meter in meters)
    return (
        100 * statistics.mean(bool(meter.alarms) for meter in meters),
        100 * sum(meter.covered for meter in meters) / rows,
        100 * statistics.mean(meter.total_error <= 1 for meter in meters),
        100 * sum(meter.far_off for meter in meters) / rows,
        statistics.median([x for meter in meters for x in meter.uncertainties] or [math.nan]),
    )


def step_named(seed, size=0.03, onset=600, within=300):
    """The seconds until a step on a DP was named, in a flow of over half that keeps changing."""
    name, sign = list(SPANS)[seed % 3], (-1) ** (seed // 3)
    rig = FieldRig(seed, its_faults=[faults.Bias(input=name, size=sign * size, start=onset)])
    profile = field.random_profile(rig.full_flow, 3600, seed, lowest=0.55)
    for time, _, _, result in rig.follow(profile, onset + within + 1):
        if time >= onset and result.diagnosis == TRANSMITTERS[name]:
            return time - onset
    return None
