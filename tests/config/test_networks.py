import pytest

from edge_mlu.config.load import load_station
from edge_mlu.errors import InputError

STATION = """
[meters.FT1]
type = "coriolis"
mass_flow = { unit = "kg/s", uncertainty = "0.2 %" }

[meters.FT2]
type = "coriolis"
mass_flow = { unit = "kg/s", uncertainty = "0.2 %" }

[meters.RUN]
type = "series"
meters = ["FT1", "FT2"]

[networks.N]
window = "1 min"

[networks.N.streams]
inlet = { to = "header", meter = "RUN" }
export = { from = "header", mass_flow = { unit = "t/h", uncertainty = "1 %" } }
flare = { from = "header" }
"""


def load(tmp_path, text):
    path = tmp_path / "station.toml"
    path.write_text(text)
    return load_station(path)


def test_a_network_adds_its_own_readings(tmp_path):
    config = load(tmp_path, STATION)
    assert config.networks["N"].meters == ("RUN",)
    assert [entry.column for entry in config.read_inputs] == [
        "FT1.mass_flow",
        "FT2.mass_flow",
        "N.export.mass_flow",
    ]
    assert not config.only(["FT1"]).networks
    assert list(config.only(["FT1", "FT2", "RUN", "N"]).networks) == ["N"]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('meter = "RUN"', 'meter = "RUM"', 'Did you mean "RUN"'),
        ('to = "header"', 'to = "haeder"', 'Node "haeder" has no way out'),
        ('to = "header"', 'to = "Header"', "Only letter case"),
        (
            'flare = { from = "header" }',
            'flare = { from = "header", meter = "FT2" }',
            'already has meter "FT2"',
        ),
        (
            'flare = { from = "header" }',
            'flare = { from = "header", slot = 0 }',
            "already has slot 0",
        ),
        ('flare = { from = "header" }', "flare = {}", "joins two places"),
        ('unit = "t/h"', 'unit = "t/h", column = "FT1.mass_flow"', "already has column"),
        (', uncertainty = "1 %"', "", "needs an uncertainty"),
        ('"1 %"', '"0 %"', "needs an uncertainty"),
        ('"t/h"', '"m3/h"', "export.mass_flow.unit"),
        ('meter = "RUN"', 'meter = "RUN", mass_flow = "1 kg/s"', "Keep only one"),
        ("networks.N", "networks.ft1", 'those of "FT1"'),
        ('window = "1 min"', 'confidence = "100 %"', "confidence"),
        ('window = "1 min"', 'widow = "1 min"', 'Did you mean "window"'),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, said):
    with pytest.raises(InputError) as error:
        load(tmp_path, STATION.replace(old, new))
    assert said in str(error.value)
    assert "line" in error.value.place
