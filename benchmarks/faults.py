"""For every simulated fault: the smallest size caught, how soon, and what it was mistaken for.

python -m benchmarks.faults [RUNS]

The field population comes first. After that, each run is a different reference meter with
unequal damping, near full flow that wanders by 3 %, and healthy for five minutes first.
"""

import statistics
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

from benchmarks import field
from benchmarks.rig import FULL_FLOW, Rig
from edge_mlu.alarms.codes import Diagnosis
from edge_mlu_sim.physics import FlowProfile, Hold, faults

ONSET = 300
BOX = ("box_1_x", "box_1_y", "box_2_x", "box_2_y", "box_3_x", "box_3_y", "box_4_x")
SMALL = (0.003, 0.005, 0.01, 0.02, 0.05)


class Kind(NamedTuple):
    make: partial
    expected: Diagnosis
    sizes: tuple[float, ...] = SMALL
    seconds: int = 120


class Trial(NamedTuple):
    delay: float | None  # until it was named rightly, if it still was at the end
    wrong: set[str]
    box_saw_it: bool  # outside the box on most of the last 20 scans
    covered: bool  # the true flow was inside the stated uncertainty once it held still


def _on(fault, name, **more):
    return partial(fault, input=name, **more)


def _blocked_line(tap, size, start):
    return faults.BlockedLine(tap=tap, fluctuation=size * 78e3, start=start)


KINDS = {
    "step on `dp`": Kind(_on(faults.Bias, "dp"), Diagnosis.DP_TRANSMITTER),
    "step on `dp_recovered`": Kind(
        _on(faults.Bias, "dp_recovered"), Diagnosis.DP_RECOVERED_TRANSMITTER
    ),
    "step on `dp_loss`": Kind(_on(faults.Bias, "dp_loss"), Diagnosis.DP_LOSS_TRANSMITTER),
    "drift on `dp` over an hour": Kind(
        _on(faults.Bias, "dp", ramp=3600), Diagnosis.DP_TRANSMITTER, seconds=3720
    ),
    "leaking equaliser on `dp`": Kind(_on(faults.LeakingEqualiser, "dp"), Diagnosis.DP_TRANSMITTER),
    "`dp` saturates under its reading": Kind(
        _on(faults.Saturation, "dp"), Diagnosis.DP_TRANSMITTER, (0.02, 0.05, 0.1, 0.2)
    ),
    "`dp` frozen": Kind(_on(faults.Frozen, "dp"), Diagnosis.DP_TRANSMITTER, (1.0,)),
    **{
        f"blocked {tap} line (pressure swing, of `dp`)": Kind(
            partial(_blocked_line, tap=tap), Diagnosis.BLOCKED_LINE, (0.01, 0.02, 0.05, 0.1)
        )
        for tap in ("upstream", "throat", "downstream")
    },
    "worn edge (of flow)": Kind(partial(faults.WornPlate), Diagnosis.LOSS_RATIO_LOW),
    "reversed plate (of flow)": Kind(
        partial(faults.ReversedPlate), Diagnosis.LOSS_RATIO_LOW, (0.18,)
    ),
    "deposits (of pipe diameter)": Kind(partial(faults.Deposits), Diagnosis.LOSS_RATIO_LOW),
    "rise in loss ratio": Kind(
        partial(faults.LossRatioShift), Diagnosis.LOSS_RATIO_HIGH, (0.001, 0.002, 0.003, 0.006)
    ),
    "wet gas (Lockhart-Martinelli X)": Kind(partial(faults.WetGas), Diagnosis.LOSS_RATIO_HIGH),
    "bore keyed large, from the start": Kind(
        partial(faults.WrongDiameter, start=0), Diagnosis.LOSS_RATIO_HIGH, (0.02, 0.05, 0.1)
    ),
    "pipe keyed large, from the start": Kind(
        partial(faults.WrongDiameter, diameter="pipe", start=0),
        Diagnosis.LOSS_RATIO_LOW,
        (0.02, 0.05, 0.1),
    ),
}
TARGETS = (
    ("step on `dp`", 0.01),
    ("step on `dp_recovered`", 0.01),
    ("step on `dp_loss`", 0.01),
    ("worn edge (of flow)", 0.02),
    ("rise in loss ratio", 0.006),
)


def trial(name, size, seed):
    kind = KINDS[name]
    start = kind.make.keywords.get("start", ONSET)
    if kind.make.func is faults.Bias and seed % 2:
        size = -size
    rig = Rig(seed, damping="unequal", faults=[kind.make(size=size, start=start)])
    # A bore that is really smaller would saturate every transmitter near full flow.
    level = 0.7 if kind.make.func is faults.WrongDiameter else 0.93
    profile = FlowProfile([Hold(level * FULL_FLOW)], wander=0.03, seed=seed)
    named, wrong, outside = None, set(), []
    for result in rig.follow(profile, start + kind.seconds):
        if result.diagnosis == kind.expected:
            named = rig.time - start if named is None else named
        elif result.diagnosis > Diagnosis.NO_FLOW:
            wrong.add(result.diagnosis.name.lower())
        outside.append(any(abs(getattr(result, tag)) > 1 for tag in BOX))
    delay = named if result.diagnosis == kind.expected else None
    return Trial(delay, wrong, sum(outside[-20:]) > 10, rig.covers(rig.hold(rig.flow, 15)))


def share(flags):
    return statistics.mean(map(bool, flags))


def main(runs=40):
    with ProcessPoolExecutor() as pool:

        def trials(name, size, count):
            first = 7_400_000 + 1000 * list(KINDS).index(name)  # other meters for each fault
            return list(pool.map(partial(trial, name, size), range(first, first + count)))

        first = field.FIRST_SEEDS["step"]
        delays = list(pool.map(field.step_named, range(first, first + 10 * runs)))
        named = [delay for delay in delays if delay is not None]
        print(
            f"Field meters over half flow, a 3 % step on any DP: {len(named)} of {len(delays)} named "
            f"within 5 min, after a median of {statistics.median(named):.0f} s\n"
        )
        print(f"| fault ({5 * runs} runs) | named within 120 s | median delay | box alone |")
        print("| --- | --- | --- | --- |")
        for name, size in TARGETS:
            found = trials(name, size, 5 * runs)
            delays = [t.delay for t in found if t.delay is not None]
            named, box = len(delays) / len(found), share(t.box_saw_it for t in found)
            print(
                f"| {name}, {size:.1%} | {named:.1%} | {statistics.median(delays):.0f} s | {box:.1%} |",
                flush=True,
            )
        print(
            f"\n| fault ({runs} runs a size) | smallest named in 95 % | median delay | flow covered | mistaken for, up to that size |"
        )
        print("| --- | --- | --- | --- | --- |")
        for name, kind in KINDS.items():
            wrong, count = Counter(), 0
            for size in kind.sizes:
                found = trials(name, size, runs)
                delays = [t.delay for t in found if t.delay is not None]
                wrong.update(diagnosis for t in found for diagnosis in t.wrong)
                count += runs
                if len(delays) >= 0.95 * runs:
                    break
            smallest = "" if size == 1 else f"{size:.1%}"
            if len(delays) < 0.95 * runs:
                smallest = f"{smallest} (only {len(delays) / runs:.0%} of runs)".strip()
            delay = f"{statistics.median(delays):.0f} s" if delays else "never"
            mistakes = ", ".join(f"`{d}` {n / count:.0%}" for d, n in wrong.most_common())
            covered = share(t.covered for t in found)
            print(
                f"| {name} | {smallest or 'yes'} | {delay} | {covered:.0%} | {mistakes or 'nothing'} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
