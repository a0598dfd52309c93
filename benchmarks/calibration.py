"""Is the flow of a meter that `calibrate` has described inside its stated uncertainty?

python -m benchmarks.calibration [METERS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.support.calibration_coverage import CASES, trial


def main(meters=500):
    print(f"| case ({meters} meters each) | median uncertainty of the flow | coverage | refused |")
    print("| --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        for seed, (name, case) in enumerate(CASES.items()):
            covered, stated = trial(Path(scratch), meters, seed, **case).T
            cells = f"{np.median(stated):.2f} % | {covered.mean() * 100:.1f} %"
            print(f"| {name} | {cells} | {meters - len(covered)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
