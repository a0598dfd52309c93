"""A store of each format version, as it was written then, opens with today's commands.

tests/store/test_versions.py runs a station on from each.
"""

import csv
import shutil
import sqlite3
from contextlib import closing

import pytest

from edge_mlu.store import schema
from tests.support.stations import edge_mlu
from tests.support.store_fixture import FIXTURES


@pytest.mark.parametrize("version", range(1, len(schema.MIGRATIONS) + 1))
def test_a_saved_store_is_exported_reported_and_backed_up(tmp_path, version):
    (tmp_path / "data").mkdir()
    saved = shutil.copy(FIXTURES / f"version-{version}.db", tmp_path / "data" / "store.db")
    station = shutil.copy(FIXTURES / "station.toml", tmp_path)
    with closing(sqlite3.connect(saved)) as store:
        assert schema.version_of(store) == version
    march = "--since", "2026-03-01", "--until", "2026-04-01"
    runs = [
        edge_mlu("export", station, "--only", "daily", "--meter", "FT2"),
        edge_mlu("report", station, *march, "--output", tmp_path / "march.html"),
        edge_mlu("backup", station, tmp_path / "backup.db"),
    ]
    assert [run.returncode for run in runs] == [0, 0, 0], [run.stderr for run in runs]
    days = csv.DictReader(runs[0].stdout.splitlines())
    assert sum(float(day["mass [kg]"]) for day in days) == pytest.approx(3 * 10190, rel=1e-5)
    assert "FT2" in (tmp_path / "march.html").read_text(encoding="utf-8")
