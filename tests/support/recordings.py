"""A small clean recording, and ways to save and read it."""

from datetime import UTC, datetime, timedelta

import openpyxl

from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import open_recording

COLUMNS = ["FT1.dp", "FT1.pressure"]
# Across midnight, and on a day that cannot be a month.
TIMES = [datetime(2026, 3, 14, 23, 45, tzinfo=UTC) + timedelta(seconds=450 * n) for n in range(4)]
VALUES = [[25123.5, 16.25], [25130.25, None], [987.0, -0.5], [1234.0, 16.125]]
CLEAN = [(time.timestamp(), values) for time, values in zip(TIMES, VALUES, strict=True)]


def table(when=lambda time: f"{time:%Y-%m-%dT%H:%M:%SZ}", number=str, missing=""):
    return [["time", *COLUMNS]] + [
        [when(time), *(missing if value is None else number(value) for value in values)]
        for time, values in zip(TIMES, VALUES, strict=True)
    ]


def text(rows, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in rows)


def save(folder, content, name="data.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def save_workbook(folder, sheets, edit=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def read(path, columns=COLUMNS, **options):
    """The rows, with None for NaN so that they compare, and the recording once it is read."""
    recording = open_recording(path, dict.fromkeys(columns, ""), RecordingOptions(**options))
    rows = [
        (time, values and [None if value != value else value for value in values])
        for time, values in recording
    ]
    return rows, recording
