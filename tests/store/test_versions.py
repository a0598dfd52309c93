"""Stores that earlier releases wrote, and the way from one version to the next."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from benchmarks.rig import FULL_FLOW
from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.config.load import load_station
from edge_mlu.station.station import Station
from edge_mlu.store import schema
from edge_mlu.store.books import Books
from edge_mlu.store.writer import Writer
from tests.support.records import exported, logged
from tests.support.store_fixture import FIXTURES, SCAN, SCANS, START, readings

VERSIONS = range(1, len(schema.MIGRATIONS) + 1)
END = START + SCANS * SCAN
WORN = {"FT1.dp_recovered": 24.7, "FT1.dp_loss": 66.1}  # only a baseline shows so small a change


def unpack(folder, version):
    (folder / "data").mkdir()
    shutil.copy(FIXTURES / f"version-{version}.db", folder / "data" / "store.db")
    return folder / shutil.copy(FIXTURES / "station.toml", folder)


def resume(path):
    """Runs with a worn plate from a minute after the saving. Returns the first and last results."""
    station = Station(load_station(path))
    writer, books = Writer(path.parent / "data"), Books(station)
    books.resume(writer.load(), END + 60, with_filters=True)
    scans = [station.scan(END + 60 + SCAN * step, readings(step) | WORN) for step in range(30)]
    writer.commit(books.take_batch())
    writer.close()
    return scans[0].meters, scans[-1].meters


@pytest.mark.parametrize("version", VERSIONS)
def test_a_saved_store_is_whole_and_its_filter_resumes(tmp_path, version):
    path = unpack(tmp_path, version)
    first, last = resume(path)
    assert first["FT1"].mass_total_traditional == pytest.approx(FULL_FLOW * 10800, rel=1e-4)
    assert first["FT2"].mass_total == pytest.approx(3 * (10800 - 610), rel=1e-5)
    assert (first["FT1"].gap_time, first["FT2"].gap_time) == (60, 610 + 60)
    assert last["FT1"].diagnosis == Diagnosis.LOSS_RATIO_LOW
    hours = exported(path, "hourly", "FT2")
    assert [row["mass"] for row in hours] == pytest.approx([3 * 1190, 10800, 10800, 5400], rel=1e-5)
    days = exported(path, "daily", "FT1")
    assert [(row["contract_day"], row["duration"]) for row in days] == [
        ("2026-03-28", 9000),
        ("2026-03-29", 1800),
    ]
    assert sum(row["mass"] for row in days) == pytest.approx(first["FT1"].mass_total)
    assert days[0]["dp"] == pytest.approx(90.8e3, rel=1e-3)
    assert len(exported(path, "trend", "FT1")) == 180
    assert [row["name"] for row in exported(path, "alarms")] == ["flow_unknown"] * 2
    events = [event for event in logged(path) if event != ("configuration", "release")]
    upgrade = [("store", "upgraded")] * (version < VERSIONS[-1])
    assert events == [("start", "first"), ("reset", "baseline"), *upgrade, ("start", "clean")]


def test_a_changed_definition_restarts_only_that_meter_s_filter(tmp_path):
    path = unpack(tmp_path, 1)
    path.write_text(path.read_text().replace("50.8 mm", "50.81 mm"))
    first, last = resume(path)
    assert last["FT1"].diagnosis == Diagnosis.HEALTHY
    assert first["FT1"].mass_total_traditional == pytest.approx(FULL_FLOW * 10800, rel=1e-4)
    assert logged(path, "FT1")[-2:] == [
        ("configuration", "meters.FT1.bore_diameter.value"),
        ("reset", "filter"),
    ]
    assert ("reset", "filter") not in logged(path, "FT2")


def contents(path):
    with closing(sqlite3.connect(path)) as store:
        return schema.version_of(store), list(store.iterdump())


def test_an_upgrade_keeps_a_copy_of_the_old_store(tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, "CREATE TABLE provings (time)"])
    path = unpack(tmp_path, 1)
    before = contents(tmp_path / "data" / "store.db")
    first, _ = resume(path)
    assert first["FT2"].mass_total == pytest.approx(3 * (10800 - 610), rel=1e-5)
    assert contents(tmp_path / "data" / "store-v1.db") == before
    assert contents(tmp_path / "data" / "store.db")[0] == len(schema.MIGRATIONS)
    assert ("store", "upgraded") in logged(path)


def test_an_upgrade_that_fails_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(
        schema, "MIGRATIONS", [*schema.MIGRATIONS, "DROP TABLE records; SELECT nonsense"]
    )
    unpack(tmp_path, 1)
    before = contents(tmp_path / "data" / "store.db")
    with pytest.raises(OSError, match="upgrade"):
        Writer(tmp_path / "data").load()
    assert contents(tmp_path / "data" / "store.db") == before


def test_a_key_that_version_1_left_out_of_its_definitions_still_counts(tmp_path):
    path = unpack(tmp_path, 1)
    path.write_text(path.read_text().replace("dp = { ", "dp = { zero_clamp = true, "))
    resume(path)
    assert ("reset", "filter") in logged(path, "FT1")
    assert ("reset", "filter") not in logged(path, "FT2")


def test_an_earlier_store_is_exported_as_it_is_and_left_unchanged(tmp_path):
    path = unpack(tmp_path, 1)
    before = contents(tmp_path / "data" / "store.db")
    days = exported(path, "daily", "FT2")
    assert sum(row["mass"] for row in days) == pytest.approx(3 * (10800 - 610), rel=1e-5)
    assert contents(tmp_path / "data" / "store.db") == before


def test_a_version_1_state_that_has_lost_its_name_is_found_by_the_index(tmp_path):
    path, store = unpack(tmp_path, 1), tmp_path / "data" / "store.db"
    before = exported(path, "daily")
    store.write_bytes(store.read_bytes().replace(b"meter/FT2x", b"meter/FT3x"))
    assert exported(path, "daily") == before
    writer = Writer(store.parent)
    states = writer.load().states
    writer.close()
    assert (states["scan"]["totals_lost"], "meter/FT3" in states) == (True, False)


def test_a_total_that_version_1_did_not_keep_is_unknown_until_a_whole_period_has_it(tmp_path):
    path = unpack(tmp_path, 1)
    path.write_text(
        path.read_text().replace("[meters.FT2]", '[meters.FT2]\nheating_value = "50 MJ/kg"')
    )
    station = Station(load_station(path))
    writer, books = Writer(tmp_path / "data"), Books(station)
    books.resume(writer.load(), END + SCAN, with_filters=True)
    for step in range(1, 600):
        books.add(station.scan(END + SCAN * step, readings(step + 120)), SCAN)
    writer.commit(books.take_batch())
    writer.close()
    assert ("reset", "filter") not in logged(path, "FT2")
    energies = [row["energy"] for row in exported(path, "hourly", "FT2")]
    assert energies[:5] == [None, None, None, None, pytest.approx(10800 * 50e6, rel=1e-4)]
    assert [row["energy"] for row in exported(path, "daily", "FT2")] == [None, None]
