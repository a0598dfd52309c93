"""A box that boots with a wrong clock, which is set later or never."""

import pytest

from edge_mlu.alarms.codes import Alarm
from tests.support.records import at, exported, logged, running, save_station, steady

LAST_SCAN, TRUE_START = "2027-03-10T08:00Z", "2027-03-10T23:55Z"
OUTAGE = at(TRUE_START) - at(LAST_SCAN)


@pytest.fixture
async def path(tmp_path):
    """It has metered 600 kg, at 1 kg/s."""
    path = save_station(tmp_path, {"A": steady(1)})
    async with running(path, "2027-03-10T07:50Z") as run:
        await run.scan(11)
    return path


def days(path):
    columns = ("contract_day", "mass", "gap_time", "alarms")
    return [tuple(row[name] for name in columns) for row in exported(path, "daily")]


def is_misdated(row):
    return "misdated" in (row["alarms"] or "")


async def boot(path, wrong, *, scans=10):
    """Runs on the wrong clock, and then for five scans on the right one."""
    async with running(path, wrong) as run:
        await run.scan(scans)
        run.clock.wall_offset += at(TRUE_START) - at(wrong)
        await run.scan(5)
    return [scan.meters["A"] for scan in run.scans]


@pytest.mark.parametrize(
    ("wrong", "is_plainly_wrong"),
    [
        ("1970-01-01T00:00Z", True),
        ("2027-03-09T23:56Z", True),  # the clock that was saved some hours before the power cut
        ("2037-03-10T23:55Z", True),
        ("2027-03-10T08:01Z", False),  # the one that was saved just before it
        ("2027-03-10T11:30Z", False),
    ],
)
async def test_once_it_is_set_each_kilogram_is_in_its_day_and_the_outage_is_a_gap(
    path, wrong, is_plainly_wrong
):
    results = await boot(path, wrong)
    assert [row[:3] for row in days(path)] == [("2027-03-10", 900, OUTAGE), ("2027-03-11", 540, 0)]
    hours = exported(path, "hourly")
    assert [row["mass"] for row in hours] == [600, *[None] * 15, 300, 540]
    assert [row["gap_time"] for row in hours] == [0, *[3600] * 15, 3300, 0]
    assert not any(map(is_misdated, hours))
    gaps = [result.gap_time for result in results]
    assert (gaps == sorted(gaps), gaps[-1]) == (True, OUTAGE)
    assert (Alarm.SERVICE_FAULT in results[5].advice, results[-1].alarms) == (is_plainly_wrong, 0)
    assert len(exported(path, "trend")) >= 9 and ("clock_set", "start") in logged(path)


@pytest.mark.parametrize(
    ("wrong", "scans"),
    [
        ("2027-03-10T08:55Z", 10),  # an hour closes before it is set
        ("2027-03-15T12:00Z", 10),  # days ahead, which looks like a long outage
        ("1970-01-01T00:00Z", 90),  # too late for the journal
    ],
)
async def test_records_that_cannot_be_put_right_are_marked(path, wrong, scans):
    results = await boot(path, wrong, scans=scans)
    assert results[-1].gap_time == OUTAGE
    hours = exported(path, "hourly")
    assert sum(row["mass"] or 0 for row in hours) == pytest.approx(600 + 60 * (scans + 4))
    assert not is_misdated(hours[0])
    assert all(is_misdated(row) for row in hours[1:] if row["mass"])
    assert all(row["gap_time"] >= 0 for row in hours)


async def test_a_kill_before_the_clock_is_set_leaves_the_mass_in_a_marked_record(path):
    async with running(path, "1970-01-01T00:00Z") as run:
        await run.scan(6)
    async with running(path, TRUE_START) as run:
        result = (await run.scan())["A"]
    assert (result.mass_total, result.gap_time) == (900, OUTAGE - 300)
    [day] = exported(path, "daily")
    assert (day["contract_day"], day["mass"], is_misdated(day)) == ("2027-03-10", 900, True)


async def test_a_first_start_in_1970_leaves_nothing_there(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)})
    await boot(path, "1970-01-01T00:00Z")
    assert [row[:3] for row in days(path)] == [("2027-03-10", 300, 0), ("2027-03-11", 540, 0)]


async def test_decades_between_a_run_in_1970_and_the_next_are_no_outage(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)})
    for start in ("1970-01-01T00:00Z", TRUE_START):
        async with running(path, start) as run:
            result = (await run.scan(3))["A"]
    assert (result.gap_time, result.alarms) == (0, 0)
    assert [is_misdated(row) for row in exported(path, "daily")] == [True, False]


async def test_an_outage_that_really_lasted_years_is_counted_after_an_hour(path):
    async with running(path, "2031-03-10T08:00Z") as run:
        result = (await run.scan(64))["A"]
    assert (result.gap_time, result.alarms) == (at("2031-03-10T08:00Z") - at(LAST_SCAN), 0)
    assert exported(path, "daily")[-1]["mass"] == 63 * 60


async def test_a_clock_that_goes_wrong_and_comes_back_adds_no_gap_and_marks_its_records(path):
    async with running(path, "2027-03-10T08:10Z") as run:
        for step in (0, 3e8, -3e8):
            run.clock.wall_offset += step
            result = (await run.scan(3))["A"]
    assert result.gap_time == 600
    assert [is_misdated(row) for row in exported(path, "hourly")] == [False, True, True, True]
