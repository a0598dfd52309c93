"""How many alarms do healthy reference meters raise in rough flow? `coverage` has the field population's.

python -m benchmarks.false_alarms [METERS]
"""

import random
import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.coverage import without_noise_figures
from benchmarks.rig import FULL_FLOW, Rig
from edge_mlu.alarms.codes import Diagnosis, Status
from edge_mlu_sim.physics import FlowProfile, Hold, Ramp, Stop, Swing

SCANS = 12960  # 200 meters make 30 meter-days at 1 Hz
HEALTHY = (Diagnosis.HEALTHY, Diagnosis.NO_FLOW, Diagnosis.UNCHECKED)


def rough_day(seed):
    draws = random.Random(f"profile {seed}")
    segments = []
    for _ in range(100):
        flow, stay = draws.uniform(0.08, 0.95) * FULL_FLOW, draws.uniform(20, 600)
        kind = draws.choice(["step", "step", "ramp", "ramp", "swing", "stop"])
        if kind == "ramp":
            segments.append(Ramp(flow, draws.choice([5, 20, 60, 300])))
        if kind == "stop":
            segments.append(Stop(stay, shut_in=draws.random() < 0.5))
        elif kind == "swing":
            segments.append(Swing(0.8 * flow, draws.uniform(0, 0.2), draws.uniform(10, 200), stay))
        else:
            segments.append(Hold(flow, stay))
    return FlowProfile([Hold(0.9 * FULL_FLOW, 60), *segments], wander=0.02, seed=seed)


def false_alarms(seed, scans=SCANS, scan=1.0):
    """Each alarm raised by one healthy meter. Every other meter has its noise left unstated."""
    rig = Rig(seed, scan=scan, damping="unequal", edit=without_noise_figures if seed % 2 else None)
    for result in rig.follow(rough_day(seed), scans):
        if not result.alarms:
            assert result.status == Status.OK
            assert result.diagnosis in HEALTHY
    return [
        f"meter {seed}, {e.time:.0f} s: {e.message}" for e in rig.events if e.kind == "alarm_raised"
    ]


def main(meters=200):
    with ProcessPoolExecutor() as pool:
        alarms = [line for lines in pool.map(false_alarms, range(meters)) for line in lines]
    print(*alarms, sep="\n")
    print(f"{len(alarms)} false alarms in {meters * SCANS / 86400:.1f} meter-days, {meters} meters")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
