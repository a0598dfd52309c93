from contextlib import nullcontext

import pytest

from edge_mlu.config.load import load_station
from edge_mlu.errors import InputError
from edge_mlu.studies.replay.reader import open_data
from edge_mlu.tables.options import RecordingOptions
from tests.support.recordings import save
from tests.support.replays import meter_table

STATION = (
    '[station]\natmospheric_pressure = "1 bar"\n'
    + meter_table("A").replace('unit = "Pa"', 'unit = "inH2O"')
    + 'pressure = { unit = "barg" }\ntemperature = { unit = "degC" }\n'
)
COLUMNS = ["dp", "dp_recovered", "dp_loss", "pressure", "temperature"]
AGREE = {"dp": ["inH2O_68F", "PV"], "pressure": ["bar", "bar(g)"], "temperature": ["°C"]}
DIFFER = {"dp": ["kPa", "MBAR", "%"], "pressure": ["bara", "psig"], "temperature": ["K", "Deg F"]}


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
