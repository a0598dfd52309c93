"""The story behind the saved stores in tests/released/stores.

`python -m tests.support.store_fixture` saves one for the present version. Run it once, when a
version first ships: the point of a saved store is that later code did not write it.
"""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from edge_mlu.config.load import load_station
from edge_mlu.station.station import Station
from edge_mlu.store import schema
from edge_mlu.store.books import Books
from edge_mlu.store.rows import Request
from edge_mlu.store.writer import Writer
from tests.support.records import at

FIXTURES = Path(__file__).parents[1] / "released" / "stores"
START, SCAN = at("2026-03-29T01:30Z"), 10  # the contract day ends at 04:00
SCANS = 3 * 360
HEALTHY = {"FT1.dp": 90.8, "FT1.dp_recovered": 24.0, "FT1.dp_loss": 66.8, "FT2.mass_flow": 3.0}


def readings(step):
    """Healthy, but for ten minutes without FT2."""
    ripple = 1 + 1e-4 * (step % 7 - 3)
    lost = "FT2" if 60 <= step < 120 else None
    return {key: value * ripple for key, value in HEALTHY.items() if key[:3] != lost}


def write_store(folder):
    path = Path(shutil.copy(FIXTURES / "station.toml", folder))
    (folder / "data").mkdir()
    station = Station(load_station(path))
    writer, books = Writer(folder / "data"), Books(station)
    books.resume(writer.load(), START, with_filters=True)
    for step in range(SCANS + 1):
        time = START + SCAN * step
        if step == 200:
            books.serve(Request(1, "reset_baseline", "FT2"), time)
        books.add(station.scan(time, readings(step)), SCAN)
    writer.commit(books.take_batch(stopping=True))
    writer.close()
    return folder / "data" / "store.db"


if __name__ == "__main__":
    saved = FIXTURES / f"version-{len(schema.MIGRATIONS)}.db"
    with (
        tempfile.TemporaryDirectory() as scratch,
        closing(sqlite3.connect(write_store(Path(scratch)))) as store,
    ):
        store.execute("VACUUM INTO ?", [str(saved)])  # which refuses to overwrite
    print(f"Saved {saved}")
