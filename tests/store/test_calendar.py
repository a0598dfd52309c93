from datetime import UTC, date
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest

from edge_mlu.config.load import build_station
from edge_mlu.store.calendar import Calendar
from tests.support.records import at, steady


@pytest.mark.parametrize(
    ("zone", "hour", "day", "start", "hours"),
    [
        ("America/Chicago", 9, "2026-03-07", "2026-03-07T15:00Z", 23),  # the NAESB gas day
        ("America/Chicago", 9, "2026-10-31", "2026-10-31T14:00Z", 25),
        ("Europe/Berlin", 6, "2026-03-28", "2026-03-28T05:00Z", 23),  # the European gas day
        ("Europe/Berlin", 6, "2026-10-24", "2026-10-24T04:00Z", 25),
        ("Europe/Berlin", 2, "2026-03-29", "2026-03-29T01:00Z", 23),  # 02:00 is skipped
        ("Europe/Berlin", 2, "2026-10-25", "2026-10-25T00:00Z", 25),  # 02:00 comes twice
        ("Asia/Kolkata", 6, "2026-06-01", "2026-06-01T00:30Z", 24),
        ("Australia/Lord_Howe", 0, "2026-10-04", "2026-10-03T13:30Z", 23.5),
    ],
)
def test_a_contract_day_follows_the_local_clock(zone, hour, day, start, hours):
    calendar = Calendar(ZoneInfo(zone), hour)
    expected = (at(start), at(start) + 3600 * hours, day)
    assert calendar.span("daily", at(start)) == expected
    assert calendar.span("daily", expected[1] - 0.001) == expected
    assert calendar.start_of(date.fromisoformat(day)) == at(start)


@pytest.mark.parametrize(
    "zone", ["Europe/Oslo", "Australia/Lord_Howe", "America/Santiago", "Pacific/Apia"]
)
@pytest.mark.parametrize("hour", [0, 2, 23])
def test_hours_tile_a_year_and_none_straddles_two_days(zone, hour):
    calendar = Calendar(ZoneInfo(zone), hour)
    spans = [calendar.span("hourly", at("2011-02-01T00:00Z"))]  # Samoa skipped a day that year
    while len(spans) < 8760:
        spans.append(calendar.span("hourly", spans[-1].end))
    for before, after in pairwise(spans):
        assert before.end == after.start < after.end <= after.start + 3600
        if before.contract_day != after.contract_day:
            assert calendar.span("daily", after.start).start == after.start


def settings(**keys):
    return build_station({"station": keys, "meters": {"A": steady(1)}}).settings


def test_days_are_utc_midnight_unless_said_and_an_offset_is_a_zone():
    assert (settings().zone, settings().contract_hour) == (UTC, 0)
    calendar = Calendar(settings(timezone="-06:00").zone, 9)
    assert calendar.start_of(date(2026, 7, 1)) == at("2026-07-01T15:00Z")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"timezone": "America/Chicgo"}, 'Did you mean "America/Chicago"'),
        ({"timezone": "../../etc/passwd"}, "There is no zone"),
        ({"timezone": "Europe"}, "There is no zone"),
        ({"timezone": "localtime"}, "There is no zone"),
        ({"timezone": ""}, "There is no zone"),
        ({"timezone": "+25:00"}, "fixed offset"),
        ({"contract_hour": 24}, "less than or equal to 23"),
        ({"contract_hour": "09:00"}, "integer"),
        ({"retention": "1 h"}, "out of range"),
        ({"data_dir": "~/data"}, "plain path"),
    ],
)
def test_a_bad_setting_is_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        settings(**keys)
