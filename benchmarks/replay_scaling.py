"""How the replay command's time and memory grow with rows, and what workers gain."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.gas_run import save_recording, table
from tests.support.records import save_station


def measure(folder, *flags):
    """CPU seconds, wall seconds, and peak megabytes."""
    command = ["replay", "station.toml", "data.csv", "--output", "out.csv", *flags]
    start = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, "-m", "edge_mlu", *command], cwd=folder, stdout=subprocess.DEVNULL
    ) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("replay failed")
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024


def rows_table(folder):
    save_station(folder, {"M": table()})
    print(f"{'rows':>10}{'CPU s':>8}{'less start':>12}{'peak MB':>9}")
    runs = []
    for rows in (1, 15_000, 150_000):
        save_recording(folder, rows)
        cpu, _, memory = measure(folder)
        runs.append((cpu - runs[0][0] if runs else cpu, memory))
        print(f"{rows:>10,}{cpu:>8.2f}{runs[-1][0] if rows > 1 else 0:>12.2f}{memory:>9.1f}")
    (short, small), (long, large) = runs[1:]
    print(f"10 times the rows: {long / short:.1f} times the time, {large / small:.2f} the memory")


def workers_table(folder):
    names = [f"FT{number}" for number in range(8)]
    save_station(folder, dict.fromkeys(names, table()))
    save_recording(folder, 8000, names=names)
    print(f"\n{'workers':>10}{'CPU s':>8}{'wall s':>8}{'speed':>8}   (8 meters, 8,000 rows)")
    walls = []
    for workers in sorted({1, min(os.cpu_count(), len(names))}):
        cpu, wall, _ = measure(folder, "--workers", str(workers))
        walls.append(wall)
        print(f"{workers:>10}{cpu:>8.1f}{wall:>8.1f}{walls[0] / wall:>8.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows_table(Path(scratch))
        workers_table(Path(scratch))
