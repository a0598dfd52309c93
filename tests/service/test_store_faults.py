"""A store that is damaged, lost, wound back or out of reach."""

import math
import shutil
import sqlite3
from contextlib import closing

import pytest

from benchmarks.bit_flips import FAULTS, run_flips
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.cli.commands import commission
from edge_mlu.errors import InputError
from edge_mlu.store.reader import open_store
from edge_mlu.store.rows import Entry
from tests.support.records import exported, logged, running, save_station, steady


@pytest.fixture
async def path(tmp_path):
    """A station that has totalled 600 kg and stopped."""
    path = save_station(tmp_path, {"A": steady(1)})
    async with running(path, "2026-03-02T09:50Z") as run:
        await run.scan(11)
    return path


@pytest.fixture
def store(path):
    return path.parent / "data" / "store.db"


def assert_totals_unknown(run):
    scan, tags = run.scans[-1], run.service.state.tags
    result = scan.meters["A"]
    assert (result.flow, result.status) == (pytest.approx(1), Status.MAINTENANCE)
    assert result.alarms == 1 << Alarm.STORE_FAULT
    totals = [value for tag, value in zip(tags, scan.values, strict=True) if tag.is_total]
    assert all(map(math.isnan, [*totals, result.mass_total, result.gap_time]))


async def accept_totals(run):
    with open_store(run.service.station.config, "rw") as store:
        store.request("accept_totals", Entry(0, "", "reset", "request", ""))
    return (await run.scan(4))["A"]


def overwrite(store, offset, data):
    with store.open("r+b") as file:
        file.seek(offset)
        file.write(data)


def flip_a_bit_of_the_totals(store):
    with closing(sqlite3.connect(store)) as connection:
        [data] = connection.execute("SELECT data FROM state WHERE name = 'scan'").fetchone()
    overwrite(store, store.read_bytes().index(data) + 60, bytes([data[60] ^ 1]))


def spoil_the_trend(store):
    with closing(sqlite3.connect(store)) as connection:
        [page] = connection.execute(
            "SELECT rootpage FROM sqlite_master WHERE name = 'trend'"
        ).fetchone()
    overwrite(store, (page - 1) * 4096, b"\xff" * 4096)


def put_another_database(store):
    store.unlink()
    with closing(sqlite3.connect(store)) as connection:
        connection.execute("CREATE TABLE recipes (name)")


@pytest.mark.parametrize(
    ("damage", "salvaged"),
    [
        (lambda store: overwrite(store, 0, b"garbage" * 20), 0),
        (lambda store: store.write_bytes(b""), 0),
        (lambda store: store.write_bytes(store.read_bytes()[:5000]), 0),
        (put_another_database, 0),
        (flip_a_bit_of_the_totals, 600),
        (spoil_the_trend, 600),
    ],
)
async def test_a_damaged_store_is_set_aside_and_totals_wait_for_an_operator(
    path, store, damage, salvaged
):
    damage(store)
    damaged = store.read_bytes()
    async with running(path) as run:
        await run.scan(3)
        assert_totals_unknown(run)
    [kept] = store.parent.glob("damaged-*/store.db")
    assert kept.read_bytes() == damaged
    assert exported(path, "hourly")[-1]["mass_total"] is None
    async with running(path, "2026-03-02T10:10Z") as run:
        await run.scan()
        assert_totals_unknown(run)  # a restart is no acceptance
        result = await accept_totals(run)
    assert (result.mass_total, result.status) == (salvaged + 120 + 180, Status.OK)
    assert {("store", "set_aside"), ("store", "totals_lost"), ("reset", "totals")} <= set(
        logged(path)
    )


async def test_each_damaged_file_gets_a_place_of_its_own(path, store):
    for text in (b"first", b"second"):
        store.write_bytes(text * 100)
        async with running(path) as run:
            await run.scan()
    assert {kept.read_bytes()[:5] for kept in store.parent.glob("damaged-*/store.db")} == {
        b"first",
        b"secon",
    }


async def test_after_ten_damaged_stores_the_next_stays_where_it_is(path, store):
    for number in range(10):
        store.with_name(f"damaged-{number}").mkdir()
    store.write_text("garbage" * 99)
    async with running(path) as run:
        await run.scan(3)
        assert_totals_unknown(run)
    assert store.read_text() == "garbage" * 99


@pytest.mark.parametrize("has_backup", [True, False])
async def test_a_store_that_was_restored_or_deleted_takes_no_total_back_unasked(
    path, store, has_backup
):
    backup = shutil.copy(store, path.parent)
    async with running(path) as run:
        await run.scan(5)
    shutil.copy(backup, store) if has_backup else store.unlink()
    async with running(path, "2026-03-02T10:10Z") as run:
        await run.scan()
        assert_totals_unknown(run)
        assert (await accept_totals(run)).mass_total == 600 * has_backup + 180


async def test_nothing_is_lost_while_the_disk_is_away(path, store):
    async with running(path) as run:
        await run.scan(55)
        await run.service._recorder._collect(60)
        away = store.parent.rename(path.parent / "away")
        await run.scan(10)  # the hour closes meanwhile
        assert_totals_unknown(run)
        await run.service._recorder._collect(60)
        away.rename(store.parent)
        result = (await run.scan(2))["A"]
    assert (result.mass_total, result.gap_time, result.alarms) == (600 + 65 * 60, 0, 0)
    assert [row["mass"] for row in exported(path, "hourly")] == [600, 3600, 360]
    assert logged(path)[-3:-1] == [("store", "failed"), ("store", "recovered")]
    assert [row["kind"] for row in exported(path, "alarms")] == ["alarm_raised", "alarm_cleared"]


async def test_the_alarm_stands_until_the_disk_has_room_to_last(path, store, monkeypatch):
    usage = shutil.disk_usage(store)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=100_000))
    async with running(path) as run:
        store.unlink()
        await run.scan(6)
        assert_totals_unknown(run)
        monkeypatch.undo()
        assert (await run.scan())["A"].mass_total == 600 + 300


def drop_a_table(store):
    with closing(sqlite3.connect(store)) as connection:
        connection.execute("DROP TABLE requests")


@pytest.mark.parametrize("damage", [drop_a_table, lambda store: store.unlink()])
async def test_a_store_lost_under_a_running_service_is_rebuilt_from_memory(path, store, damage):
    async with running(path) as run:
        await run.scan(2)
        await run.service._recorder._collect(60)
        damage(store)
        await run.scan(2)
        assert_totals_unknown(run)
        assert (await run.scan(2))["A"].mass_total == 600 + 240
    async with running(path, "2026-03-02T10:10Z") as run:
        assert (await run.scan())["A"].mass_total == 600 + 300


async def test_flow_goes_on_when_the_store_cannot_be_opened_at_the_start(path, store):
    blocker = store.with_name("last-commit")
    mark = blocker.read_bytes()
    blocker.unlink()
    blocker.mkdir()
    async with running(path) as run:
        await run.scan(3)
        assert_totals_unknown(run)
        await run.service._recorder._collect(60)
        blocker.rmdir()
        blocker.write_bytes(mark)
        result = (await run.scan(4))["A"]
    assert (result.mass_total, result.gap_time, result.alarms) == (600 + 60, 240, 0)
    assert not list(store.parent.glob("damaged-*"))


async def test_a_later_release_s_store_is_refused_and_left_alone(path, store):
    with closing(sqlite3.connect(store)) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = store.read_bytes()
    with pytest.raises(InputError, match="version 99"):
        async with running(path):
            pass
    assert store.read_bytes() == before


def rename_a_state(store):
    store.write_bytes(store.read_bytes().replace(b"meter/Ax", b"meter/Cx"))


def deleting(name):
    def delete(store):
        with closing(sqlite3.connect(store, isolation_level=None)) as connection:
            connection.execute("DELETE FROM state WHERE name = ?", [name])
        store.with_name("last-commit").unlink()

    return delete


@pytest.mark.parametrize(
    "damage",
    [
        rename_a_state,
        deleting("meter/A"),
        deleting("scan"),
        lambda store: overwrite(store, 62, b"\1"),  # the version, which is then 258
        lambda store: overwrite(store, 63, b"\0"),
        lambda store: overwrite(store, 18, b"\5"),
    ],
)
async def test_a_state_that_is_lost_or_misnamed_never_starts_a_total_from_zero(path, store, damage):
    damage(store)
    async with running(path) as run:
        await run.scan()
        assert_totals_unknown(run)
        assert (await accept_totals(run)).mass_total == 600 + 180
    async with running(path, "2026-03-02T10:10Z") as run:
        assert (await run.scan())["A"].mass_total == 600 + 240
    assert {row["meter"] for row in exported(path, "hourly")} == {"A"}


@pytest.mark.parametrize(
    "lost",
    [
        ["store.db-wal"],
        ["store.db-wal", "last-commit"],
        ["store.db", "store.db-wal", "last-commit"],
    ],
)
async def test_files_that_go_missing_after_a_kill_take_no_total_back(path, store, lost):
    async with running(path) as run:
        await run.scan(5)
        await run.service._recorder._collect(60)
        killed = shutil.copytree(store.parent, path.parent / "killed")
    shutil.rmtree(store.parent)
    killed.rename(store.parent)
    for name in lost:
        store.with_name(name).unlink()
    async with running(path, "2026-03-02T10:10Z") as run:
        await run.scan(2)
        assert_totals_unknown(run)


async def test_an_empty_folder_where_a_store_is_expected_is_no_first_start(path, store):
    volume = store.parent.rename(path.parent / "volume")
    real = (volume / "store.db").read_bytes()
    async with running(path, expects_store=True) as run:
        await run.scan(3)
        assert_totals_unknown(run)
        await run.service._recorder._collect(60)
        store.parent.rename(path.parent / "mount point")  # it is mounted late
        volume.rename(store.parent)
        await run.scan(4)
        assert_totals_unknown(run)
        assert "Restart the service" in run.service.state.store_fault
    assert store.read_bytes() == real
    async with running(path, "2026-03-02T10:10Z", expects_store=True) as run:
        assert (await run.scan())["A"].mass_total == 600


@pytest.mark.parametrize("expects_store", [False, True])
async def test_a_stopped_store_on_its_own_is_trusted_unless_one_is_expected(
    path, store, expects_store
):
    store.with_name("last-commit").unlink()
    async with running(path, expects_store=expects_store) as run:
        total = (await run.scan())["A"].mass_total
    assert total == pytest.approx(math.nan if expects_store else 600, nan_ok=True)


async def test_a_station_that_is_commissioned_starts_from_zero_once(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)})
    commission.command(path)
    async with running(path, expects_store=True) as run:
        assert (await run.scan(3))["A"].mass_total == 60
    (tmp_path / "data" / "store.db").unlink()
    with pytest.raises(InputError, match="already"):
        commission.command(path)


async def test_a_few_flipped_bits(tmp_path):
    counts = await run_flips(tmp_path, 16)
    assert (counts["flips"], [name for name in FAULTS if counts[name]]) == (16, [])
