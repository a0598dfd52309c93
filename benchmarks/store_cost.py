"""What the store costs a scan, against the scan's own computation, and what it writes and keeps."""

import random
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import psutil

from benchmarks.rig import FLUID, FULL_FLOW, Rig
from edge_mlu.config.load import build_station
from edge_mlu.service.committed import TotalTags
from edge_mlu.station.station import Station
from edge_mlu.store.books import Books
from edge_mlu.store.writer import Writer

HOUR_END, WARM_UP, SCANS = 1_800_000_000, 60, 600


class Recording:
    """The service's work at a scan, on one thread so that it can be timed."""

    def __init__(self, folder, meters, commit_every):
        self._commit_every = commit_every
        self._rig, self._draws = Rig(seed=1), random.Random(1)
        tables = {f"FT{number}": self._rig.table for number in range(meters)}
        self._station = Station(build_station({"meters": tables}))
        self._tags, self._books = TotalTags(self._station.tags), Books(self._station)
        self.writer, self._step = Writer(folder), 0
        self._books.resume(self.writer.load(), HOUR_END, with_filters=True)

    def scan(self, at, commits=False):
        """CPU seconds of the computation, of the store on the event loop, and of its thread."""
        self._step += 1
        one = self._rig.meter.step(self._step, FULL_FLOW, FLUID)
        readings = {"shut_in": 0.0} | {key[2:]: value for key, value in one.items()}
        readings = {
            f"{name}.{key}": value * self._draws.gauss(1, 1e-4)
            for name in self._station.config.meters
            for key, value in readings.items()
        }
        start = time.process_time()
        scan = self._station.scan(at, readings)
        computed = time.process_time()
        self._books.add(scan, 1.0)
        is_due = commits or self._step % self._commit_every == 0
        batch = self._books.take_batch() if is_due else None
        self._tags.showing(scan, self._tags.values_in(scan))
        prepared = time.process_time()
        if batch:
            self.writer.commit(batch)
        return computed - start, prepared - computed, time.process_time() - prepared


def measure(folder, meters, commit_every):
    recording, process = Recording(folder, meters, commit_every), psutil.Process()
    for second in range(-WARM_UP - SCANS, -SCANS):
        recording.scan(HOUR_END + second)
    before = process.io_counters().write_bytes  # as the kernel counts it: in whole pages
    costs = [recording.scan(HOUR_END + second) for second in range(-SCANS, 0)]
    written = (process.io_counters().write_bytes - before) / SCANS / 1e3
    closing_hour = sum(recording.scan(HOUR_END, commits=True)[1:]) * 1e3
    recording.writer.close()
    scan, on_loop, beside = (sum(part) / SCANS * 1e3 for part in zip(*costs, strict=True))
    print(
        f"{meters:>7}{commit_every:>14}{scan:>9.2f}{on_loop:>12.2f}{beside:>11.2f}{(on_loop + beside) / scan:>7.2f}"
        f"{closing_hour:>13.1f}{written:>12.1f}{written * 86400 / 1e6:>10.2f}"
    )


def bytes_a_row(folder):
    """Multiplies the rows that were written, in the order that time would."""
    with closing(sqlite3.connect(folder / "store.db", isolation_level=None)) as store:
        for table, counter in (("records", "number"), ("trend", "time")):
            store.execute(f"CREATE TEMP TABLE first AS SELECT * FROM {table} GROUP BY meter")
            store.execute("BEGIN")
            [before] = store.execute("PRAGMA page_count").fetchone()
            rows = 0
            for _ in range(300):
                store.execute(f"UPDATE first SET {counter} = {counter} + 1200")
                rows += store.execute(f"INSERT INTO {table} SELECT * FROM first").rowcount
            [after] = store.execute("PRAGMA page_count").fetchone()
            print(f"A row of {table}: {(after - before) * 4096 / rows:.0f} bytes")
            store.execute("DROP TABLE first")
            store.execute("COMMIT")


if __name__ == "__main__":
    print(
        " meters  scans/commit  scan ms  on loop ms  thread ms  ratio  on the hour  kB written  GB a day"
    )
    for count, every in ((1, 1), (10, 1), (10, 10), (10, 60), (200, 1), (200, 60)):
        with tempfile.TemporaryDirectory() as scratch:
            measure(Path(scratch), count, every)
            if (count, every) == (200, 1):
                bytes_a_row(Path(scratch))
