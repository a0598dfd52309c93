from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from edge_mlu.errors import InputError
from tests.support.recordings import CLEAN, read, save, table, text

OSLO = ZoneInfo("Europe/Oslo")


def times(folder, *cells, heading="time", **options):
    path = save(folder, f"{heading};a\n" + "".join(f"{cell};1\n" for cell in cells))
    return [f"{datetime.fromtimestamp(t, UTC):%F %T}" for t, _ in read(path, "a", **options)[0]]


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000Z", "%Y-%m-%d %H:%M:%S,0000000"),
        *("%Y-%m-%d %H:%M:%S UTC", "%Y/%m/%d %H:%M:%S", "%Y%m%dT%H%M%SZ", "%Y%m%d%H%M%S"),
        *("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S", "%-m/%-d/%y %-I:%M:%S %p", "%d-%m-%Y %T"),
        *("%d.%m.%Y %H:%M:%S", "%d.%m.%y %H.%M.%S", "%d-%b-%y %H:%M:%S", "%d%b%Y:%H:%M:%S"),
        *("%B %-d, %Y %I:%M:%S\u202f%p", "%a, %d %b %Y %H:%M:%S GMT", "%a %b %d %T UTC %Y"),
        *("%d. Mär %Y %T", " %Y-%m-%d  %H:%M:%S ", "%Y%m%d %T"),
    ],
)
def test_spellings(tmp_path, spelling):
    assert read(save(tmp_path, text(table(lambda time: time.strftime(spelling)), ";")))[0] == CLEAN


@pytest.mark.parametrize(
    "when",
    [
        *(lambda t, n=n: str(int(t.timestamp()) * 1000**n) for n in range(4)),
        lambda t: f"{t.timestamp():.3f}",
        lambda t: f"{t.timestamp() / 86400 + 25569:.10f}",
        lambda t: t.astimezone(OSLO).isoformat(),
        lambda t: f"{t - timedelta(hours=5.5):%d/%m/%Y %T} -05:30",
        lambda t: f"{t + timedelta(hours=2):%F %T} UTC+2",
    ],
)
@pytest.mark.parametrize("heading", ["time", ""])
def test_epochs_and_offsets(tmp_path, when, heading):
    assert read(save(tmp_path, text(table(when)).replace("time", heading)))[0] == CLEAN


def test_date_and_time_in_columns_of_their_own(tmp_path):
    content = text(table(lambda t: f"{t:%d/%m/%Y,%H:%M:%S}")).replace("time", "Date,Time")
    assert read(save(tmp_path, content))[0] == CLEAN


def test_midnight_and_noon(tmp_path):
    cells = "3/14/2026", "3/14/2026 12:30 AM", "3/14/2026 12:30 PM", "3/14/2026 24:00"
    assert [time[8:16] for time in times(tmp_path, *cells)] == ["14 00:00", "14 00:30", "14 12:30", "15 00:00"]  # fmt: skip


def test_an_ambiguous_date_names_its_option(tmp_path):
    with pytest.raises(InputError, match=r"3 April 2026 or 4 March 2026.*--date-order dmy or"):
        times(tmp_path, "03/04/2026 10:00")
    assert times(tmp_path, "03/04/2026 10:00", date_order="dmy") == ["2026-04-03 10:00:00"]
    assert times(tmp_path, "03/04/2026 10:00", date_order="mdy") == ["2026-03-04 10:00:00"]


def test_a_short_year_could_be_first(tmp_path):
    with pytest.raises(InputError, match="--date-order ymd"):
        times(tmp_path, "26-03-14 10:00")


def test_a_date_far_down_the_file_settles_the_order(tmp_path):
    start = datetime(2026, 4, 1)
    cells = [f"{start + timedelta(minutes=20 * n):%d/%m/%Y %H:%M}" for n in range(1000)]
    assert times(tmp_path, *cells)[0] == "2026-04-01 00:00:00"


def test_seconds_or_spreadsheet_days_must_be_told(tmp_path):
    with pytest.raises(InputError, match="--epoch s or --epoch excel"):
        times(tmp_path, 46095, 46096)
    assert times(tmp_path, 46095, 46096, epoch="excel")[0] == "2026-03-14 00:00:00"
    assert times(tmp_path, 46095, 46096, epoch="s")[0] == "1970-01-01 12:48:15"


@pytest.mark.parametrize("zone", ["Europe/Oslo", "europe/oslo", "+01:00", "UTC+1"])
def test_local_time(tmp_path, zone):
    assert times(tmp_path, "2026-03-14 10:00", timezone=zone) == ["2026-03-14 09:00:00"]


@pytest.mark.parametrize("minutes", [20, 60])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("spelling", ["%F %T", "%F %T %Z"])
def test_the_hour_that_comes_twice(tmp_path, minutes, direction, spelling):
    true = [
        datetime(2026, 10, 24, 22, tzinfo=UTC) + timedelta(minutes=minutes * n) for n in range(15)
    ]
    cells = [time.astimezone(OSLO).strftime(spelling) for time in true][::direction]
    assert times(tmp_path, *cells, timezone="Europe/Oslo") == [f"{time:%F %T}" for time in true]


def test_columns_with_different_times_must_be_chosen_from(tmp_path):
    path = save(tmp_path, "local,utc,a\n2026-03-14 11:00,2026-03-14 10:00,1\n")
    with pytest.raises(InputError, match=r"Columns 1 and 2 hold different times.*--time-column"):
        read(path, "a")
    ten = datetime(2026, 3, 14, 10, tzinfo=UTC).timestamp()
    assert (
        read(path, "a", time_column="UTC")[0] == read(path, "a", time_column="2")[0] == [(ten, [1])]
    )


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["2026-03-29 02:30"], {"timezone": "Europe/Oslo"}, "skipped"),
        (["2026-03-14 10:00 CST"], {}, "--timezone"),
        (["2026-03-14 10:00"], {"timezone": "Europe/Olso"}, 'Did you mean "Europe/Oslo"'),
        (["2026-03-14 10:00", "2026-02-30 10:00"], {}, "row 3.*not a date"),
        (["2026-03-14 10:00", "2026-03-14 25:00"], {}, "row 3.*not a date"),
        (["13/03/2026 10:00", "03/14/2026 10:00"], {}, "row 3.*in the order dmy"),
        (["0001-01-01 00:00:00"], {}, "row 2.*century"),
        (["10:00:00"], {}, "not a date"),
        ([0, 1], {"heading": "time [min]"}, "not seconds"),
        (["1.77348E+12", "1.77348E+12"], {}, "rounded"),
    ],
)
def test_refusals(tmp_path, cells, options, message):
    with pytest.raises(InputError, match=message):
        times(tmp_path, *cells, **options)
