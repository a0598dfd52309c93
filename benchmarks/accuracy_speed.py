"""The CPU time of the paper's two examples, against the plain event-by-event oracle.

The oracle does a few of the runs, and its time is scaled up to all of them.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does

import tempfile
import time
from functools import partial
from pathlib import Path

from edge_mlu.studies.accuracy.run import forecast
from tests.support.accuracy import EXAMPLE_1, load, save_example_2
from tests.support.accuracy_oracle import Run, SharedLuck


def compare(label, path, horizon, test_every, runs, oracle_runs):
    scenario, plant = load(path, horizon, test_every)
    start = time.process_time()
    forecast(scenario, runs, seed=0)
    middle = time.process_time()
    for run in range(oracle_runs):
        Run(plant, partial(SharedLuck(0).draw, run)).mean_accuracy(horizon, test_every)
    ours, plain = middle - start, (time.process_time() - middle) * runs / oracle_runs
    testing = f"every {test_every} d" if test_every else "always"
    print(f"{label:<26}{testing:>12}{runs:>8}{ours:>9.1f}{plain:>10.1f}{plain / ours:>8.1f}")


def main():
    print(f"{'':<26}{'tested':>12}{'runs':>8}{'s':>9}{'oracle s':>10}{'ratio':>8}")
    with tempfile.TemporaryDirectory() as folder:
        example_2 = save_example_2(Path(folder))
        for test_every in (None, 20):
            compare("3 streams, 1,825 d", EXAMPLE_1, 1825, test_every, 20_000, 500)
        for test_every in (None, 20):
            compare("24 streams, 365 d", example_2, 365, test_every, 1000, 20)


if __name__ == "__main__":
    main()
