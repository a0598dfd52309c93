"""Arbitrary input gives sane rows or an InputError, and what is written comes back."""

import contextlib
import csv
import io
import math
import zipfile
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_mlu.errors import InputError
from edge_mlu.tables.table import read_table
from tests.support.recordings import read, save, save_workbook, table, text

seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)

PIECES = st.sampled_from(
    [
        *',;\t|\n\r"%#.-:/ \0',
        *("time", "date", "tag", "value", "quality", "unit", "FT1.dp", "FT1.pressure", "Good"),
        *("0", "1.5", "1,234", "1e999", "9" * 30, "46095", "1773482400", "20260314", "²", "٣"),
        *("2026-03-14", "03/04/26", "31.12.9999", "T", "24:00", "10:00:00", " PM", "+99:99", "Mar"),
    ]
) | st.text(max_size=3)
CELLS = st.lists(PIECES, max_size=3).map("".join)
HEADERS = ["time,FT1.dp,FT1.pressure", "date,time,FT1.dp,FT1.pressure", "tag,time,value,quality"]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "timezone": st.sampled_from(["+14:00", "America/Chicago"]),
        "date_order": st.sampled_from(["dmy", "mdy", "ymd"]),
        "epoch": st.sampled_from(["s", "ns", "excel"]),
        "decimal": st.sampled_from(["point", "comma"]),
        "hold": st.just(60.0),
    },
)


@st.composite
def edited(draw):
    """A good file with a few cells typed over."""
    rows = table()
    for _ in range(draw(st.integers(1, 4))):
        rows[draw(st.integers(0, 4))][draw(st.integers(0, 2))] = draw(CELLS)
    return text(rows, draw(st.sampled_from(",;")))


@st.composite
def headed(draw):
    header = draw(st.sampled_from(HEADERS))
    row = st.tuples(*[CELLS] * len(header.split(",")))
    return text([[header], *draw(st.lists(row, max_size=4))])


CONTENTS = st.binary(max_size=100) | st.builds(
    lambda content, encoding: content.encode(encoding, "replace"),
    edited() | headed() | st.lists(PIECES).map("".join),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("arbitrary")


def check_recording(path, **options):
    with contextlib.suppress(InputError):
        rows, recording = read(path, **options)
        used = [time for time, values in rows if values is not None]
        assert used and used == sorted(set(used))
        assert all(math.isfinite(value or 0) for _, values in rows for value in values or [])
        assert all(note.isprintable() for note in recording.notes())


@seeded
@given(CONTENTS, OPTIONS)
def test_arbitrary_recordings(folder, content, options):
    check_recording(save(folder, content), **options)


@seeded
@given(CONTENTS)
def test_arbitrary_tables(folder, content):
    path = save(folder, content)
    with contextlib.suppress(InputError):
        for row in read_table(path, texts=["time"], numbers=["FT1.dp"], required=["time"]).rows:
            assert math.isfinite(row.number_or_percent("FT1.dp")[0] or 0)


@pytest.fixture(scope="module")
def workbook_parts(folder):
    rows = table(lambda time: time.replace(tzinfo=None), float, None)
    with zipfile.ZipFile(save_workbook(folder, {"A": rows})) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "theme" not in name}


@settings(seeded, max_examples=100)
@given(st.data())
def test_damaged_workbooks(folder, workbook_parts, data):
    name = data.draw(st.sampled_from(["xl/worksheets/sheet1.xml", *workbook_parts]))
    part = workbook_parts[name]
    at = data.draw(st.integers(0, len(part)))
    damaged = part[:at] + data.draw(CELLS).encode() + part[at + data.draw(st.integers(0, 3)) :]
    with zipfile.ZipFile(folder / "damaged.xlsx", "w") as archive:
        for each, content in (workbook_parts | {name: damaged}).items():
            archive.writestr(each, content)
    check_recording(folder / "damaged.xlsx")


@seeded
@given(
    st.dictionaries(st.integers(10**9, 4 * 10**9), st.floats(-1e12, 1e12), min_size=1, max_size=5),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M:%S", "%b %d, %Y %I:%M:%S %p"]),
)
def test_what_the_csv_module_writes_comes_back_exactly(folder, readings, delimiter, mark, spelling):
    expected = [(time, [value]) for time, value in sorted(readings.items())]
    content = io.StringIO()
    csv.writer(content, delimiter=delimiter).writerows(
        [["time", "a"]]
        + [
            [datetime.fromtimestamp(time, UTC).strftime(spelling), repr(value).replace(".", mark)]
            for time, [value] in expected
        ]
    )
    try:
        assert read(save(folder, content.getvalue()), "a")[0] == expected
    except InputError as error:
        assert "could mark decimals or thousands" in str(error)
