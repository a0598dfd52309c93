from contextlib import nullcontext

import pytest

from edge_mlu.config.load import load_station
from edge_mlu.errors import InputError
from edge_mlu.studies.replay.reader import open_data
from edge_mlu.tables.options import RecordingOptions
from tests.support.recordings import save
from tests.support.replays import meter_table
from tests.support.stations import edge_mlu

STATION = (
    '[station]\natmospheric_pressure = "1 bar"\n'
    + meter_table("A").replace('unit = "Pa"', 'unit = "inH2O"')
    + 'pressure = { unit = "barg" }\ntemperature = { unit = "degC" }\n'
)
COLUMNS = ["dp", "dp_recovered", "dp_loss", "pressure", "temperature"]
AGREE = {"dp": ["inWC", "PV"], "pressure": ["bar", "bar(g)"], "temperature": ["°C"]}
DIFFER = {
    "dp": ["kPa", "MBAR", "%", "mA", "kg/h", "kg/Std"],
    "pressure": ["bara", "psig"],
    "temperature": ["K", "Deg F", "F"],
}


@pytest.mark.parametrize(
    ("column", "unit"),
    [(column, unit) for column in AGREE for unit in AGREE[column] + DIFFER[column]],
)
def test_a_unit_in_the_file_must_be_the_stations(tmp_path, column, unit):
    config = load_station(save(tmp_path, STATION, "station.toml"))
    units = ",".join(unit if name == column else "" for name in COLUMNS)
    data = save(tmp_path, f"time,A.{',A.'.join(COLUMNS)}\n,{units}\n0,1,1,1,1,1\n")
    refusal = pytest.raises(InputError, match=f'says "{unit}", but A.{column} has unit')
    with refusal if unit in DIFFER[column] else nullcontext():
        assert list(open_data(config, data, RecordingOptions())) == [(0, [1] * 5)]


def test_a_stated_reference_temperature_is_converted(tmp_path):
    config = load_station(save(tmp_path, STATION, "station.toml"))
    header = ",".join(f"A.{name}" for name in COLUMNS).replace("A.dp,", "A.dp [inH2O @ 68F],")
    data = save(tmp_path, f"time,{header}\n0,1,1,1,1,1\n")
    [(_, values)] = open_data(config, data, RecordingOptions())
    assert values[0] == pytest.approx(248.642 / 248.84, rel=1e-6)


TWO_METERS = "".join(
    f'[meters.{name}]\ntype = "coriolis"\n'
    f'mass_flow = {{ column = "{name}", unit = "kg/s", uncertainty = "0.2 %" }}\n'
    for name in "AB"
)


def replayed(folder, content, *flags, station=TWO_METERS):
    paths = save(folder, station, "station.toml"), save(folder, content)
    return edge_mlu("replay", *paths, "--output", folder / "out.csv", *flags)


def test_a_meter_with_no_usable_reading_is_never_a_quiet_success(tmp_path):
    done = replayed(tmp_path, "time,A,B\n0,Comm Fail,\n1,Comm Fail,\n")
    assert done.returncode == 2
    assert 'A has no flow in any row: no row has a usable reading of "A"' in done.stderr
    assert "Comm Fail" in done.stderr
    assert not (tmp_path / "out.csv").exists()
    done = replayed(tmp_path, "time,A,B\n0,1,1e30\n1,1,1e30\n")
    assert (done.returncode, done.stderr.count("has no flow")) == (0, 1)
    assert "B has no flow in any row" in done.stderr


def test_a_date_is_the_stations_contract_day(tmp_path):
    station = '[station]\ntimezone = "America/Chicago"\ncontract_hour = 9\n' + TWO_METERS
    rows = "".join(
        f"2026-03-{day} {hour:02}:00,1,1\n" for day in (13, 14, 15) for hour in range(24)
    )
    period = "--since", "2026-03-14", "--until", "2026-03-14T16:30"
    assert replayed(tmp_path, "time,A,B\n" + rows, *period, station=station).returncode == 0
    times = [line[:16] for line in (tmp_path / "out.csv").read_text().splitlines()[1:]]
    assert times == ["2026-03-14T14:00", "2026-03-14T15:00", "2026-03-14T16:00"]


def test_components_with_no_unit_must_all_be_in_one(tmp_path):
    station = TWO_METERS + "composition = { methane = {}, nitrogen = {} }\n"
    for unit, status in (("mol%", 0), ("ppm", 2), ("fraction", 2), ("wt%", 2)):
        content = f"time,A,B,B.methane [%],B.nitrogen [{unit}]\n0,1,1,99,1\n"
        assert replayed(tmp_path, content, station=station).returncode == status
