"""`export` and `backup` on a store that is damaged, or whose disk is read-only or full."""

import csv
import io
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from edge_mlu.errors import InputError
from tests.support.records import exported, running, save_station, steady

HOURS = 120


@pytest.fixture
async def path(tmp_path):
    """Beside its data_dir is a copy, "killed", whose last commits are in the log."""
    path = save_station(tmp_path, {"A": steady(1), "B": steady(2)}, scan="4 h")
    async with running(path, "2026-03-02T00:00Z") as run:
        await run.scan(HOURS // 4 + 1)
        await run.service._recorder._collect(60)
        shutil.copytree(tmp_path / "data", tmp_path / "killed")
    return path


@pytest.fixture
def store(path):
    return path.parent / "data" / "store.db"


def invoke(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def numbers_in(text, meter="A"):
    return [
        int(row["number"]) for row in csv.DictReader(io.StringIO(text)) if row["meter"] == meter
    ]


def edit(store, statement):
    with closing(sqlite3.connect(store, isolation_level=None)) as connection:
        connection.executescript(
            f"DROP TRIGGER records_stand; DROP TRIGGER events_stand; {statement}"
        )


@pytest.mark.parametrize(
    "change",
    [
        "mass = 3601",
        "start_time = 1e300, checksum = NULL",
        "contract_day = CAST(x'ff' AS TEXT), checksum = NULL",
        "duration = 'long', checksum = NULL",
        "number = 2000000000",
        "meter = 'Q'",
    ],
)
def test_export_goes_on_past_a_damaged_row_and_names_it(path, store, change):
    edit(store, f"UPDATE records SET {change} WHERE (meter, period, number) = ('A', 'hourly', 7)")
    done = invoke("export", path, "--only", "hourly")
    assert numbers_in(done.stdout) == [n for n in range(1, HOURS + 2) if n != 7]
    assert (done.exit_code, "A's hourly record 7 is damaged" in done.stderr) == (1, True)
    assert invoke("export", path, "--meter", "A", "--since", "2026-03-04").exit_code == 0


def test_a_damaged_event_is_named(path, store):
    edit(store, "UPDATE events SET message = 'Nothing happened.' WHERE id = 1")
    done = invoke("export", path, "--only", "events")
    assert (numbers_in(done.stdout, ""), "event 1 is damaged" in done.stderr) == ([2], True)


def spoil_a_page_of_records(store):
    data = store.read_bytes()
    pages = [at for at in range(0, len(data), 4096) if data[at : at + 4096].count(b"Ahourly") > 15]
    store.write_bytes(data[: pages[1]] + b"\xff" * 4096 + data[pages[1] + 4096 :])
    return data[pages[1] : pages[1] + 4096].count(b"Ahourly")


async def test_a_lost_page_costs_its_own_rows_in_export_backup_and_the_next_start(path, store):
    rows_in_page = spoil_a_page_of_records(store)
    done = invoke("export", path, "--only", "hourly")
    kept = numbers_in(done.stdout)
    lost = sorted(set(range(1, HOURS + 2)) - set(kept))
    assert 0 < len(lost) <= rows_in_page + 1 and len(numbers_in(done.stdout, "B")) == HOURS + 1
    assert f"records from {lost[0]} up to {lost[-1]} are damaged" in done.stderr
    backup = path.with_name("backup.db")
    assert invoke("backup", path, backup).exit_code == 1
    with closing(sqlite3.connect(backup)) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        query = "SELECT number FROM records WHERE meter = 'A' AND period = 'hourly'"
        assert [number for (number,) in copy.execute(query)] == kept[:-1]
    async with running(path, "2026-03-07T00:00Z") as run:
        await run.scan()
    assert [int(row["number"]) for row in exported(path, "hourly", "A")] == kept


async def test_records_go_on_from_their_last_number_when_a_meter_s_state_is_lost(path, store):
    edit(store, "UPDATE state SET data = x'00' WHERE name = 'meter/A'")
    done = invoke("export", path, "--only", "hourly")
    assert (len(numbers_in(done.stdout)), "'meter/A' fails" in done.stderr) == (HOURS, True)
    async with running(path, "2026-03-07T00:00Z") as run:
        await run.scan(2)
    assert [int(row["number"]) for row in exported(path, "hourly", "A")] == [*range(1, HOURS + 6)]


async def test_a_backup_of_a_running_service_restores_and_replaces_nothing(path, store):
    backup = path.with_name("backup.db")
    async with running(path, "2026-03-07T00:00Z") as run:
        await run.scan(2)
        await run.service._recorder._collect(60)
        assert invoke("backup", path, backup).exit_code == 0
    before = exported(path, "hourly")
    for target, message in [(backup, "never replaces"), (backup / "x" / "y", "Cannot write")]:
        with pytest.raises(InputError, match=message):
            invoke("backup", path, target)
    shutil.copy(backup, store)
    assert exported(path, "hourly") == before


@pytest.mark.parametrize(
    ("source", "spoil"),
    [
        ("stopped", "mount -o remount,ro data"),
        ("killed", "rm data/*-shm; mount -o remount,ro data"),
        ("killed", "rm data/*-shm; cat /dev/zero > data/filling || true"),
        ("released", "mount -o remount,ro data"),
    ],
)
def test_the_records_come_out_of_a_disk_that_cannot_be_written(path, store, source, spoil):
    if subprocess.run("unshare -rm true", shell=True, capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    store.parent.rename(path.parent / "stopped")
    shutil.copytree(path.parent / "stopped", path.parent / "released")
    with closing(sqlite3.connect(path.parent / "released" / "store.db")) as connection:
        connection.execute("PRAGMA journal_mode = WAL")  # as version 1 left it
    run = f"{sys.executable} -m edge_mlu"
    script = (
        f"mkdir data; mount -t tmpfs -o size=8m none data; cp {source}/* data; {spoil}\n"
        f"{run} backup station.toml backup.db >&2; {run} export station.toml --only hourly"
    )
    done = subprocess.run(
        ["unshare", "-rm", "sh", "-ec", script], cwd=path.parent, capture_output=True, text=True
    )
    assert (done.returncode, numbers_in(done.stdout)) == (0, [*range(1, HOURS + 2)]), done.stderr
    with closing(sqlite3.connect(path.with_name("backup.db"))) as copy:
        assert copy.execute("SELECT count(*) FROM records").fetchone() == (2 * (HOURS + 5),)


def test_a_stopped_store_is_one_plain_file(store):
    with closing(sqlite3.connect(store)) as connection:
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)


async def test_a_rescue_that_runs_out_of_time_keeps_the_totals_and_says_so(
    path, store, monkeypatch
):
    monkeypatch.setattr("edge_mlu.store.writer._RESCUE_SECONDS", 0)
    spoil_a_page_of_records(store)
    async with running(path, "2026-03-07T00:00Z") as run:
        await run.scan()
        assert run.service.station.save_state("A")["totals"]["best"]["mass"] == 3600 * HOURS
    assert "rows_left" in [row["name"] for row in exported(path, "events")]
    [kept] = store.parent.glob("damaged-*")
    old = save_station(path.parent, {"A": steady(1)}, data_dir=str(kept))
    assert len(exported(old, "hourly", "B")) == HOURS + 1
