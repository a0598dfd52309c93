"""Times `allocate --each-period` on 500 streams, for a quarter, a half and a whole year of days.

Each is the whole command in this process, from reading the files to writing the CSV, in CPU time.
"""

import io
import os
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout, suppress
from datetime import date, timedelta
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from edge_mlu.cli.main import main as edge_mlu

PADS, WELLS_A_PAD, TANKS = 45, 10, 5  # with a line from each pad and each tank, 500 streams
DAYS = (91, 182, 365)


def write_field(folder, days):
    rng = np.random.default_rng(0)
    rows = [(f"W{n}", "", f"pad {n // WELLS_A_PAD}", 5) for n in range(PADS * WELLS_A_PAD)]
    rows += [(f"L{n}", f"pad {n}", f"tank {n % TANKS}", 1) for n in range(PADS)]
    rows += [(f"sales {n}", f"tank {n}", "", 0.25) for n in range(TANKS)]
    lines = ["stream,from,to,uncertainty", *(f"{n},{a},{b},{u} %" for n, a, b, u in rows)]
    lines += [f"tank {n}.stock,,,2" for n in range(TANKS)]
    (folder / "streams.csv").write_text("\n".join(lines))
    wells = rng.uniform(20, 200, PADS * WELLS_A_PAD) * rng.uniform(0.9, 1.1, (days + 1, 1))
    pads = wells.reshape(days + 1, PADS, -1).sum(axis=2)
    stocks = rng.uniform(800, 1200, (days + 2, TANKS))
    sales = pads.reshape(days + 1, -1, TANKS).sum(axis=1) - np.diff(stocks, axis=0)
    errors = rng.normal(1, [row[3] / 196 for row in rows])
    gauged = rng.normal(stocks[:-1], 2 / 1.96)
    table = np.hstack([np.hstack([wells, pads, sales]) * errors, gauged])
    names = [*(f"{row[0]}.flow" for row in rows), *(f"tank {n}.stock" for n in range(TANKS))]
    lines = [",".join(["date", *(f"{name} [t]" for name in names)])]
    for day, numbers in enumerate(table):
        cells = (f"{number:.2f}" for number in numbers)
        lines.append(",".join([str(date(2026, 1, 1) + timedelta(day)), *cells]))
    (folder / "days.csv").write_text("\n".join(lines))


def seconds(folder, days, method):
    write_field(folder, days)
    sys.argv = ["edge-mlu", "allocate", f"{folder}/streams.csv", "--daily", f"{folder}/days.csv"]
    sys.argv += ["--each-period", "--method", method, "--output", f"{folder}/out.csv"]
    start = time.process_time()
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), suppress(SystemExit):
        edge_mlu()
    spent = time.process_time() - start
    assert (folder / "out.csv").read_text().count("\n") == 1 + days * (500 + 2 * TANKS)
    return spent


def main():
    print("| method | days | time | a day | against the quarter, a day |")
    print("| --- | ---: | ---: | ---: | ---: |")
    with tempfile.TemporaryDirectory() as name:
        seconds(Path(name), 2, "pro-rata")  # loads the modules
        for method in ("pro-rata", "reconciliation"):
            each = [seconds(Path(name), days, method) / days for days in DAYS]
            for days, daily in zip(DAYS, each, strict=True):
                figures = f"{daily * days:.1f} s | {1000 * daily:.0f} ms | {daily / each[0]:.2f}"
                print(f"| {method} | {days} | {figures} |")


if __name__ == "__main__":
    main()
