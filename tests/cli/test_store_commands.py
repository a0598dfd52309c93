"""`export` and `reset`."""

import csv
import io

import pytest
from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from edge_mlu.errors import InputError
from tests.support.records import exported, logged, running, save_station, steady


def invoke(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False).stdout


def export(*arguments):
    return list(csv.DictReader(io.StringIO(invoke("export", *arguments))))


@pytest.fixture
async def path(tmp_path):
    settings = {
        "scan": "30 min",
        "timezone": "Europe/Oslo",
        "contract_hour": 6,
        "units": {"mass": "t"},
    }
    path = save_station(tmp_path, {"A": steady(1), "B": steady(2)}, **settings)
    async with running(path, "2026-03-02T04:00Z") as run:
        await run.scan(6)
    return path


def test_export_writes_one_table_in_the_station_s_units(path):
    rows = export(path)
    assert [row["record"] for row in rows] == ["hourly"] * 6 + ["daily"] * 4 + ["events"] * 2
    shown = (
        "meter",
        "time",
        "end",
        "contract_day",
        "closed",
        "mass [t]",
        "mass_total [t]",
        "density [kg/m3]",
    )
    assert [[row[name] for name in shown] for row in rows[6:8]] == [
        [
            "A",
            "2026-03-01T05:00:00Z",
            "2026-03-02T05:00:00Z",
            "2026-03-01",
            "yes",
            "3.6",
            "3.6",
            "",
        ],
        ["A", "2026-03-02T05:00:00Z", "2026-03-03T05:00:00Z", "2026-03-02", "no", "5.4", "9.0", ""],
    ]


def test_export_selects_by_kind_meter_and_time(path):
    rows = export(
        path,
        "--only",
        "hourly",
        "--meter",
        "B",
        "--since",
        "2026-03-02",
        "--until",
        "2026-03-02T07:00+01:00",
    )
    assert [(row["time"], row["mass [t]"]) for row in rows] == [("2026-03-02T05:00:00Z", "7.2")]
    assert "message" not in rows[0]
    output = path.with_name("trend.csv")
    assert invoke("export", path, "--only", "trend", "--meter", "A", "--output", output) == ""
    flows = [float(row["flow [kg/s]"]) for row in csv.DictReader(io.StringIO(output.read_text()))]
    assert flows == pytest.approx([1] * 5)


def test_bad_arguments_are_refused_with_the_mend(path):
    store = path.parent / "data" / "store.db"
    before = store.read_bytes()
    for command, *arguments, message in [
        ("export", "--meter", "a", 'Did you mean "A"'),
        ("export", "--since", "2026-03-02T06:00", "with its zone"),
        ("export", "--until", "03/02/2026", "like 2026-03-01"),
        ("export", "--since", "2026-03-02", "--until", "2026-03-02", "not after --since"),
        ("export", "--output", store, "would overwrite"),
        ("reset", "b", 'Did you mean "B"'),
        ("reset", "Name either"),
        ("reset", "A", "--accept-totals", "Name either"),
        ("reset", "--accept-totals", "No totals are being held back"),
    ]:
        with pytest.raises(InputError, match=message):
            invoke(command, path, *arguments)
    assert store.read_bytes() == before


@pytest.mark.parametrize("arguments", [["export"], ["reset", "A"]])
def test_a_missing_or_damaged_store_is_named_and_left_as_it_is(tmp_path, arguments):
    path = save_station(tmp_path, {"A": steady(1)})
    with pytest.raises(InputError, match="no store here"):
        invoke(arguments[0], path, *arguments[1:])
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "store.db").write_text("garbage" * 99)
    with pytest.raises(InputError, match="damaged"):
        invoke(arguments[0], path, *arguments[1:])
    assert (tmp_path / "data" / "store.db").read_text() == "garbage" * 99


async def test_a_reset_of_a_stopped_service_is_logged_and_happens_once_at_the_start(path):
    assert "when the service starts" in invoke(
        "reset", path, "A", "--reason", 'New plate\udcff,\n=2" bore'
    )
    assert exported(path, "events")[-1]["message"].endswith('. New plate?,\n=2" bore')
    for start in ("2026-03-02T07:00Z", "2026-03-02T09:00Z"):
        async with running(path, start) as run:
            assert (await run.scan(3))["A"].mass_total > 9000
    assert logged(path, "A").count(("reset", "baseline")) == 1
    assert ("reset", "baseline") not in logged(path, "B")
