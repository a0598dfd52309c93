"""Whatever a recording states of its readings is heeded, or the reader stops and names it."""

import bz2
import gzip
import io
import lzma
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import open_recording
from edge_mlu.tables.stated_units import Expected
from tests.support.recordings import save, save_workbook, text
from tests.support.seeded import seeded

START = datetime(2026, 7, 14, 10, tzinfo=UTC)
TAGS = st.sampled_from(["FT1", "21FT101", "Flow A", "M.mass_flow", "skid/FT-7"])
# For each row: a flow in kg/s, and whether it is good. At least one is.
FLOWS = st.lists(
    st.tuples(st.integers(8, 800).map(lambda n: n / 8), st.booleans()), min_size=1, max_size=70
).map(lambda rows: [*rows, (10.5, True), (99.5, False)])
PER_KG_S = {"kg/s": 1, "kg/h": 3600, "t/h": 3.6, "T/D": 86.4, "lbs/hr": 3600 / 0.45359237}


def moment(row):
    return START + timedelta(seconds=row)


def stamp(row):
    return f"{moment(row):%F %T}"


def clean(flows, heed_quality=True):
    return [
        (moment(row).timestamp(), pytest.approx(flow) if is_good or not heed_quality else None)
        for row, (flow, is_good) in enumerate(flows)
    ]


def read(path, tag="FT1", **options):
    """As for an input in kg/s."""
    expected = {tag: [Expected("M.mass_flow", "kg/s", units.MASS_FLOW)]}
    recording = open_recording(path, {tag: ""}, RecordingOptions(**options), expected)
    rows = [
        (time, values and (values[0] if values[0] == values[0] else None))
        for time, values in recording
    ]
    return rows, " ".join(recording.notes())


WORDS = [("Good", "Bad"), ("OK", "FAULT"), ("192", "24"), ("192.0", "0.0"), ("0xC0", "0x08"), ("Good", "Comm Fail"), ("GOOD", "Uncertain_LastUsableValue"), ("", "Bad")]  # fmt: skip
QUALITIES = st.one_of(
    st.tuples(
        st.sampled_from(
            ["Status", "Q", "OPCQuality", "StatusCode", "Qualität", "Zustand", "Check", "x"]
        ),
        st.sampled_from(WORDS),
    ),
    st.tuples(
        st.sampled_from(["Good", "IsGood", "Valid", "Validity", "is_ok"]),
        st.sampled_from([("True", "False"), ("1", "0"), ("YES", "no")]),
    ),
    st.tuples(
        st.sampled_from(["Questionable", "IsBad", "Substituted", "Error Code"]),
        st.sampled_from([("False", "True"), ("0", "1"), ("", "7")]),
    ),
)


@seeded(150)
@given(
    TAGS,
    FLOWS,
    QUALITIES,
    st.sampled_from(["{} {}", "{}.{}", "{}_{}", "{1}({0})", "{1}"]),
    st.booleans(),
)
def test_a_wide_file_marks_its_bad_readings(tmp_path, tag, flows, quality, form, first):
    heading, (good, bad) = quality
    rows = [["time", "PT9", "PT9 Status", tag, form.format(tag, heading)]]
    for row, (flow, is_good) in enumerate(flows):
        rows.append(
            [stamp(row), "5.5", "Good" if row % 3 else "Bad", str(flow), good if is_good else bad]
        )
    if first:
        rows = [[row[0], row[4], row[3], *row[1:3]] for row in rows]
    found, notes = read(save(tmp_path, text(rows)), tag)
    assert found == clean(flows)
    assert form.format(tag, heading) in notes


@seeded(150)
@given(
    TAGS,
    FLOWS,
    QUALITIES,
    st.sampled_from(["Tag", "VarName", "Series", "Messstelle", "_measurement", "id"]),
    st.sampled_from(["Value", "VarValue", "Messwert", "avg"]),
    st.sampled_from(["Timestamp", "TimeString", "Zeit", "when"]),
    st.permutations(range(4)),
    st.sampled_from([0, 250]),
)
def test_a_long_file_has_any_headings(
    tmp_path, tag, flows, quality, name, value, time, order, others
):
    heading, (good, bad) = quality
    rows = [
        [name, time, value, heading],
        *(["PT9", stamp(row), "5.5", good] for row in range(others)),
    ]
    rows += [[tag, stamp(n), str(flow), good if ok else bad] for n, (flow, ok) in enumerate(flows)]
    content = text([[row[at] for at in order] for row in rows], ";")
    assert read(save(tmp_path, content), tag, decimal="point")[0] == clean(flows)


def test_a_mark_far_down_the_file_is_found(tmp_path):
    flows = [(10.0, row != 900) for row in range(1000)]
    rows = [[stamp(row), str(flow), "" if ok else "Bad"] for row, (flow, ok) in enumerate(flows)]
    assert read(save(tmp_path, text([["time", "FT1", "remark"], *rows])))[0] == clean(flows)


def test_an_export_that_begins_with_no_numbers_is_read_all_the_same(tmp_path):
    rows = [
        f"FT1,{moment(n):%d-%b-%y %T},{'1.05E+01' if n > 99 else 'Error'},Good\n"
        for n in range(101)
    ]
    found = read(save(tmp_path, "Stelle,Wann,Zahl,Error\n" + "".join(rows)))[0]
    assert found == clean([(10.5, n > 99) for n in range(101)])


TWO = [(10.5, True), (99.5, False)]


def two_rows(header, first, second):
    return f"{header}\n{first.format(stamp(0))}\n{second.format(stamp(1))}\n"


@pytest.mark.parametrize(
    ("header", "row", "good", "bad"),
    [
        ("time,FT1,FT1 Status", "{},%s,%s", "0", "5"),
        ("time,FT1,FT1_Q", "{},%s,%s", "A", "E"),
        ("tag,time,value,flag", "FT1,{},%s,%s", "0", "1"),
        ("tag,time,value,Pruefung", "FT1,{},%s,%s", "True", "False"),
    ],
)
def test_codes_that_do_not_explain_themselves_are_asked_for(tmp_path, header, row, good, bad):
    path = save(tmp_path, two_rows(header, row % (10.5, good), row % (99.5, bad)))
    with pytest.raises(InputError, match=f'column "{header.rpartition(",")[2]}".*--good-quality'):
        read(path)
    assert read(path, good_quality=good)[0] == clean(TWO)
    assert read(path, quality_column="none")[0] == clean(TWO, heed_quality=False)


@pytest.mark.parametrize(
    ("heading", "cells", "is_said"),
    [
        ("P101 Status", ("Good", "Bad"), False),
        ("valve", ("True", "False"), False),
        ("Q", ("1.5", "2.5"), False),
        ("steam quality", ("0.95", "0.96"), False),
        ("speed", ("192", "193"), False),
        ("pump status", ("Running", "Stopped"), True),
        ("pump status", ("OK", "Fault"), True),
        ("mode", ("Normal", "Bypass"), False),
        ("remark", ("good weather", "rain"), False),
        ("FT1 Status", ("0", "0"), True),
    ],
)
def test_other_columns_mark_nothing(tmp_path, heading, cells, is_said):
    content = two_rows(f"time,FT1,{heading}", f"{{}},10.5,{cells[0]}", f"{{}},99.5,{cells[1]}")
    found, notes = read(save(tmp_path, content))
    assert (found, heading in notes) == (clean(TWO, heed_quality=False), is_said)


EXPORTS = {
    "wincc": two_rows(
        '"VarName";"TimeString";"VarValue";"Validity";"Time_ms"',
        '"FT1";"14.07.2026 10:00:00";10,5;1;46217416666,67',
        '"FT1";"14.07.2026 10:00:01";99,5;0;46217416678,24\n"$RT_OFF$";"14.07.2026 10:00:02";0;2;46217416689,81',
    ),
    "grafana": "sep=;\n" + two_rows("Series;Time;Value", "FT1;{};10.5", "FT1;{};null"),
    "grafana, formatted": two_rows('"Time","FT1"', "{},37.8 t/h", "{},"),
    "influxdb": "".join(
        "#group,false,false,true,true,false,false,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string\n"
        "#default,_result,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement\n"
        + "".join(
            f",,0,2026-07-14T00:00:00Z,2026-07-15T00:00:00Z,{moment(n):%FT%TZ},{value},{field},skid\n"
            for n, value in enumerate(values)
        )
        + "\n"
        for field, values in (("PT1", [5, 6]), ("FT1", [10.5, ""]))
    ),
    "ignition": two_rows(
        "tagpath,intvalue,floatvalue,dataintegrity,t_stamp",
        f"FT1,NULL,10.5,192,{moment(0).timestamp() * 1000:.0f}",
        f"FT1,99,NULL,0,{moment(1).timestamp() * 1000:.0f}",
    ),
    "pi web api": two_rows(
        "Name,Timestamp,Value,UnitsAbbreviation,Good,Questionable,Substituted,Annotated",
        "FT1,{},10.5,kg/s,True,False,False,True",
        "FT1,{},99.5,kg/s,True,True,False,False",
    ),
    "wonderware": two_rows(
        "DateTime,TagName,Value,Quality,QualityDetail,OPCQuality",
        "{},FT1,10.5,0,192,192",
        "{},FT1,99.5,1,24,24",
    ),
    "factorytalk": two_rows(
        ";Date,Time,Millitm,Tagname,Value,Status,Marker",
        "07/14/2026,10:00:00,0,FT1,10.5,,B",
        "07/14/2026,10:00:01,0,FT1,99.5,E,",
    ),
    "toa5": '"TOA5","site","CR1000","1234","OS","prog","55","flow"\n"TIMESTAMP","RECORD","FT1"\n"TS","RN","kg/s"\n'
    + two_rows('"","","Avg"', '"{}",0,10.5', '"{}",1,"NAN"'),
}


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("copies", [1, 2])
def test_each_historians_export_alone_and_joined(tmp_path, export, copies):
    later = EXPORTS[export].replace(":00:0", ":01:0")
    for row in (0, 1):
        later = later.replace(
            f"{moment(row).timestamp():.0f}", f"{moment(row + 60).timestamp():.0f}"
        )
    expected = clean(TWO) + [(time + 60, flow) for time, flow in clean(TWO)]
    assert read(save(tmp_path, EXPORTS[export] + later * (copies - 1)))[0] == expected[: 2 * copies]


def test_a_tag_of_qualities_is_named(tmp_path):
    path = save(tmp_path, two_rows("tag,time,value", "FT1,{},10.5", "FT1.Quality,{},0"))
    assert '"FT1.Quality" seems to speak of "FT1"' in read(path)[1]


def test_columns_that_nothing_tells_apart_are_named_by_flags(tmp_path):
    path = save(tmp_path, two_rows("a,b,c,d,e", "FT1,{},10.5,1.5,A", "FT1,{},99.5,2.5,E"))
    with pytest.raises(InputError, match=r'"c" and "d" could each.*--value-column'):
        read(path)
    for flags in (("a", "c", "e"), ("1", "3", "5")):
        named = dict(zip(("tag_column", "value_column", "quality_column"), flags, strict=True))
        assert read(path, **named, good_quality="A")[0] == clean(TWO)


def test_one_tag_of_two_instruments_is_refused_until_they_are_told_apart(tmp_path):
    path = save(
        tmp_path,
        two_rows("_time,_value,_field,_measurement", "{},10.5,FT1,north", "{},99.5,FT1,south"),
    )
    with pytest.raises(InputError, match=r'both "north" and "south".*--tag-column "4,3"'):
        read(path)
    assert (
        read(path, "north.FT1")[0] == read(path, "north.FT1", tag_column="4,3")[0] == clean(TWO)[:1]
    )


UNIT_PLACES = {
    "heading": lambda unit: [["time", f"FT1 [{unit}]"]],
    "brackets": lambda unit: [["time", f"FT1 ({unit})"]],
    "row": lambda unit: [["time", "FT1"], ["", unit]],
    "logger": lambda unit: [["TOA5"], ["time", "FT1"], ["TS", unit], ["", "Avg"]],
    "described": lambda unit: [["time", "FT1"], ["", "Smp"], ["", f"Inlet flow ({unit})"]],
    "above": lambda unit: [["Units", unit], ["time", "FT1"]],
    "title": lambda unit: [[f"Unit: {unit}"], ["time", "FT1"]],
}


@pytest.mark.parametrize("place", UNIT_PLACES)
def test_a_unit_at_the_head_must_be_the_stations(tmp_path, place):
    def saved(unit):
        return save(tmp_path, text([*UNIT_PLACES[place](unit), [stamp(0), "10.5"]]))

    for unit in ("kg/s", "KG/SEC"):
        assert read(saved(unit)) == (clean(TWO)[:1], "")
    for unit in ("kg/h", "T/H", "m3/s", "Mlb/h", "mA", "%", "sacks/h", "t"):
        with pytest.raises(InputError, match=f'says "{unit}", but M.mass_flow has unit = "kg/s"'):
            read(saved(unit))


@pytest.mark.parametrize("name", ["Flow [t/h]", "Flow t/h", "flow_t_h"])
def test_a_unit_in_the_columns_own_name_counts_too(tmp_path, name):
    with pytest.raises(InputError, match='says "t/h"'):
        read(save(tmp_path, f"time,{name}\n0,1\n"), name)


def test_what_is_no_known_unit_is_said(tmp_path):
    assert '"north run" is no unit' in read(save(tmp_path, "time,FT1 (north run)\n0,1\n"))[1]


@seeded(60)
@given(
    FLOWS, st.data(), st.sampled_from(["cell", "tight", "column", "long"]), st.sampled_from(".,")
)
def test_each_row_may_have_its_own_unit(tmp_path, flows, data, place, mark):
    rows = [["time", "FT1", "unit"] if place != "long" else ["time", "value", "EU", "tag"]]
    for row, (flow, _) in enumerate(flows):
        unit = data.draw(st.sampled_from(list(PER_KG_S))) if row else "kg/s"
        number = f"{flow * PER_KG_S[unit]:.8f}".replace(".", mark)
        cells = {"cell": [f"{number} {unit}", ""], "tight": [number + unit, ""]}.get(
            place, [number, unit]
        )
        rows.append([stamp(row), *cells, *["FT1"] * (place == "long")])
    assert read(save(tmp_path, text(rows, ";")))[0] == clean(flows, heed_quality=False)


@seeded(120)
@given(FLOWS, st.data(), st.sampled_from(["utf-8", "utf-8-sig"]), st.booleans())
def test_joined_exports_follow_each_header(tmp_path, flows, data, encoding, shuffled):
    cuts = sorted(data.draw(st.sets(st.integers(1, len(flows) - 1), min_size=1, max_size=4)))
    exports = []
    for first, end in zip([0, *cuts], [*cuts, len(flows)], strict=True):
        unit = data.draw(st.sampled_from(list(PER_KG_S))) if first and not shuffled else "kg/s"
        hours = data.draw(st.integers(-8, 8))
        order = data.draw(st.permutations([0, 1, *data.draw(st.sampled_from([[], [2], [2, 3]]))]))
        rows = [[f'"Time (UTC{hours:+03}:00)"', f"FT1 [{unit}]", "FT2", "FT2 Quality"]]
        for row in range(first, end):
            rows.append(
                [stamp(row + 3600 * hours), repr(flows[row][0] * PER_KG_S[unit]), "50.5", "Bad"]
            )
        rows = [[row[at] for at in order] for row in rows]
        title = data.draw(
            st.sampled_from(["", "Export of skid 1\n\n", "Report,by,ops,for,skid,1\n"])
        )
        exports.append((title + text(rows)).encode(encoding))
    content = b"".join(data.draw(st.permutations(exports)) if shuffled else exports)
    assert read(save(tmp_path, content), decimal="point")[0] == clean(flows, heed_quality=False)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("time,FT1\n{0},10\ntime,FT2\n{1},50\n", 'row 3: There is no column "FT1"'),
        ("time,FT1\n{0},10\nZeit,Durchfluss\n{1},50\n", 'row 3: There is no column "FT1"'),
        ("time,FT2\n{0},50\ntime,FT1\n{1},10\n", "row 2: This row has readings"),
        ("FT1,{0},10\nFT1,{1},10\n", "row 1: This row has readings"),
        ("time,FT1\n{0},10\ntime,FT1 [m3/h]\n{1},36\n", 'row 3.*says "m3/h"'),
        ("time,FT1\n{0},10\ntime,FT1 [t/h]\n,kg/h\n{1},36\n", 'both "t/h" and "kg/h"'),
        ("time (UTC+1),FT1\n{0},10\ntime,FT1\n{1},10\n", "row 4.*these do not say"),
        ("Time zone: UTC+1\ntime,FT1\n{0},10\nFT1,time\n10,{1}\n", "row 5.*these do not say"),
        ("Stelle,Wann,Zahl\n-,UTC,t/h\nFT1,{0},36\n", 'row 2.*says "t/h"'),
        ("time,FT1\n{0},10 m3/h\n", 'row 2.*says "m3/h"'),
        ("Time (CST),FT1\n{0},10\n", '"Time \\(CST\\)".*--timezone'),
        ("Local Time,FT1\n{0},10\n", "--timezone"),
        ("Time zone: (UTC-06:00) Central Time (US & Canada)\ntime,FT1\n{0},10\n", "--timezone"),
        ("time,FT1\n{0},10\nAll times in Europe/Oslo\n", "row 3.*--timezone"),
        ("time,FT1,time,FT2\n" + "{0},1,{0},2\n" * 60 + "{1},1,{0},2\n", "row 62.*different times"),
        ("date,time,FT1\n2026-07-14,5,1\n2026-07-14,130,1\n", 'column "time": The dates repeat'),
    ],
)
def test_what_cannot_be_heeded_is_named(tmp_path, content, said):
    with pytest.raises(InputError, match=said):
        read(save(tmp_path, content.format(stamp(0), stamp(1))))


def test_a_summary_under_the_readings_is_no_second_export(tmp_path):
    found, notes = read(save(tmp_path, f"time,FT1\n{stamp(0)},10.5\nStatistic,FT1\nMean,10.5\n"))
    assert (found, "left out (row 4)" in notes) == (clean(TWO)[:1], True)


ZONES = {
    "UTC-06:00": timezone(timedelta(hours=-6)),
    "GMT+5:30": timezone(timedelta(hours=5.5)),
    "UTC+2": timezone(timedelta(hours=2)),
    "+0100": timezone(timedelta(hours=1)),
    "America/Chicago": ZoneInfo("America/Chicago"),
    "America/New_York": ZoneInfo("America/New_York"),
    "Europe/Oslo": ZoneInfo("Europe/Oslo"),
    "UTC": UTC,
}
ZONE_PLACES = [
    *(
        "Time ({0}),FT1\n{1},10.5",
        "timestamp [{0}],FT1\n{1},10.5",
        '"Date Time, {0}",FT1\n{1},10.5',
    ),
    *("time,FT1\n{0},kg/s\n{1},10.5", "Time zone:,{0}\ntime,FT1\n{1},10.5"),
    *("# timezone = {0}\nlocal time,FT1\n{1},10.5", "time,tz,FT1\n{1},{0},10.5"),
    *("tag,Time {0},value\nFT1,{1},10.5", "Timezone: {0}\ntag,time,value\nFT1,{1},10.5"),
]


@pytest.mark.parametrize("place", ZONE_PLACES)
def test_a_zone_is_heeded_wherever_it_is_stated(tmp_path, place):
    for name, zone in ZONES.items():
        content = place.format(name, f"{START.astimezone(zone):%F %T}")
        assert read(save(tmp_path, content))[0] == clean(TWO)[:1], name


def test_the_flag_settles_a_zone_but_cannot_overrule_one(tmp_path):
    for heading in ("Time (CDT)", "Time (UTC-06:00)", "Local time"):
        path = save(tmp_path, f"{heading},FT1\n2026-07-14 05:00,10.5\n")
        assert read(path, timezone="America/Chicago")[0] == clean(TWO)[:1]
    with pytest.raises(InputError, match="Drop one"):
        read(save(tmp_path, "Time (UTC-06:00),FT1\n2026-07-14 04:00,1\n"), timezone="Europe/Oslo")


@seeded(60)
@given(
    st.sets(st.integers(0, 3 * 86_400_000), min_size=1, max_size=20),
    st.sampled_from(
        [
            ("Date,Time,Millitm", "{0:%m/%d/%Y,%T},{1}", 1),
            ("Timestamp,ms", "{0:%d.%m.%Y %T},{1:03}", 1),
            ("Date,Hour,Minute,Second,Milliseconds", "{0:%F,%-H,%-M,%-S},{1}", 1),
            ("Year,Month,Day,Hour,Min", "{0:%Y,%-m,%-d,%-H,%-M}", 60_000),
            ("Datum,Uhrzeit", "{0:%d.%m.%Y,%H%M%S}", 1000),
            ("date,hour", "{0:%F,%-H}", 3_600_000),
            ("Date,Time,Time [ms]", "{0:%F 00:00:00,%T},{1}", 1),
            ("time,msec", "{2},{1}", 1),
        ]
    ),
)
def test_a_time_may_be_spread_over_columns(tmp_path, counts, form):
    header, row, step = form
    times = [START + timedelta(milliseconds=n) for n in sorted({n // step * step for n in counts})]
    lines = [f"{row.format(t, t.microsecond // 1000, int(t.timestamp()))},1.5\n" for t in times]
    found = read(save(tmp_path, f"{header},FT1\n" + "".join(lines)))[0]
    assert [time for time, _ in found] == pytest.approx([t.timestamp() for t in times], abs=1e-5)


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name.replace("_", "."), data)
    return content.getvalue()


PLAIN = two_rows("time,FT1", "{},10.5", "{},Bad").encode()
PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda data: zipped(read_me=b"\0hello", a_csv=data),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_a_packed_file_reads_as_what_it_holds(tmp_path, pack):
    book = save_workbook(tmp_path, {"A": [["time", "FT1"], [stamp(0), 10.5], [stamp(1), "Bad"]]})
    for content in (PLAIN, PLAIN.decode().encode("utf-16"), book.read_bytes()):
        assert read(save(tmp_path, pack(content)))[0] == clean(TWO)
    whole = pack(PLAIN * 50)
    with pytest.raises(InputError, match=r"cut short|not a readable"):
        read(save(tmp_path, whole[: len(whole) // 2]))


def test_two_tables_in_a_zip_must_be_chosen_from(tmp_path):
    path = save(tmp_path, zipped(june_csv=PLAIN.replace(b"-07-", b"-06-"), july_csv=PLAIN))
    with pytest.raises(InputError, match=r'"july\.csv".*"june\.csv".*--sheet'):
        read(path)
    assert read(path, sheet="july")[0] == clean(TWO)


def test_parquet_keeps_its_zones_units_and_digits(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    path, times = tmp_path / "data.parquet", [moment(0), moment(1)]

    def write(unit, zone):
        fields = [
            ("time", arrow.timestamp("ns", zone)),
            arrow.field("FT1", arrow.float32(), metadata={"unit": unit}),
        ]
        schema = arrow.schema([*fields, ("good", arrow.bool_())])
        parquet.write_table(arrow.table([times, [10.7, 99.5], [True, False]], schema=schema), path)
        return path

    for zone in (None, "UTC", "Asia/Tokyo"):
        assert read(write("kg/s", zone))[0] == [
            (times[0].timestamp(), 10.7),
            (times[1].timestamp(), None),
        ]
    with pytest.raises(InputError, match='says "t/h"'):
        read(write("t/h", None))
    with pytest.raises(InputError, match="not a readable Parquet"):
        read(save(tmp_path, path.read_bytes()[:-20]))


def test_parquet_without_its_extra_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr("edge_mlu.tables.parquet.find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"edge-mlu\[parquet\]"):
        read(save(tmp_path, b"PAR1\x15\x04"))


@seeded(40)
@given(FLOWS, st.integers(0, 70), st.integers(1, 70), st.booleans())
def test_a_period_takes_its_start_and_not_its_end(tmp_path, flows, first, count, is_long):
    header, row = (
        ("tag,Time (UTC+2),value", "FT1,{},{}") if is_long else ("Time (UTC+2),FT1", "{},{}")
    )
    lines = [row.format(stamp(n + 7200), flow) for n, (flow, _) in enumerate(flows)]
    path = save(tmp_path, "\n".join([header, *lines]))
    period = {"since": stamp(first + 7200), "until": moment(first + count).isoformat()}
    if first < len(flows):
        assert read(path, **period)[0] == clean(flows, heed_quality=False)[first : first + count]
    else:
        with pytest.raises(InputError, match="runs from 2026-07-14T10:00:00Z to"):
            read(path, **period)


def test_a_reading_from_before_the_period_is_held_into_it(tmp_path):
    path = save(tmp_path, two_rows("time,FT1,PT1", "{},10.5,1", "{},,1"))
    assert read(path, since=stamp(1), hold=5)[0] == [(moment(1).timestamp(), 10.5)]
