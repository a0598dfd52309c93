"""The CPU time of one replayed row of a real gas run, in bare filterpy steps.

A shared machine's speed wanders by a tenth within seconds. So each job is timed between two runs of
the bare filter, and the median of its ratios to them is given, with the least and the greatest.
"""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
from filterpy.kalman import KalmanFilter

from benchmarks import gas_run
from edge_mlu.config.load import load_station
from edge_mlu.reports.csv_text import TagCells, iso_time
from edge_mlu.station.station import Station
from edge_mlu.studies.replay.reader import open_data
from edge_mlu.studies.replay.run import replay
from edge_mlu.tables.options import RecordingOptions
from tests.support.records import save_station

ROWS = 20_000  # enough that opening the file and a meter's first minutes hardly count
ROUNDS = 9


def bare_filterpy():
    bare = KalmanFilter(dim_x=12, dim_z=3)
    bare.H = np.random.default_rng(1).normal(size=(3, 12))
    measurement = np.ones(3)
    for _ in range(ROWS):
        bare.predict()
        bare.update(measurement)


def jobs(folder, step):
    config = load_station(save_station(folder, {"M": gas_run.table()}))
    data = gas_run.save_recording(folder, ROWS, step)
    keys = [entry.key for entry in config.read_inputs]

    def read():
        recording = open_data(config, data, RecordingOptions())
        return [(when, dict(zip(keys, numbers, strict=True))) for when, numbers in recording]

    def compute():
        station = Station(config, usual_interval=step)
        return [station.scan(when, readings).values for when, readings in samples]

    def write():
        cells = TagCells(Station(config).tags)
        with (folder / "out.csv").open("w") as file:
            for (when, _), values in zip(samples, results, strict=True):
                file.write(f"{iso_time(when)}{cells.format(values)}\n")

    def whole(with_trends=False):
        with (folder / "out.csv").open("w") as file:
            recording = open_data(config, data, RecordingOptions())
            replay(config, recording, file, with_trends=with_trends)

    samples = read()
    results = compute()
    return {
        "read": read,
        "compute": compute,
        f"write {len(results[0])} tags": write,
        "whole row": whole,
        "whole row, for a report": lambda: whole(with_trends=True),
    }


def seconds_a_row(job):
    start = time.process_time()
    job()
    return (time.process_time() - start) / ROWS


def main():
    for step in (1, 60):
        bare, steps = [seconds_a_row(bare_filterpy)], {}
        with tempfile.TemporaryDirectory() as folder:
            for name, job in [*jobs(Path(folder), step).items()] * ROUNDS:
                seconds = seconds_a_row(job)
                bare.append(seconds_a_row(bare_filterpy))
                steps.setdefault(name, []).append(seconds / statistics.mean(bare[-2:]))
        print(f"{f'a row every {step} s':<26}{'steps':>8}{'least':>8}{'most':>8}")
        for name, ratios in steps.items():
            print(f"{name:<26}", *(f"{f(ratios):>7.2f}" for f in (statistics.median, min, max)))
        print(f"A bare step took {statistics.median(bare) * 1e6:.1f} µs.\n")


if __name__ == "__main__":
    main()
