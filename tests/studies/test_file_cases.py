"""Files that were once misread, where they are at hand."""

import csv
import json

import pytest
import typer

from edge_mlu.cli.main import build_app
from edge_mlu.errors import InputError
from tests.support.stations import ROOT

CASES = ROOT.parent / "shared" / "cases" / "faults" / "files"
pytestmark = pytest.mark.skipif(not CASES.exists(), reason="the cases are not here")


def run(*arguments):
    typer.main.get_command(build_app()).main(list(map(str, arguments)), standalone_mode=False)


def replayed(folder, name):
    data = CASES / name
    run("replay", data.with_name("station.toml"), data, "--output", folder / "out.csv")
    return list(csv.DictReader((folder / "out.csv").read_text().splitlines()))


@pytest.mark.parametrize(
    ("name", "tag", "values"),
    [
        ("barrels-plural/readings.csv", "A.standard_volume_flow", "24000 24000"),
        ("barrels-plural/readings.csv", "B.standard_volume_flow", "24000 24000"),
        ("heading-ignored/zone.csv", "time", " ".join(f"2026-03-14T16:00:0{n}Z" for n in range(3))),
        ("joined-exports/rows_dropped.csv", "M.flow", "10 10 10 10 10 10"),
        ("joined-exports/columns_swapped.csv", "M.flow", "10 10 10"),
        ("joined-exports/unit_changes.csv", "M.flow", "10 10 10"),
        ("long-layouts/wincc.csv", "M.flow", "10.5 10.5 10.5"),
        ("long-layouts/series.csv", "M.flow", "10.5 99.5 10.7"),
        ("long-layouts/influx.csv", "M.flow", "10.5 99.5 10.7"),
        ("long-layouts/units_in_cells.csv", "M.flow", "10.5 99.5 10.7"),
        ("quality-ignored/long_good.csv", "M.flow", "10.5 - 10.7"),
        ("quality-ignored/long_opcquality.csv", "M.flow", "10.5 - 10.7"),
        ("quality-ignored/wide_status.csv", "M.flow", "10.5 - 10.7"),
        ("stray-cell-xlsx/stray.xlsx", "A.flow", "1"),
    ],
)
def test_recordings(tmp_path, name, tag, values):
    assert [row[tag] or "-" for row in replayed(tmp_path, name)] == values.split()


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("heading-ignored/logger_unit.dat", 'says "kg/h"'),
        ("standard-volume-input/readings.csv", '"standard_volume_flow"'),
    ],
)
def test_refusals(tmp_path, name, said):
    with pytest.raises(InputError, match=said):
        replayed(tmp_path, name)


def test_copied_registers(capsys):
    run("check", CASES / "copied-registers" / "station.toml")
    assert capsys.readouterr().out.count("warning: FT102.dp") == 3


def test_stream_tables(capsys):
    def streams(*arguments):
        run("reconcile", *arguments, "--json")
        return json.loads(capsys.readouterr().out)["streams"]

    mixed = streams(CASES / "unit-column-ignored" / "streams.csv")
    assert mixed["B"]["reconciled"] == pytest.approx(50)
    rates = CASES / "rate-summed-as-quantity"
    totals = streams(rates / "streams.csv", "--daily", rates / "hourly.csv")
    assert totals["A"]["measured"] == pytest.approx(2400)
