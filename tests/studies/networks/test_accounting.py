import csv
import json
import math
from datetime import date, timedelta

import numpy as np
import pytest

from edge_mlu.errors import InputError
from edge_mlu.studies.networks.streams import read_streams
from tests.support import networks
from tests.support.networks import EXAMPLES, ROOT, edited

cli = networks.cli
BATTERY = EXAMPLES / "battery_streams.csv", "--daily", EXAMPLES / "battery_days.csv"
CASES = ROOT.parent / "shared" / "cases" / "faults" / "networks"
PIPE = "stream,from,to,uncertainty\nA,,pipe,1 %\nB,,pipe,1 %\nout,pipe,,0.5 %\n"
TANK = "stream,from,to,uncertainty\nW1,,tank,10 %\nW2,,tank,10 %\nsales,tank,,0.25 %\n"
GAUGED = TANK + "Tank.Stock,,,5\n"
TANK_DAYS = (
    "date,W1.flow [t],W2.flow [t],sales.flow [t],tank.stock [t]\n"
    "2026-04-01,120,80,170,900\n2026-04-02,90,60,200,915\n2026-04-03,,,,875\n"
)


@pytest.fixture
def run(cli, tmp_path):
    """Runs a command on a stream table, and daily data, that are given as text."""

    def run(command, streams, days=None, *flags):
        (tmp_path / "s.csv").write_text(streams)
        if days:
            (tmp_path / "d.csv").write_text(days)
            flags = ("--daily", tmp_path / "d.csv", *flags)
        status, output, errors = cli(command, tmp_path / "s.csv", *flags, "--json")
        return (json.loads(output, parse_constant=pytest.fail) if not status else None), errors

    return run


def pipe_days(rows):
    lines = (f"{date(2026, 1, 1) + timedelta(n)},{a},{b},{c}\n" for n, (a, b, c) in enumerate(rows))
    return "date,A.flow [t],B.flow [t],out.flow [t]\n" + "".join(lines)


def column(document, key="allocated"):
    return [stream[key] for stream in document["streams"].values()]


def test_the_shared_cases(cli, run):
    if not CASES.exists():
        pytest.skip("the cases are not here")
    streams, days = (
        (CASES / "bad-day-hidden" / n).read_text() for n in ("streams.csv", "days.csv")
    )
    for command in ("reconcile", "allocate"):
        for flags in ([], ["--each-period"]):
            result, errors = run(command, streams, days, *flags)
            assert result["failed_periods"] == ["2026-04-12T00:00:00Z"]
            assert "2026-04-12" in errors
    streams = (CASES / "negative-allocation" / "streams.csv").read_text()
    result, _ = run("allocate", streams, None, "--method", "uncertainty", "--nonnegative")
    assert column(result) == pytest.approx([990, 0, 990])
    lines = (CASES / "tank-opening-stock" / "streams.csv").read_text().splitlines()
    assert "column named fixed" in run("allocate", "\n".join(lines))[1]
    streams = "\n".join(map(",".join, zip(lines, ["fixed", "", "no", "Yes", "", ""], strict=True)))
    result, _ = run("allocate", streams, None, "--method", "pro-rata")
    assert column(result) == pytest.approx([111, 74, 900, 915, 170])
    assert "Only `allocate` keeps" in run("reconcile", streams)[1]


@pytest.mark.parametrize("command", ["reconcile", "allocate"])
def test_the_csv_and_the_report_name_the_bad_days(cli, tmp_path, command):
    table, page = tmp_path / "out.csv", tmp_path / "out.html"
    status, output, _ = cli(command, *BATTERY, "--each-period", "--output", table, "--report", page)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    result = "allocated" if command == "allocate" else "reconciled"
    assert (status, len(rows)) == (0, 14 * 8)
    assert list(rows[0])[:5] == ["time", "stream", "measured", result, "uncertainty"]
    failed = {row["time"][:10] for row in rows if row["check"] == "failed"}
    assert failed == {"2026-04-05", "2026-04-10", "2026-04-11"}
    for text in (" ".join(output.split()), page.read_text()):
        assert "2026-04-05: Either W1" in text
        assert "tank.stock at 2026-04-11, about 25" in text


def test_a_period_is_what_it_would_be_alone(cli):
    files = EXAMPLES / "daily_streams.csv", "--daily", EXAMPLES / "daily.csv", "--json"
    files += "--compositions", EXAMPLES / "daily_components.csv", "--end", "2026-04-05"
    each = json.loads(cli("reconcile", *files, "--each-period")[1])["periods"]
    alone = json.loads(cli("reconcile", *files, "--start", "2026-04-04")[1])
    assert len(each) == 4
    for key in ("measured", "reconciled", "uncertainty"):
        assert column(each[-1], key) == pytest.approx(column(alone, key))


def test_healthy_files_seldom_have_a_bad_day(run):
    rng, true = np.random.default_rng(0), np.array([1200, 800, 2000])
    files = rng.normal(true, true * [0.01, 0.01, 0.005] / 1.96, (20, 40, 3))
    results = [run("reconcile", PIPE, pipe_days(f), "--each-period")[0] for f in files]
    assert sum(bool(result["failed_periods"]) for result in results) <= 2  # 17 with no allowance


def test_a_small_lasting_bias_fails_the_sums(run):
    result, _ = run("allocate", PIPE, pipe_days([(1225, 800, 2000)] * 30), "--each-period")
    assert (result["failed_periods"], result["sums_passed"]) == ([], False)


def as_long(days):
    (_, *tags), *rows = (line.split(",") for line in days.splitlines())
    cells = ((row[0], *pair) for row in rows for pair in zip(tags, row[1:], strict=True))
    return "time,tag,value\n" + "".join(",".join(cell) + "\n" for cell in cells if cell[2])


@pytest.mark.parametrize(
    "days",
    [
        TANK_DAYS,
        as_long(TANK_DAYS),
        TANK_DAYS.replace("k [t]", "k [kg]")
        .replace(",900", ",900e3")
        .replace(",915", ",915e3")
        .replace(",875", ",875e3"),
        TANK_DAYS.replace("flow [t]", "flow [t/d]").replace("tank.stock", "TANK.STOCK"),
    ],
    ids=["wide", "long", "kg", "rates"],
)
def test_production_is_sales_plus_the_rise_in_stock(run, days):
    streams = GAUGED.replace(",5\n", ",5 t\n")
    result, _ = run("allocate", streams, days, "--each-period")
    first, second = result["periods"]
    assert column(first) == pytest.approx([111, 74, 170, 900, 915])
    assert column(second) == pytest.approx([96, 64, 200, 915, 875])
    whole, _ = run("allocate", streams, days, "--method", "pro-rata")
    assert column(whole) == pytest.approx([207, 138, 370, 900, 875])
    for key in ("measured", "allocated", "uncertainty"):
        assert column(result["totals"], key) == pytest.approx(column(whole, key))


@pytest.mark.parametrize("command", ["reconcile", "allocate"])
def test_a_stock_with_no_uncertainty_leaves_others_unknown(run, command):
    result, errors = run(command, TANK, TANK_DAYS, "--each-period")
    assert column(result["periods"][0], "uncertainty")[:2] == [None, None]
    assert 'Add a row named "tank.stock"' in errors


def test_pro_rata_needs_no_uncertainties_and_then_gives_none(run):
    streams = "stream,from,to\nW1,,tank\nW2,,tank\nsales,tank,\n"
    first = run("allocate", streams, TANK_DAYS, "--each-period")[0]["periods"][0]
    assert column(first)[:2] == pytest.approx([111, 74])
    assert (first["passed"], set(column(first, "uncertainty"))) == (None, {None})


@pytest.mark.parametrize("command", ["reconcile", "allocate"])
def test_a_missing_value_spoils_only_its_period(run, command):
    days = pipe_days([(1200, 800, 2000), ("Bad", 800, 2000), ("", "", ""), (1200, 800, 2000)])
    result, errors = run(command, PIPE, days, "--each-period")
    key = "allocated" if command == "allocate" else "reconciled"
    assert [column(each, key)[0] for each in result["periods"]] == [1200, 1200, None, 1200]
    assert [each["passed"] for each in result["periods"]] == [True, None, None, True]
    assert "2026-01-02 and 2026-01-03: A.flow has no value" in errors
    assert command == "reconcile" or column(result["totals"]) == [None] * 3


@pytest.mark.parametrize(
    ("streams", "days", "flags", "said"),
    [
        (
            TANK,
            TANK_DAYS.replace("tank.s", "tnak.s").replace(",,,,", ",1,1,2,"),
            [],
            'Did you mean "tank"',
        ),
        (GAUGED, TANK_DAYS.replace("tank.s", "tnak.s"), [], 'no column "tank.stock"'),
        (TANK + "pit.stock,,,5\n", TANK_DAYS, [], 'no node "pit"'),
        (GAUGED + "tank.stock,tank,,5\n", TANK_DAYS, [], "already in row 5"),
        (GAUGED, TANK_DAYS.replace("k [t]", "k [t/d]"), [], "no rate"),
        (GAUGED, TANK_DAYS.replace(",,,,", ",1,1,2,"), [], "no stock closes it"),
        (GAUGED, TANK_DAYS, ["--start", "2026-04-01 12:00"], "between rows"),
        (GAUGED.replace("W2,,tank,10 %", "W2,,tank,"), TANK_DAYS, [], "W2.flow is not used"),
        (GAUGED, TANK_DAYS, ["--output", "x.csv"], "goes with --each-period"),
        (GAUGED, None, ["--each-period"], "goes with --daily"),
        ("stream,from,to,flow,sigma,fixed\na,,x,1,1,maybe\nb,x,,1,1,\n", None, [], "yes nor no"),
    ],
)
def test_nothing_is_passed_over(run, streams, days, flags, said):
    assert said in run("reconcile", streams, days, *flags)[1]


def test_fixed_readings_that_cannot_balance_are_said_to(run):
    streams = "stream,from,to,flow,sigma,fixed\na,,x,10,1,yes\nb,x,,12,1,yes\n"
    result, errors = run("allocate", streams)
    assert [column(each) for each in result["methods"].values()] == [[10, 12]] * 4
    assert errors.count("leaves x (in less out: -2.00) out of balance") == 4
    assert "is fixed" in run("allocate", streams, None, "--difference", "a")[1]


def test_a_flow_forced_to_zero_is_not_certain(cli, tmp_path):
    path = edited(tmp_path, "pipeline.csv", ("130,1 %", "170,1 %"), ("19,1 %", ","))
    _, output, errors = cli("reconcile", path, "--nonnegative", "--json")
    stream = json.loads(output)["streams"]["ngl"]
    assert (stream["reconciled"], stream["uncertainty"] > 10) == (0, True)
    assert "too far below zero" in errors


def test_a_day_keeps_its_date_and_a_name_stays_text(run, tmp_path):
    days = pipe_days([(1200, 800, 2000), (1500, 800, 2000)]).replace("A.", "=A.")
    flags = "--each-period", "--timezone", "Europe/Oslo", "--output", tmp_path / "o.csv"
    _, errors = run("allocate", PIPE.replace("A,", "=A,"), days, *flags)
    assert "periods: 2026-01-02." in errors
    assert "\n2026-01-02T00:00:00+01:00,'=A,1500.0," in (tmp_path / "o.csv").read_text()


def test_a_recycle_gets_the_method_that_applies(cli, tmp_path):
    arguments = EXAMPLES / "recycle.csv", "--json", "--report", tmp_path / "r.html"
    _, output, errors = cli("allocate", *arguments)
    assert list(json.loads(output)["methods"]) == ["reconciliation"]
    assert "only reconciliation applies" in errors


def table_with(tmp_path, cell, heading="uncertainty"):
    text = f"stream;from;to;flow [t/h];{heading}\na;;x;200;{cell}\nb;x;;200;1\n"
    (tmp_path / "s.csv").write_text(text)
    return read_streams(tmp_path / "s.csv")


@pytest.mark.parametrize(
    "cell",
    [
        *("2 % + 0.5", "2%+0,5", "0.5 + 2 %", "±(2 % + 0.5 t/h)", "2 % of reading + 500 kg/h"),
        *("+/-2 % + 5e-1", "0 % + 4.5", "2.25 % + 0", "4.5e+0"),
    ],
)
def test_the_parts_of_an_uncertainty_add(tmp_path, cell):
    assert math.isclose(1.96 * table_with(tmp_path, cell).measurements.sigmas[0], 4.5, rel_tol=1e-4)


@pytest.mark.parametrize(
    "cell",
    [
        *("2 % + 1 %", "1 + 2", "2 % +", "2 % + 1 + 1", "2 % + -1", "2 % + 1 bar", "2 % + 1,500"),
        *("0 % + 0", "2 % of span + 1", "2 % + x"),
    ],
)
def test_a_doubtful_sum_is_refused(tmp_path, cell):
    with pytest.raises(InputError, match="row 2"):
        table_with(tmp_path, cell)


def test_both_parts_last_from_day_to_day(run):
    streams = "stream,from,to,uncertainty\nA,,pipe,2 % + 0.5 t/h\nout,pipe,,\n"
    result, _ = run("reconcile", streams, "date,A.flow [t]\n2026-01-01,100\n2026-01-02,300\n")
    assert result["streams"]["A"]["uncertainty"] == pytest.approx(8 + 0.5 * 48)
