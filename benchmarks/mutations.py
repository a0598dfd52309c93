"""Our own sample tables and station files, damaged at random: does any command crash or hang?

python -m benchmarks.mutations [COUNT [FIRST_SEED]]

A run may give a result or a refusal. Anything else is printed with its seed, which repeats it.
"""

import contextlib
import csv
import gzip
import io
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import zipfile
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import openpyxl
import typer

from edge_mlu.cli.main import build_app
from edge_mlu.errors import InputError

ROOT = Path(__file__).parents[1]
NETWORKS = ROOT / "examples" / "networks"
HANG = 10  # seconds of CPU time; the slowest sound run takes under one
WORDS = [
    *[
        "time",
        "date",
        "hour",
        "ms",
        "tag",
        "value",
        "unit",
        "quality",
        "status",
        "Good",
        "Bad",
        "True",
        "192",
        "flow",
        "sigma",
        "phase",
    ],
    *[
        "kg/h",
        "t/d",
        "Mlb/h",
        "Nm3/h",
        "MCFD",
        "cSt",
        "barg",
        "degF",
        "ppm",
        "%",
        "% of span",
        "1/K",
        "(UTC-06:00)",
        "[t/h]",
        "CST",
    ],
    *[
        "0",
        "-0",
        "-1",
        "1",
        "2",
        "100",
        "65535",
        "1e30",
        "1e-30",
        "1e308",
        "1e999",
        "nan",
        "inf",
        "1,5",
        "1.234,5",
        "99999999999999999999",
    ],
    *[
        "2026-03-14",
        "2026-03-14 10:00",
        "14.03.2026",
        "03/04/26",
        "24:00",
        "9999-12-31",
        "1773482400",
    ],
    *[
        "like",
        "register_offset",
        "FT101",
        "series",
        "parallel",
        "composition",
        "valid",
        "standard_volume_flow",
    ],
    *"\"',;\t|\n\r\0\ufeff#=.[]{}()²µ٣",
    *("", " ", "[]", "{}", "true", '""', "[1, 2]", "{ value = 1 }", "[[1, 2], [3, 4]]", "x" * 300),
]
TOKEN = re.compile(r"[\w.%/+-]+|.", re.DOTALL)
LIKES = """
[meters.FT102]
like = "FT101"
register_offset = 100
dp = { span = "50 kPa" }

[meters.USM]
type = "Ultrasonic"
standard_volume_flow = { unit = "Nm3/h", span = "90 kNm3/h", uncertainty = "0.5 %", valid = [0, 8e4] }
composition = { methane = "92 %", ethane = "8 %" }

[meters.RUN]
type = "series"
meters = ["FT102", "USM"]
hold_up = "60 s"
"""


def samples():
    """Each as its text, and the command, in which None stands for the damaged file."""
    stations = [
        *("examples/networks/station.toml", "examples/papers/station.toml"),
        *("examples/plant/station.toml", "simulators/edge_mlu_sim/stations/demo.toml"),
    ]
    for path in stations:
        yield (ROOT / path).read_text(), ["check", None]
    yield (ROOT / "edge_mlu/config/sample.toml").read_text() + LIKES, ["check", None]
    replay = ["replay", NETWORKS / "station.toml", None, "--output", "out.csv"]
    wide = [line.split(",") for line in (NETWORKS / "readings.csv").read_text().splitlines()[:8]]
    lines = [",".join(row) + "\n" for row in wide]
    yield "".join(lines), replay
    marked = [
        lines[0].replace("\n", ",FT400 status\n"),
        *(x.replace("\n", ",Good\n") for x in lines[1:4]),
    ]
    yield "".join([*marked, "Time zone: UTC\n", lines[0], *lines[4:]]), replay
    rows = [
        f"{tag},{row[0]},{row[at]},192,\n"
        for row in wide[1:5]
        for at, tag in enumerate(wide[0])
        if at
    ]
    yield "name,timestamp,value,quality,unit\n" + "".join(rows), replay
    papers = ROOT / "examples" / "papers"
    yield (papers / "readings.csv").read_text(), ["replay", papers / "station.toml", *replay[2:]]
    for command in (
        "reconcile pipeline.csv --eliminate",
        "reconcile phases.csv --json",
        "allocate wells.csv",
        "reconcile terminal.csv --correlations terminal_correlations.csv --balances terminal_balances.csv",
        "reconcile gas_system.csv --compositions gas_compositions.csv",
        "reconcile daily_streams.csv --compositions daily_components.csv --daily daily.csv",
    ):
        words = [NETWORKS / word if word.endswith(".csv") else word for word in command.split()]
        for path in (word for word in words if isinstance(word, Path)):
            yield path.read_text(), [None if word == path else word for word in words]
    with_units = (
        (NETWORKS / "pipeline.csv").read_text().replace("\n", ",t/h\n").replace("t/h", "unit", 1)
    )
    yield with_units, ["reconcile", None]
    accuracy = ["accuracy", None, "--horizon", "20 d", "--runs", "2"]
    yield (ROOT / "examples/accuracy/three_meters.csv").read_text(), accuracy


def damaged_text(text, draws):
    lines = text.splitlines(keepends=True) or [""]
    live = [at for at, line in enumerate(lines) if line.strip() and line[0] != "#"] or [0]
    at, other = draws.choice(live), draws.choice(live)
    tokens = TOKEN.findall(lines[at]) or [""]
    words = [n for n, token in enumerate(tokens) if token[:1].isalnum()] or [0]
    where, kind = draws.choice(words), draws.randrange(10)
    if kind < 3:
        tokens[where] = draws.choice(WORDS)
    elif kind == 3:
        tokens[where] = draws.choice(TOKEN.findall(lines[other]) or [""])
    elif kind == 4:
        tokens.insert(draws.randrange(len(tokens)), draws.choice(["", " "]) + draws.choice(WORDS))
    elif kind == 5:
        del tokens[draws.randrange(len(tokens))]
    elif kind == 6:
        tokens[where] = re.sub(r"\d", lambda _: draws.choice("00159"), tokens[where].swapcase())
    else:
        tokens = [["", ""], [lines[other], lines[at]], [lines[at], *lines[: draws.randrange(9)]]][
            kind - 7
        ]
    return "".join([*lines[:at], *tokens, *lines[at + 1 :]])


def damaged_bytes(content, draws):
    at = draws.randrange(len(content) + 1)
    rest = content[at + draws.randrange(3) :] if draws.random() < 0.8 else b""
    return content[:at] + draws.randbytes(draws.randrange(3)) + rest


def as_workbook(text, draws):
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for line in text.splitlines():
        cells = re.sub(r"[\0-\x1f]", "", line).split(",")
        book.active.append(
            [float(c) if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", c) else c for c in cells]
        )
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(edited, "w") as new:
        target = draws.choice(["", "xl/worksheets/sheet1.xml", *old.namelist()[-4:]])
        for name in old.namelist():
            part = old.read(name)
            if name == target:
                part = damaged_text(part.decode(), draws).encode()
            new.writestr(zipfile.ZipInfo(name), part)
    return edited.getvalue()


def as_parquet(text):
    import pyarrow
    from pyarrow import parquet

    header, *rows = list(csv.reader(re.sub("[\0\r]", "", text).splitlines())) or [[]]
    columns = [[row[at] if at < len(row) else None for row in rows] for at in range(len(header))]
    saved = io.BytesIO()
    parquet.write_table(
        pyarrow.table([pyarrow.array(c, pyarrow.string()) for c in columns], names=header), saved
    )
    return saved.getvalue()


def mutant(seed, choices):
    draws = random.Random(seed)
    text, command = draws.choice(choices)
    for _ in range(draws.choice([1, 1, 2, 3, 6])):
        text = damaged_text(text, draws)
    content = text.encode(draws.choice(["utf-8"] * 8 + ["utf-16", "cp1252"]), "replace")
    form = draws.random() if command[0] != "check" else 1
    if form < 0.06:
        content = as_workbook(text, draws)
    elif form < 0.09:
        content = gzip.compress(content, mtime=0)
    elif form < 0.12:
        saved = io.BytesIO()
        with zipfile.ZipFile(saved, "w") as archive:
            archive.writestr(zipfile.ZipInfo("table.csv"), content, zipfile.ZIP_DEFLATED)
        content = saved.getvalue()
    elif form < 0.15 and find_spec("pyarrow"):
        content = as_parquet(text)
    if draws.random() < (0.4 if form < 0.15 else 0.1):
        content = damaged_bytes(content, draws)
    return content, command


class Hang(BaseException):
    pass


def raise_hang(*_):
    raise Hang


def outcome(app, command):
    signal.setitimer(signal.ITIMER_VIRTUAL, HANG)
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            app.main(command, standalone_mode=False)
    except InputError:
        return "refusal"
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return "result"


def main(count=20_000, first=0):
    app, choices = typer.main.get_command(build_app()), list(samples())
    outcomes, slowest = Counter(), 0.0
    signal.signal(signal.SIGVTALRM, raise_hang)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for text, command in choices:  # each is sound, and its imports are then out of the way
            Path("file").write_text(text)
            assert outcome(app, [str(word or "file") for word in command]) == "result", command
        for seed in range(first, first + count):
            content, command = mutant(seed, choices)
            Path("file").write_bytes(content)
            started = time.process_time()
            try:
                outcomes[outcome(app, [str(word or "file") for word in command])] += 1
            except (Exception, Hang) as error:
                outcomes["hang" if isinstance(error, Hang) else "traceback"] += 1
                print(
                    f"seed {seed}, {command[0]}:",
                    *traceback.format_exception(error)[-3:],
                    flush=True,
                )
            slowest = max(slowest, time.process_time() - started)
    print(
        f"{count:,} mutations of {len(choices)} samples; the slowest took {slowest:.2f} s of CPU time"
    )
    for kind in ("result", "refusal", "traceback", "hang"):
        print(f"  {kind:<10}{outcomes[kind]:>7,}")
    return 1 if outcomes["traceback"] or outcomes["hang"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
