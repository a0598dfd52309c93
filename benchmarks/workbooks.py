"""The time and memory that `replay` takes over workbooks that are sparse, large or too large."""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import openpyxl

STATION = '[meters.A]\ntype = "coriolis"\nmass_flow = { column = "c1", unit = "kg/s", uncertainty = "0.1 %" }\n'


def header(width):
    names = ["time", *(f"c{n}" for n in range(1, width))]
    return "<row>" + "".join(f'<c t="inlineStr"><is><t>{n}</t></is></c>' for n in names) + "</row>"


def dense(rows, width, cell="<c><v>10.25</v></c>"):
    yield header(width)
    for row in range(rows):
        yield f"<row><c><v>{1773482400 + row}</v></c>{cell * (width - 1)}</row>"


SHEETS = {
    "two rows": lambda: dense(2, 2),
    "two rows, and a cell in XFD1048576": lambda: [
        *dense(2, 2),
        '<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>',
    ],
    "a million cells": lambda: dense(5_000, 200),
    "26 million cells": lambda: dense(130_000, 200),
    "1.1 GB unpacked": lambda: dense(28_000, 200, f"<c><v>{'0' * 180}1</v></c>"),
}


def write(path, rows):
    openpyxl.Workbook().save(empty := path.with_name("empty.xlsx"))
    with (
        zipfile.ZipFile(empty) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            with new.open(name, "w") as part:
                if name != "xl/worksheets/sheet1.xml":
                    part.write(old.read(name))
                    continue
                part.write(b"<worksheet><sheetData>")
                part.writelines(row.encode() for row in rows)
                part.write(b"</sheetData></worksheet>")


def main():
    with tempfile.TemporaryDirectory() as name:
        station, book, output = (
            Path(name, file) for file in ("station.toml", "book.xlsx", "out.csv")
        )
        station.write_text(STATION)
        print(f"{'workbook':<38}{'exit':>5}{'seconds':>9}{'CPU':>7}{'MB':>6}")
        for label, rows in SHEETS.items():
            write(book, rows())
            command = [
                sys.executable,
                "-m",
                "edge_mlu",
                "replay",
                station,
                book,
                "--output",
                output,
            ]
            started = time.perf_counter()
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds, cpu = time.perf_counter() - started, usage.ru_utime + usage.ru_stime
            status = process.returncode = os.waitstatus_to_exitcode(status)
            print(f"{label:<38}{status:>5}{seconds:>9.1f}{cpu:>7.1f}{usage.ru_maxrss / 1024:>6.0f}")


if __name__ == "__main__":
    main()
