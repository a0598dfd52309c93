"""Is an incident's start right, and does the quantity that it missed lie inside its interval?

The truth is the same meter, with the same errors and noise, without the fault.

python -m benchmarks.incidents [METERS [FIRST_SEED]]
"""

import random
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

from benchmarks.field import FieldRig
from edge_mlu_sim.physics import faults, field

# By name: the scan, how many of them, and the behaviours if they are not drawn.
CASES = {
    "field meters, an hour at 1 s": (1.0, 3600, None),
    "field meters, two days at 1 min": (60.0, 2880, None),
    "meters with the weather alone, an hour at 1 s": (1.0, 3600, {"ambient"}),
}


class Judged(NamedTuple):
    is_step: bool
    incidents: int
    late: float  # seconds from the true start to the estimated one
    start_covered: bool
    error: float  # of the missed mass, over its uncertainty
    width: float  # that uncertainty, as a share of the missed mass
    is_bounded: bool


def run(rig, profile, scans):
    """Its incidents, and its traditional total."""
    closed, scan = [], rig.station.scan

    def keeping(*arguments):
        done = scan(*arguments)
        closed.extend(done.incidents)
        return done

    rig.station.scan = keeping
    *_, (_, _, _, result) = rig.follow(profile, scans)
    return closed + rig.station.open_incidents(), result.mass_total_traditional


def judge(seed, scan, scans, behaviours):
    """A step or a drift of 2 to 5 % on `dp`, over half flow. Half of the faults are mended."""
    draws, seconds = random.Random(f"incident {seed}"), scan * scans
    start, size = (
        draws.uniform(0.2, 0.4) * seconds,
        draws.choice((-1, 1)) * draws.uniform(0.02, 0.05),
    )
    is_step, end = seed % 2 == 0, 0.8 * seconds if seed % 4 < 2 else 2 * seconds
    ramp = 0.0 if is_step else draws.uniform(0.1, 0.4) * seconds
    fault = faults.Bias(input="dp", size=size, start=start, end=end, ramp=ramp)
    faulty, sound = (FieldRig(seed, scan, its, behaviours) for its in ([fault], []))
    profile = partial(field.random_profile, faulty.full_flow, seconds, seed, lowest=0.55)
    incidents, recorded = run(faulty, profile(), scans)
    none, right = run(sound, profile(), scans)
    if not incidents:
        return Judged(is_step, 0, 0.0, False, 0.0, 0.0, False), len(none)
    first, missed = incidents[0], right - recorded
    difference = sum(each.whole["mass"].difference for each in incidents)
    uncertainty = sum(each.whole["mass"].uncertainty for each in incidents)
    covered = first.earliest - scan <= start <= first.latest + scan
    error = abs(difference - missed) / uncertainty if uncertainty else float("inf")
    return Judged(
        is_step,
        len(incidents),
        first.start - start,
        covered,
        error,
        uncertainty / abs(missed),
        first.is_bounded,
    ), len(none)


def summarise(runs, scan):
    found = [each for each, _ in runs if each.incidents]
    steps = [each for each in found if each.is_step]
    placed = [each for each in found if not each.is_bounded]

    def share(flags):
        return f"{100 * statistics.mean(flags):.1f} %"

    return [
        f"{len(found)} of {len(runs)}",
        share([each.incidents == 1 for each in found]),
        share([abs(each.late) <= max(20, scan) for each in steps]),
        share([each.start_covered for each in found]),
        share([each.error <= 1 for each in found]),
        f"{100 * statistics.median(each.width for each in placed):.1f} %",
        str(sum(healthy for _, healthy in runs)),
    ]


def main(meters=200, first=7_700_000):
    print(
        "| case | found | as one incident | step's start within 20 s or a row | start covered | quantity covered | median uncertainty | incidents when healthy |"
    )
    print("| --- " * 8 + "|")
    with ProcessPoolExecutor() as pool:
        for name, (scan, scans, behaviours) in CASES.items():
            job = partial(judge, scan=scan, scans=scans, behaviours=behaviours)
            runs = list(pool.map(job, range(first, first + meters)))
            print(f"| {name} | {' | '.join(summarise(runs, scan))} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
