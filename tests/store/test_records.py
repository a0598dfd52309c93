"""Hourly and daily records, from a real station through a real store."""

import math
import sqlite3
from contextlib import closing, contextmanager

import pytest

from edge_mlu.config.load import load_station
from edge_mlu.station.station import Station
from edge_mlu.store import books as books_module
from edge_mlu.store import schema
from edge_mlu.store.books import Books
from edge_mlu.store.history import History
from edge_mlu.store.rows import Batch, Entry
from edge_mlu.store.writer import Writer
from tests.support.records import at, exported, save_station, steady

LIVE = {
    "type": "ultrasonic",
    "mass_flow": {"unit": "kg/s", "uncertainty": "0.5 %"},
    "density": {"unit": "kg/m3", "uncertainty": "0.1 %"},
}


class Life:
    """Scans by hand, and commits only at the end."""

    def __init__(self, path, start):
        self.station, self.time = Station(load_station(path)), at(start)
        self.writer, self.books = Writer(path.parent / "data"), Books(self.station)
        self.books.resume(self.writer.load(), self.time, with_filters=True)

    def scan(self, count, seconds=600, flow=1.0, density=30.0):
        for _ in range(count):
            self.time += seconds
            scan = self.station.scan(
                self.time, {"A.mass_flow": flow, "A.density": density}, seconds
            )
            self.books.add(scan, seconds)
        return scan.meters["A"]


@contextmanager
def life(path, start, **first):
    (path.parent / "data").mkdir(exist_ok=True)
    running = Life(path, start)
    running.scan(1, 0, **first)
    yield running
    running.writer.commit(running.books.take_batch())
    running.writer.close()


def station(folder, meter=LIVE, **settings):
    return save_station(folder, {"A": meter}, scan="10 min", **settings)


def column(rows, name):
    return [row[name] for row in rows]


@pytest.mark.parametrize(("start", "hours"), [("2026-03-07T15:00Z", 23), ("2026-10-31T14:00Z", 25)])
def test_a_day_of_changing_clocks_holds_its_23_or_25_hours(tmp_path, start, hours):
    path = station(tmp_path, timezone="America/Chicago", contract_hour=9)
    with life(path, start) as running:
        running.scan(6 * 26)
    day, _ = exported(path, "daily")
    assert (day["contract_day"], day["closed"]) == (start[:10], "yes")
    assert day["mass"] == day["duration"] == day["flow_time"] == 3600 * hours
    own = [row for row in exported(path, "hourly") if row["contract_day"] == day["contract_day"]]
    assert column(own, "mass") == [3600] * hours
    assert own[-1]["mass_total"] == day["mass_total"]


def test_averages_are_weighted_by_flow_and_skip_what_is_unknown(tmp_path):
    path = station(tmp_path)
    with life(path, "2026-03-02T10:00Z") as running:
        running.scan(120, 10, flow=1, density=30)
        running.scan(120, 10, flow=3, density=40)
        running.scan(120, 10, flow=0, density=99)
    hour = exported(path, "hourly")[0]
    assert hour["density"] == pytest.approx((1 * 30 + 3 * 40) / 4)
    assert (hour["pressure"], hour["dp"], hour["standard_volume"]) == (None, None, None)
    assert hour["mass"] == pytest.approx(1200 + 3600 + 5)  # two trapezia: -10 and +15
    assert (hour["flow_time"], hour["gap_time"]) == (2405, 0)
    # Steps of 2 and 3 kg/s, each at any time within its 10 s.
    timing = 196 * 10 * ((4 + 9) / 12) ** 0.5 / 4805
    assert hour["mass_uncertainty"] == pytest.approx((0.5**2 + timing**2) ** 0.5, rel=0.05)


def test_an_interval_across_the_hour_is_shared_pro_rata(tmp_path):
    path = station(tmp_path)
    with life(path, "2026-03-02T10:00Z") as running:
        total = running.scan(20, 700).mass_total
    assert column(exported(path, "hourly"), "mass") == pytest.approx([3600] * 3 + [total - 10800])


def test_an_hour_without_data_has_no_quantity_and_one_without_flow_has_zero(tmp_path):
    path = station(tmp_path)
    with life(path, "2026-03-02T10:00Z", flow=0) as running:
        running.scan(6, flow=0)
        running.scan(6, flow=math.nan)
    still, lost, _ = exported(path, "hourly")
    assert (still["mass"], still["mass_traditional"], still["flow_time"], still["alarms"]) == (
        0,
        0,
        0,
        None,
    )
    assert (lost["mass"], lost["mass_traditional"], lost["gap_time"]) == (None, None, 3600)
    assert "flow_unknown" in lost["alarms"]


def test_time_spent_down_is_a_gap_in_each_hour_that_it_touches(tmp_path):
    path = station(tmp_path)
    with life(path, "2026-03-02T10:00Z") as running:
        running.scan(3)
    with life(path, "2026-03-02T12:20Z") as running:
        running.scan(4)
    hours = exported(path, "hourly")[:3]
    assert column(hours, "gap_time") == pytest.approx([1800, 3600, 1200])
    assert column(hours, "mass") == [1800, None, 2400]
    assert column(hours, "duration") == pytest.approx([3600] * 3)


def test_decades_down_make_three_records_and_not_half_a_million(tmp_path):
    path = station(tmp_path)
    with life(path, "1970-01-01T00:10Z") as running:  # a box that booted without its clock
        running.scan(1)
    with life(path, "2026-03-02T12:20Z"):
        pass
    hours = exported(path, "hourly")
    assert column(hours, "time") == [
        "1970-01-01T00:00:00Z",
        "1970-01-01T01:00:00Z",
        "2026-03-02T12:00:00Z",
    ]
    assert column(hours, "mass") == [600, None, None]
    assert len(exported(path, "daily")) == 3


@pytest.mark.parametrize(
    ("step", "starts"),
    [
        (-120, "10 11 12"),
        (-7200, "10 11 09 10"),
        (7200, "10 11 13 14"),
        (3650 * 86400, "10 11 11 12"),
    ],
)
def test_a_clock_step_moves_time_between_records_but_makes_and_loses_none(tmp_path, step, starts):
    path = station(tmp_path)
    with life(path, "2026-03-02T10:00Z") as running:
        running.scan(6)
        running.time += step
        assert running.scan(7).mass_total == 7800
    hours = exported(path, "hourly")
    assert " ".join(time[11:13] for time in column(hours, "time")) == starts
    for rows in (hours, exported(path, "daily")):
        assert sum(row["mass"] or 0 for row in rows) == pytest.approx(7800)
        assert sum(column(rows, "duration")) == pytest.approx(7800)


def test_a_new_contract_hour_ends_the_open_day_at_its_first_boundary(tmp_path):
    with life(station(tmp_path), "2026-03-02T00:00Z") as running:
        running.scan(12)
    path = station(tmp_path, contract_hour=6)
    with life(path, "2026-03-02T02:00Z") as running:
        running.scan(6 * 30)
    assert column(exported(path, "daily"), "mass") == [6 * 3600, 24 * 3600, 2 * 3600]


def test_old_records_and_trends_go_and_the_file_stops_growing(tmp_path):
    path, sizes = station(tmp_path, retention="2 d"), []
    with life(path, "2026-03-02T00:00Z") as running:
        for _ in range(60):
            running.scan(24, 3600)
            running.writer.commit(running.books.take_batch())
            with closing(sqlite3.connect(tmp_path / "data" / "store.db")) as store:
                sizes += store.execute("PRAGMA page_count").fetchone()
    assert sizes[-1] <= max(sizes[:30])
    assert [len(exported(path, kind)) for kind in ("hourly", "daily", "trend")] == [
        48 + 1,
        20 + 1,
        48,
    ]


async def test_the_trend_has_one_minute_means_and_a_lost_minute_is_unknown(tmp_path):
    path = station(tmp_path)
    with life(path, "2026-03-02T10:00Z") as running:
        running.scan(3, 10, flow=1)
        running.scan(3, 10, flow=2)
        running.scan(7, 10, flow=math.nan)
    history = History(tmp_path / "data")
    mean, lost = await history.trend("A", at("2026-03-02T10:00:01Z"))
    assert mean[:2] == (at("2026-03-02T10:01Z"), pytest.approx(1.5))
    assert mean.flow_traditional_uncertainty == pytest.approx(0.5)
    assert all(map(math.isnan, lost[1:]))
    assert [entry.kind for entry in await history.events(None, 9)] == ["alarm_raised", "start"]
    assert [entry.name for entry in await history.events("A", 9)] == ["flow_unknown"]
    assert await History(tmp_path).trend("A", 0) == await History(tmp_path).events(None, 9) == []


@pytest.mark.parametrize(("back", "mean"), [("10:00:40", 2), ("10:07:00", 1)])
def test_the_open_minute_outlives_the_service(tmp_path, back, mean):
    path = station(tmp_path)
    with life(path, "2026-03-02T10:00Z") as running:
        running.scan(3, 10, flow=1)
    with life(path, f"2026-03-02T{back}Z") as running:
        running.scan(5, 10, flow=4)
    means = {row["time"][11:16]: row["flow"] for row in exported(path, "trend")}
    assert means["10:01"] == pytest.approx(mean)


def test_the_event_log_refuses_edits_and_alarms_cannot_push_it_out(tmp_path, monkeypatch):
    monkeypatch.setattr(schema, "LOG_ENTRIES_KEPT", 100)
    monkeypatch.setattr(schema, "MOST_LOG_ENTRIES", 1000)
    path = station(tmp_path, steady(1))
    with life(path, "2026-03-02T10:00Z") as running:
        running.scan(7)
        chatter = [Entry(0, "A", "alarm_raised", "frozen", "")] * 1005
        running.writer.commit(Batch(entries=chatter))
    with closing(sqlite3.connect(tmp_path / "data" / "store.db")) as store:
        for edit in (
            "DELETE FROM events",
            "UPDATE events SET time = 0",
            "UPDATE records SET mass = 0",
        ):
            with pytest.raises(sqlite3.IntegrityError):
                store.execute(edit)
        assert store.execute("SELECT count(*) FROM alarms").fetchone() == (1000,)
    assert column(exported(path, "events"), "kind") == ["start"]


def test_a_backlog_is_bounded_and_gives_up_hours_before_days(tmp_path, monkeypatch):
    monkeypatch.setattr(books_module, "_LARGEST_BACKLOG", 10)
    path = station(tmp_path)
    with life(path, "2026-03-02T00:00Z") as running:
        for _ in range(72):
            running.scan(1, 3600)
            running.books.trim_backlog()
    assert running.books.dropped == 72 + 3 - 10
    assert column(exported(path, "daily"), "number") == ["1", "2", "3", "4"]
    assert column(exported(path, "hourly"), "number") == [str(number) for number in range(66, 74)]
