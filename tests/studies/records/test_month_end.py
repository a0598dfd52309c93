"""From a store with a fault in it to its statement, its export, and the proof that it is whole."""

import base64
import csv
import io
import math
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
from fluids import differential_pressure_meter_solver
from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from edge_mlu.config.load import load_station
from edge_mlu.errors import InputError
from edge_mlu.station.station import Station
from edge_mlu.store import chains, schema
from edge_mlu.store.books import Books
from edge_mlu.store.writer import Writer
from edge_mlu_sim.physics import Element, Fluid, Instrument, Meter, faults
from tests.store.test_versions import resume, unpack
from tests.support.records import at, exported, running, save_station, steady
from tests.support.replays import run_replay

STATION = """
[station]
name = "Permian <b>7</b>"
scan = "60 s"
timezone = "America/Chicago"
contract_hour = 9
atmospheric_pressure = "13.2 psia"
units = { volume = "Mscf", dp = "inH2O", mass = "lb", pressure = "psig", temperature = "degF", energy = "MMBtu" }
price = { value = 3.10, per = "Mscf" }

[meters.Sales]
type = "orifice"
pipe_diameter = { value = "154 mm", uncertainty = "0.25 %" }
bore_diameter = { value = "76 mm", uncertainty = "0.05 %" }
viscosity = "0.012 cP"
isentropic_exponent = 1.3
standard_density = "0.75 kg/m3"
heating_value = "40 MJ/Sm3"
density = { unit = "kg/m3", uncertainty = "0.2 %" }
pressure = { unit = "Pa", uncertainty = "0.1 %" }
dp = { unit = "Pa", uncertainty = "0.1 %", noise = "0.2 %" }
dp_recovered = { unit = "Pa", uncertainty = "0.1 %", noise = "0.2 %" }
dp_loss = { unit = "Pa", uncertainty = "0.1 %", noise = "0.2 %" }
"""
START, HOUR = at("2026-03-01T15:00Z"), 3600


def rows_of_readings(hours, until):
    dps = dict.fromkeys(
        ("dp", "dp_recovered", "dp_loss"), Instrument(uncertainty=0.001, noise=0.002)
    )
    sheets = dps | {"pressure": Instrument(noise=2e-4), "density": Instrument(noise=2e-4)}
    fault = faults.Bias(input="dp", size=-0.03, start=20 * HOUR, end=until * HOUR)
    meter = Meter("Sales", sheets, Element("orifice", 0.154, 0.076), faults=[fault], seed=1)
    gas = Fluid(45.0, viscosity=1.2e-5, pressure=56e5, isentropic_exponent=1.3)
    for time in range(0, hours * HOUR + 1, 60):
        readings = meter.step(time, 4.4 * (1 + 0.02 * math.sin(time / 9000)), gas)
        yield time, {} if 5 * HOUR < time < 5.5 * HOUR else readings


def write_store(folder, hours, until=51):
    """With a kill in the middle of the fault."""
    path = folder / "station.toml"
    path.write_text(STATION)
    (folder / "data").mkdir()
    for time, readings in rows_of_readings(hours, until):
        if time in (0, 30 * HOUR):
            station, writer = Station(load_station(path)), Writer(folder / "data")
            books = Books(station)
            books.resume(writer.load(), START + time, with_filters=True)
        books.add(station.scan(START + time, readings), 60)
        if (time + 60) % (10 * HOUR) == 0 or time == hours * HOUR:
            writer.commit(books.take_batch())
            writer.close()
    return path


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write_store(tmp_path_factory.mktemp("month"), 73)


@pytest.fixture
def station(written, tmp_path):
    return shutil.copytree(written.parent, tmp_path / "copy") / "station.toml"


def cli(*arguments):
    return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)


def report(station, since="2026-03-01", until="2026-03-04"):
    done = cli(
        "report",
        station,
        "--since",
        since,
        "--until",
        until,
        "--output",
        station.with_name("s.html"),
    )
    return done, station.with_name("s.html").read_text(encoding="utf-8")


def table(*arguments):
    return list(csv.DictReader(io.StringIO(cli(*arguments).stdout)))


def test_the_export_has_the_incident_once_and_its_days_add_up_to_the_records(station):
    (row,) = table("export", station, "--only", "incidents")
    assert list(row)[:9] == [
        *("meter", "start", "detected", "end", "diagnosis", "recorded [lb]", "corrected [lb]"),
        *("difference [lb]", "difference_uncertainty [lb]"),
    ]
    assert (at(row["start"]) - START, at(row["end"]) - START) == pytest.approx(
        (20 * HOUR, 51 * HOUR), abs=60
    )
    short = float(row["recorded [lb]"]) * (0.97**-0.5 - 1)
    assert (
        abs(float(row["difference [lb]"]) - short)
        < float(row["difference_uncertainty [lb]"])
        < 0.05 * short
    )
    assert float(row["difference_money [USD]"]) == pytest.approx(
        3.1 * float(row["difference_standard_volume [Mscf]"])
    )
    days = table("export", station, "--only", "incident-days")
    assert [day["contract_day"] for day in days] == ["2026-03-01", "2026-03-02", "2026-03-03"]
    assert float(days[1]["recorded [lb]"]) == pytest.approx(
        exported(station, "daily")[1]["mass_traditional"], rel=1e-8
    )
    assert sum(float(day["difference [lb]"]) for day in days) == pytest.approx(
        float(row["difference [lb]"])
    )
    assert table("export", station, "--only", "incidents", "--since", "2026-03-04") == []


def test_replay_gives_the_same_incident_and_leads_its_report_with_it(station):
    names = "dp", "dp_recovered", "dp_loss", "pressure", "density"
    lines = [",".join(["time", *(f"Sales.{name}" for name in names)])]
    lines += [
        ",".join([str(START + t), *(str(r.get(f"Sales.{n}", "")) for n in names)])
        for t, r in rows_of_readings(73, 51)
    ]
    data, found, page = (station.with_name(name) for name in ("in.csv", "incidents.csv", "r.html"))
    data.write_text("\n".join(lines))
    said = run_replay(
        station, data, station.with_name("out.csv"), "--incidents", found, "--report", page
    ).stdout
    (row,), (stored,) = (
        csv.DictReader(found.open()),
        table("export", station, "--only", "incidents"),
    )
    assert float(row["difference [lb]"]) == pytest.approx(
        float(stored["difference [lb]"]), rel=0.005
    )
    assert "The dp transmitter was wrong from 2026-03-02 04:59" in said
    html = page.read_text(encoding="utf-8")
    assert html.index("<h2>Incidents") < html.index("<h2>Findings")
    assert "within the traditional" not in html
    assert not any(
        b"mathdefault" in base64.b64decode(svg) for svg in re.findall(r"base64,([^\"]+)", html)
    )


def test_the_statement_has_its_parts_in_order_and_in_the_station_s_terms(station):
    done, html = report(station, since="2026-03-02")
    assert done.exit_code == 0
    assert re.findall("<h2>(\\w+)", html) == [
        "Incidents",
        "Daily",
        "Gaps",
        "Alarms",
        "Changes",
        "Parameters",
        "Integrity",
        "Made",
    ]
    for said in (
        "Contract days 2026-03-02 to 2026-03-03",
        "CST",
        "Recorded, Mscf",
        "USD",
        "2026-03-01 *",
        "fits its chain",
        "&lt;b&gt;7",
    ):
        assert said in html
    assert "30 min" not in html
    assert "30 min" in report(station)[1]
    assert "No fault was found" in report(station, "2026-03-04", "2026-03-05")[1]
    with pytest.raises(InputError, match="whole contract days"):
        report(station, "2026-03-01T06:00Z")


def test_an_hour_can_be_recalculated_from_the_means_that_were_measured(station):
    for hour in exported(station, "hourly")[18:23]:  # the last three with dp at fault
        dp, pressure = (
            hour["measured_dp"] * 248.84007,
            (hour["measured_pressure"] + 13.2) * 6894.757,
        )
        flow = differential_pressure_meter_solver(
            0.154,
            hour["measured_density"],
            1.2e-5,
            1.3,
            0.076,
            pressure,
            pressure - dp,
            meter_type="ISO 5167 orifice",
            taps="flange",
        )
        assert flow * hour["flow_time"] / 0.45359237 == pytest.approx(
            hour["mass_traditional"], rel=2e-4
        )
        extension = math.sqrt(hour["measured_dp"] * (hour["measured_pressure"] + 13.2))
        assert (hour["mean_extension"], hour["integral_value"]) == pytest.approx(
            (extension, extension), rel=1e-4
        )
    assert hour["measured_dp"] / hour["dp"] == pytest.approx(0.97, abs=0.003)
    assert load_station(station).settings.retention >= 7 * 365.25 * 86400


def forge(store, table, where, column, value):
    """As someone would who has found out how a row's own checksum is made."""
    found = store.execute(f"SELECT * FROM {table} WHERE {where}")
    row = dict(zip([each[0] for each in found.description], found.fetchone(), strict=True))
    row |= {column: value, "checksum": None, "chain": None}
    store.execute(
        f"UPDATE {table} SET {column} = ?, checksum = ? WHERE {where}",
        [value, chains.checksum(row)],
    )


DAY_2, HOURS = (
    "period = 'daily' AND number = 2",
    "DELETE FROM records WHERE period = 'hourly' AND number",
)
TAMPERINGS = {
    f"UPDATE records SET mass = mass * 1.001 WHERE {DAY_2}": "daily record 2 is",
    f"UPDATE records SET mass = 1, checksum = NULL, chain = NULL WHERE {DAY_2}": "daily record 2 is",
    ("records", DAY_2, "mass", 1.0): "daily record 2 breaks the chain",
    ("records", "period = 'daily' AND number = 1", "mass", 1.0): "daily record 1 breaks the chain",
    ("events", "id = 2", "message", "Nothing happened."): "event 2 breaks the chain",
    f"{HOURS} = 30": "hourly record 30 is",
    f"{HOURS} < 3": "hourly records from 1 up to 2 are",
    f"{HOURS} > 70": "hourly records from 71 up to 73 are",
    "DELETE FROM records WHERE period = 'daily'": "daily records from 1 up to 3 are",
    "DELETE FROM alarms WHERE id = (SELECT max(id) FROM alarms)": "damaged or missing",
    "DELETE FROM events WHERE id = 1": "event 1 is",
    "DELETE FROM incidents": "incident 1 is",
    "DROP TABLE incidents": "incidents cannot be read",
    "DELETE FROM chains": "ends of the chain",
}


@pytest.mark.parametrize("tampering", TAMPERINGS, ids=str)
def test_a_row_that_was_changed_or_removed_is_named(station, tampering):
    with closing(
        sqlite3.connect(station.parent / "data" / "store.db", isolation_level=None)
    ) as store:
        for (name,) in store.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            store.execute(f"DROP TRIGGER {name}")
        store.execute(tampering) if isinstance(tampering, str) else forge(store, *tampering)
    export = cli("export", station, *["--only", "incidents"] * ("incidents" in tampering))
    done, html = report(station, until="2026-03-05")
    assert (export.exit_code, done.exit_code) == (1, 1)
    assert TAMPERINGS[tampering] in export.stderr
    assert TAMPERINGS[tampering] in html.lower()
    assert "not whole" in html


async def test_rows_that_retention_drops_break_no_chain(tmp_path, monkeypatch):
    monkeypatch.setattr(
        schema, "MIGRATIONS", [each.replace("100000", "2") for each in schema.MIGRATIONS]
    )
    monkeypatch.setattr(schema, "LOG_ENTRIES_KEPT", 2)
    path = save_station(tmp_path, {"M": steady(1)}, scan="1 h", retention="1 d")
    for start in ("2026-03-02T10:00Z", "2026-03-04T10:00Z", "2026-03-06T10:00Z"):
        async with running(path, start) as run:
            await run.scan(15)
    assert cli("export", path).exit_code == 0
    assert len(exported(path, "hourly")) == 25
    assert [row["number"] for row in exported(path, "events")] == ["5", "6"]


def test_an_upgrade_chains_the_old_rows_and_they_export_unchanged(tmp_path):
    path = unpack(tmp_path, 1)
    before = {kind: exported(path, kind) for kind in ("hourly", "daily", "events", "alarms")}
    assert table("export", path, "--only", "incidents") == []
    assert "No closed day" in report(path, "2026-03-28", "2026-03-30")[1]
    resume(path)
    for kind, rows in before.items():
        assert all(row in exported(path, kind) for row in rows if row.get("closed") != "no")
    assert cli("export", path).exit_code == 0
    with closing(sqlite3.connect(tmp_path / "data" / "store.db", isolation_level=None)) as store:
        with pytest.raises(sqlite3.IntegrityError, match="never changed"):
            store.execute("UPDATE records SET mass = 0")
        store.execute(
            "DELETE FROM records WHERE meter = 'FT1' AND period = 'hourly' AND number = 1"
        )
    assert "FT1's hourly record 1 is" in cli("export", path).stderr


def test_a_reset_in_a_standing_fault_warns_and_records_who_and_why(tmp_path, monkeypatch):
    path = write_store(tmp_path, 22)
    monkeypatch.setenv("LOGNAME", "metering")
    done = cli("reset", path, "Sales", "--reason", "Work order 12", "--by", "Night shift")
    assert "Sales has a standing fault, dp_transmitter" in done.stderr
    message = exported(path, "events")[-1]["message"]
    assert all(
        said in message
        for said in ("Night shift (metering)", "dp_transmitter was standing", "Work order 12")
    )
    assert table("export", path, "--only", "incidents")[0]["end"] == ""


async def test_maintenance_is_set_from_the_command_line_and_outlasts_a_restart(tmp_path):
    path = save_station(tmp_path, {"M": steady(1)})
    statuses = []
    for hour, mode in enumerate((None, "on", None, "off")):
        if mode:
            assert (
                "takes effect" in cli("maintenance", path, "M", mode, "--reason", "Proving").stdout
            )
        async with running(path, f"2026-03-02T1{hour}:00Z") as run:
            statuses.append((await run.scan(2))["M"].status.name)
    assert statuses == ["OK", "FUNCTION_CHECK", "FUNCTION_CHECK", "OK"]
    assert [row["name"] for row in exported(path, "events") if "Proving" in row["message"]] == [
        "on",
        "off",
    ]
    with pytest.raises(InputError, match="no meter"):
        cli("maintenance", path, "N", "on")
