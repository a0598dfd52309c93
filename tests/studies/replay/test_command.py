import os
import random
import re
import signal
import socket
import statistics
import subprocess
import sys
import time

import psutil
import pytest

from edge_mlu.config.load import load_station
from edge_mlu.errors import InputError
from edge_mlu.station.station import Station
from edge_mlu_sim.physics import faults
from tests.support.replays import (
    DPS,
    FLOW,
    START,
    read_output,
    run_replay,
    save_recording,
    save_station,
)
from tests.support.stations import ROOT

PLANT = ROOT.parent / "shared/cases/plant/compressor_suction_orifice.csv"
PLANT_STATION = ROOT / "examples/plant/station.toml"
NETWORK = """
[networks.PIPE]
window = "10 s"
streams = { inlet = { to = "pipe", meter = "RUN" }, outlet = { from = "pipe", meter = "FT2" } }
"""
needs_plant = pytest.mark.skipif(not PLANT.exists(), reason="the plant's month is not here")


@needs_plant
def test_a_real_month_agrees_with_fluids_and_pvtlib(tmp_path):
    run_replay(PLANT_STATION, PLANT, tmp_path / "out.csv")
    rows, recorded = read_output(tmp_path / "out.csv"), read_output(PLANT)
    assert [row["time"] for row in rows] == [row[""].replace(" ", "T") + "Z" for row in recorded]
    flows = {row["time"]: float(text) for row in rows if (text := row["SUCTION.flow_traditional"])}
    assert statistics.median(flows.values()) == pytest.approx(90.655, rel=5e-4)
    assert flows["2026-02-23T09:00:00Z"] == pytest.approx(88.978, rel=5e-4)
    assert flows["2026-03-06T20:00:00Z"] == pytest.approx(75.816, rel=5e-4)
    assert flows["2026-03-17T17:22:30Z"] == pytest.approx(94.876, rel=5e-4)
    for row, readings in zip(rows, recorded, strict=True):
        if not readings["delta_p"]:
            assert (row["SUCTION.flow"], row["SUCTION.status"]) == ("", "failure")
        elif not (readings["ps"] and readings["Ts"]):
            assert row["SUCTION.status"] != "ok"


def test_every_cell_is_what_the_station_gives(tmp_path, monkeypatch):
    names = "FT1", "FT4", "FT2", "FT3"
    series = '[meters.RUN]\ntype = "series"\nmeters = ["FT1", "FT3"]\n' + NETWORK
    station, data = save_station(tmp_path, names, series), save_recording(tmp_path, 30, names)
    monkeypatch.setattr(socket.socket, "__init__", lambda *_: pytest.fail("a socket was opened"))
    run_replay(station, data, tmp_path / "out.csv")
    assert {path.name for path in tmp_path.iterdir()} == {"station.toml", "data.csv", "out.csv"}
    live = Station(load_station(station))
    for row, readings in zip(read_output(tmp_path / "out.csv"), read_output(data), strict=True):
        scan = live.scan(float(readings.pop("time")), {k: float(v) for k, v in readings.items()})
        assert list(row) == ["time", *(tag.name for tag in live.tags)]
        for tag, value in zip(live.tags, scan.values, strict=True):
            if tag.words or value != value:
                assert row[tag.name] == (tag.words[value] if tag.words else "")
            else:
                error = 0 if tag.type == "float64" else 1e-9
                assert float(row[tag.name]) == pytest.approx(value, rel=error, abs=0)


def test_one_row(tmp_path):
    result = run_replay(
        save_station(tmp_path), save_recording(tmp_path, 1), tmp_path / "out.csv",
        "--report", tmp_path / "out.html",
    )  # fmt: skip
    [row] = read_output(tmp_path / "out.csv")
    assert row["time"] == "2026-03-14T10:00:00Z"
    assert float(row["FT1.flow"]) == pytest.approx(FLOW, rel=0.006)
    assert f"{float(row['FT1.flow']):.6f} kg/s ± " in result.stdout
    assert "The flow was" in (tmp_path / "out.html").read_text()


def test_an_overlap_is_not_totalled_twice_and_a_hole_is_a_gap(tmp_path):
    data = save_recording(tmp_path, 100)
    header, *lines = data.read_text().splitlines(keepends=True)
    data.write_text("".join([header, *lines[:40], *lines[30:50], *lines[80:]]))
    result = run_replay(save_station(tmp_path), data, tmp_path / "out.csv")
    rows = read_output(tmp_path / "out.csv")
    assert len(rows) == 80
    assert {(row["FT1.status"], row["FT1.flow"]) for row in rows[40:50]} == {("unknown", "")}
    assert float(rows[-1]["FT1.mass_total"]) == pytest.approx(FLOW * 68, rel=0.006)
    assert re.search(r"gaps +31 s \(31.3 %\)", result.stdout)
    assert "backward time were not used (9 rows, first row 42)" in result.stderr


def test_the_summary_and_the_report_give_a_fault_with_its_advice(tmp_path):
    data = save_recording(tmp_path, 40, ["FT1", "FT2"])
    lines = data.read_text().splitlines()
    lines[20:] = [re.sub(",[^,]*,[^,]*,[^,]*", ",,,", line, count=1) for line in lines[20:]]
    data.write_text("\n".join(lines))
    station = save_station(tmp_path, ["FT1", "FT2"], '[station]\nname = "<b>skid</b>"\n')
    result = run_replay(station, data, tmp_path / "out.csv", "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text()
    advice = re.search(
        r"flow_unknown: 1 time, 20 s in all.*active at the end\n +(.+)", result.stdout
    )
    assert advice[1][:20] in page
    total = float(read_output(tmp_path / "out.csv")[-1]["FT2.mass_total"])
    assert f"{total:.4f} kg ± " in result.stdout and f"{total:.4f} kg ± " in page
    assert "Alarms were raised on FT1." in page
    assert page.count("<img") == 2
    assert "&lt;b&gt;skid" in page and "<b>" not in page


def test_a_network_with_no_meters_is_summed_up_and_reported(tmp_path):
    station, data = tmp_path / "station.toml", tmp_path / "data.csv"
    station.write_text(
        '[networks.PIPE]\nwindow = "20 s"\n[networks.PIPE.streams]\n'
        + "".join(
            f'{name} = {{ {ends}, mass_flow = {{ column = "{name}", unit = "kg/s", uncertainty = "1 %" }} }}\n'
            for name, ends in {
                "a": 'to = "x"',
                "b": 'from = "x", to = "y"',
                "c": 'from = "y"',
            }.items()
        )
    )
    noise = random.Random(1)
    lines = [[START + n, *(noise.gauss(flow, 0.01) for flow in (10, 11, 10))] for n in range(200)]
    data.write_text("time,a,b,c\n" + "".join(",".join(map(str, line)) + "\n" for line in lines))
    result = run_replay(station, data, tmp_path / "out.csv", "--report", tmp_path / "out.html")
    assert "The balance held in 0 % of the rows" in result.stdout
    assert "meters_disagree: 1 time" in result.stdout
    cells = re.search("<td>b</td>(.*)</tr>", (tmp_path / "out.html").read_text())[1]
    flow, _, excess, suspect = map(float, re.findall(r">([-+\d.]+) ", cells))
    assert (flow, excess) == pytest.approx((10, 1), abs=0.01)
    assert suspect > 50


@pytest.mark.parametrize(
    ("zone", "heading", "ending", "flags", "is_warned"),
    [
        ("Europe/Oslo", "time", "", (), True),
        ("Europe/London", "time", "", (), True),
        ("UTC", "time", "", (), False),
        ("Europe/Oslo", "time", "Z", (), False),
        ("Europe/Oslo", "time (UTC)", "", (), False),
        ("Europe/Oslo", "time", "", ("--timezone=UTC",), False),
    ],
)
def test_times_with_no_zone_are_not_taken_as_utc_in_silence(
    tmp_path, zone, heading, ending, flags, is_warned
):
    data, columns = tmp_path / "data.csv", ",".join(f"FT1.{dp}" for dp in DPS)
    data.write_text(f"{heading},{columns}\n2026-04-03 10:00:00{ending},78.8,20.85,57.95\n")
    station = save_station(tmp_path, more=f'[station]\ntimezone = "{zone}"\n')
    said = " ".join(run_replay(station, data, tmp_path / "out.csv", *flags).output.split())
    assert (f"taken as UTC, though the station's is {zone}" in said) == is_warned


def test_flags_reach_the_reader(tmp_path):
    data = tmp_path / "data.csv"
    columns = ";".join(f"FT1.{dp}" for dp in DPS)
    data.write_text(f"when;{columns}\n03/04/2026 10:00;78.800;20.850;57.950\n03/04/2026 10:01;;;\n")
    flags = "--date-order=dmy", "--timezone=Europe/Oslo", "--decimal=comma", "--hold=5 min"
    run_replay(save_station(tmp_path), data, tmp_path / "out.csv", *flags)
    last = read_output(tmp_path / "out.csv")[-1]
    assert last["time"] == "2026-04-03T08:01:00Z"
    assert float(last["FT1.flow_traditional"]) == pytest.approx(FLOW, rel=0.005)


@pytest.mark.parametrize(
    ("output", "report"),
    [
        ("data.csv", "r"),
        ("station.toml", "r"),
        ("o", "data.csv"),
        ("o", "station.toml"),
        ("o", "o"),
    ],
)
def test_nothing_given_is_overwritten(tmp_path, output, report):
    station, data = save_station(tmp_path), save_recording(tmp_path, 2)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match="would overwrite"):
        run_replay(station, data, tmp_path / output, "--report", tmp_path / report)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_bad_last_row_leaves_the_earlier_output(tmp_path):
    data, output = save_recording(tmp_path, 4100), tmp_path / "out.csv"
    data.write_text(data.read_text() + "1,2,3,4,5\n")
    output.write_text("earlier")
    with pytest.raises(InputError, match="row 4102"):
        run_replay(save_station(tmp_path), data, output)
    assert output.read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(
    ("emptied", "step", "unknown"),
    [(["FT1.dp"], 1, ["traditional"]), ([f"FT1.{dp}" for dp in DPS], 2, ["total", "traditional"])],
)
def test_a_total_that_was_never_measured_is_unknown_and_not_zero(tmp_path, emptied, step, unknown):
    data = save_recording(tmp_path, 20)
    rows = read_output(data)
    for row in rows[::step]:
        row.update(dict.fromkeys(emptied, ""))
    data.write_text("\n".join(map(",".join, [rows[0], *(row.values() for row in rows)])))
    report = tmp_path / "out.html"
    text = run_replay(save_station(tmp_path), data, tmp_path / "out.csv", "--report", report).stdout
    assert re.findall(r"(\w+) +unknown$", text, re.MULTILINE) == [*unknown, "difference"]
    assert not re.search(r"[> ]0 kg", report.read_text())


def test_a_missing_column_gets_a_suggestion(tmp_path):
    data = save_recording(tmp_path, 1)
    data.write_text(data.read_text().replace("dp_loss", "dp_los"))
    with pytest.raises(InputError, match=r'"FT1.dp_loss". Did you mean "FT1.dp_los"\?'):
        run_replay(save_station(tmp_path), data, tmp_path / "out.csv")


@pytest.fixture(scope="module")
def serial_run(tmp_path_factory):
    """Two groups, a fault, and enough rows that each group travels several times."""
    folder, names = tmp_path_factory.mktemp("serial"), ["FT1", "FT2", "FT3"]
    gas = PLANT_STATION.read_text().partition("[meters.SUCTION]")[2].partition("dp =")[0]
    more = f"""
[meters.RUN]
type = "series"
meters = ["FT1", "FT3"]
[meters.GAS]{gas}
dp = {{ column = "FT2.dp", unit = "Pa", uncertainty = "0.2 %" }}
pressure = "50 bara"
temperature = "20 degC"
composition = {{ methane = "90 %", ethane = "10 %" }}
"""
    station = save_station(folder, names, more + NETWORK)
    data = save_recording(folder, 400, names, [faults.Bias(input="dp", size=-0.04, start=150)])
    summary = run_replay(station, data, folder / "out.csv").stdout
    return station, data, (folder / "out.csv").read_bytes(), summary


@pytest.mark.parametrize("where", ["processes", "cluster"])
def test_workers_give_the_same_bytes(tmp_path, monkeypatch, serial_run, where):
    station, data, *expected = serial_run
    monkeypatch.setattr("edge_mlu.studies.replay.run._MOST_BLOCK_ROWS", 90)
    output = tmp_path / "out.csv"
    if where == "processes":
        result = run_replay(station, data, output, "--workers", 2)
    else:
        with pytest.importorskip("distributed").LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            local_directory=tmp_path,
        ) as cluster:
            result = run_replay(station, data, output, "--scheduler", cluster.scheduler_address)
    assert [output.read_bytes(), result.stdout] == expected


@pytest.mark.parametrize(("stop", "workers"), [(signal.SIGINT, "2"), (signal.SIGTERM, "1")])
def test_stopping_leaves_no_file_process_or_traceback(tmp_path, stop, workers):
    station, data = save_station(tmp_path), save_recording(tmp_path, 1)
    header, line = data.read_text().splitlines(keepends=True)
    readings = line.partition(",")[2]
    data.write_text(header + "".join(f"{START + n},{readings}" for n in range(300_000)))
    command = ["replay", station, data, "--output", tmp_path / "out.csv", "--workers", workers]
    with subprocess.Popen(
        [sys.executable, "-m", "edge_mlu", *command],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while not any(path.stat().st_size for path in tmp_path.glob(".*partial")):
            assert process.poll() is None
            time.sleep(0.05)
        children = psutil.Process(process.pid).children()
        os.killpg(process.pid, stop)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 128 + stop
    assert sorted(tmp_path.iterdir()) == [data, station]
    _, alive = psutil.wait_procs(children, timeout=1)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
