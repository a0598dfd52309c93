"""Is the stated uncertainty true? The share of simulated meters whose true flow lies inside it.

python -m benchmarks.coverage [METERS]
"""

import math
import random
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks import field
from benchmarks.rig import FLUID, FULL_FLOW, Rig
from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.physics import FlowProfile, Instrument, Meter, Swing

LOW_FLOW = 0.2 * FULL_FLOW
SCANS = 200


def judged(result, truth):
    """(error, stated uncertainty, that of the traditional flow), all in %."""
    error = 100 * (result.flow - truth) / result.flow
    return error, result.flow_uncertainty, result.flow_traditional_uncertainty


def steady(seed, scans, flow=FULL_FLOW, lost=(), **rig):
    return judged(Rig(seed, **rig).hold(flow, scans, **dict.fromkeys(lost, math.nan)), flow)


def first_scan(seed, scans):
    return steady(seed, 1)


def swinging(seed, scans, **options):
    rig = Rig(seed, **options)
    rig.time = random.Random(seed).randrange(600)  # so that the runs end all over the swing
    profile = FlowProfile([Swing(0.65 * FULL_FLOW, 0.5, 600)])
    *_, result = rig.follow(profile, scans)
    return judged(result, rig.flow)


def after_shut_in(seed, scans):
    rig = Rig(seed, scan=300 / scans)
    rig.hold(0.0, scans, shut_in=True)
    return judged(rig.hold(LOW_FLOW, 10), LOW_FLOW)


def hours_after_shut_in(seed, scans):
    """Half of each transmitter's variance follows the weather."""
    rig = Rig(seed, scan=30, sheet={"ambient": 0.5})
    rig.hold(0.0, 10, shut_in=True)
    rig.hold(LOW_FLOW, 2)
    rig.scan = 8 * 3600 / 20
    return judged(rig.hold(LOW_FLOW, 20), LOW_FLOW)


def without_noise_figures(table):
    for name in ("dp", "dp_recovered", "dp_loss"):
        del table[name]["noise"]


def with_damping(table):
    for name in ("dp", "dp_recovered", "dp_loss"):
        table[name]["damping"] = "1 s"


def series_sharing_a_density(seed, scans):
    """The reference meter and two volume meters, all on one poor densitometer."""
    rig = Rig(seed)
    density = {"column": "density", "unit": "kg/m3", "uncertainty": "1 %"}
    volume = {"unit": "m3/s", "uncertainty": "0.5 %", "noise": "0.1 %"}
    meters = {"M": rig.table | {"density": density}}
    meters |= {n: {"type": "ultrasonic", "volume_flow": volume, "density": density} for n in "AB"}
    meters["RUN"] = {"type": "series", "meters": list(meters)}
    station = Station(build_station({"meters": meters}))
    head = {"volume_flow": Instrument(uncertainty=0.005, noise=0.001)}
    devices = [rig.meter, Meter("A", head, seed=seed), Meter("B", head, seed=seed)]
    devices.append(Meter("D", {"density": Instrument(uncertainty=0.01)}, seed=seed))
    for time in range(scans // 10):
        readings = {"M.shut_in": 0.0}
        for device in devices:
            readings |= device.step(time, FULL_FLOW, FLUID)
        readings |= {f"{name}.density": readings["D.density"] for name in "MAB"}
        result = station.scan(time, readings).meters["RUN"]
    return judged(result, FULL_FLOW)


def month(seed, scans, total=False):
    """The flow swings from 30 % to full every 17 scans."""
    rig = Rig(seed, scan=30 * 86400 / scans)
    profile = FlowProfile([Swing(0.65 * FULL_FLOW, 0.53, 17.3 * rig.scan)])
    *_, result = rig.follow(profile, scans + seed % 13)
    if not total:
        return judged(result, rig.flow)
    error = 100 * (result.mass_total - rig.true_total) / result.mass_total
    return error, result.mass_total_uncertainty, result.mass_total_traditional_uncertainty


CASES = {
    "first scan": first_scan,
    "steady full flow": steady,
    "swinging flow": swinging,
    "swinging flow, 1 s of damping, stated": partial(swinging, damping=1.0, edit=with_damping),
    "swinging flow, 0.4 to 2 s of damping, not stated": partial(swinging, damping="unequal"),
    "20 % flow": partial(steady, flow=LOW_FLOW),
    "20 % flow after a shut-in": after_shut_in,
    "the same, eight hours later": hours_after_shut_in,
    "`dp` lost": partial(steady, lost=["dp"]),
    "`dp_recovered` lost": partial(steady, lost=["dp_recovered"]),
    "`dp_loss` lost": partial(steady, lost=["dp_loss"]),
    "`dp_recovered` alone": partial(steady, lost=["dp", "dp_loss"]),
    "1.5 % noise, not stated": partial(steady, noise=0.015, edit=without_noise_figures),
    "ISO-derived coefficients": partial(steady, coefficients="iso"),
    "gas: expansibility and Reynolds number move": partial(swinging, gas=True),
    "series meters that share a density": series_sharing_a_density,
    "flow after a month of drift": month,
    "total after a month of drift": partial(month, total=True),
}


def summarise(runs):
    """Coverage in %, and the median stated uncertainty, Kalman then traditional."""
    covered = 100 * statistics.mean(abs(error) <= stated for error, stated, _ in runs)
    return covered, *(statistics.median(run[column] for run in runs) for column in (1, 2))


def main(meters=1000):
    print(
        f"| field population ({meters // 5} meters each) | alarmed | flow covered | total covered | far off | median uncertainty |"
    )
    print("| --- | --- | --- | --- | --- | --- |")
    alarms = []
    for name in field.DURATIONS:
        found = field.population(field.FIRST_SEEDS[name], meters // 5, name)
        figures = field.summarise(found)
        alarms += [f"{name}: {meter.alarms[0]}\n" for meter in found if meter.alarms]
        print(
            "| {} | {:.1f} % | {:.1f} % | {:.1f} % | {:.2f} % | {:.2f} % |".format(name, *figures),
            flush=True,
        )
    print("", *alarms, sep="\n")
    print(f"| case ({meters} meters each) | traditional | Kalman | coverage |")
    print("| --- | --- | --- | --- |")
    with ProcessPoolExecutor() as pool:
        for number, (name, case) in enumerate(CASES.items()):
            seeds = range(number * 10**6, number * 10**6 + meters)
            covered, stated, traditional = summarise(
                list(pool.map(partial(case, scans=SCANS), seeds, chunksize=20))
            )
            before = "none" if math.isnan(traditional) else f"{traditional:.2f} %"
            print(f"| {name} | {before} | {stated:.2f} % | {covered:.1f} % |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
