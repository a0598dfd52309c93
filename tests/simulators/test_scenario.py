import tomllib
from pathlib import Path

import pytest

from edge_mlu import config
from edge_mlu.config.load import load_station
from edge_mlu.errors import InputError
from edge_mlu_sim.physics import faults
from edge_mlu_sim.scenario.load import DEMO_STATION, build_scenario, find_scenario, load_scenario
from edge_mlu_sim.skid import Skid

SCENARIO = """\
[fluid]
density = "36.304 kg/m3"
pressure = "29 barg"
temperature = "20 degC"

[flow]
profile = [
    { type = "hold", flow = "11548.44 kg/h", duration = "1 min" },
    { type = "stop" },
]

[devices.fc1]
protocol = "modbus-tcp"

[meters.A]
type = "orifice"
pipe_diameter = "102.26 mm"
bore_diameter = "2 in"
discharge_coefficient = 0.605
expansibility = 0.9914
dp = { device = "fc1", register = 0, unit = "mbar", span = "100 kPa" }
pressure = { device = "fc1", register = 2, unit = "barg" }
temperature = { unit = "degF" }
shut_in = {}

[meters.B]
type = "vortex"
flow_share = "50 %"
volume_flow = { unit = "m3/h", span = "200 m3/h", span_error = "1 %", zero_offset = "-1 % of span" }

[faults.low]
type = "bias"
meter = "A"
input = "dp"
size = "-4 %"
start = "10 s"
"""
FAULT = 'type = "bias"\nmeter = "A"\ninput = "dp"\nsize = "-4 %"'


def load(tmp_path, old="", new=""):
    assert old in SCENARIO
    path = tmp_path / "skid.toml"
    path.write_text(SCENARIO.replace(old, new, 1))
    return load_scenario(path)


def test_readings_come_in_their_own_units(tmp_path):
    skid = Skid(load(tmp_path))
    assert skid.step(0) == pytest.approx(
        {
            "A.dp": 900.5966,
            "A.pressure": 29,
            "A.temperature": 68,
            "A.shut_in": 0,
            "A.true_flow": 3.2079,
            "B.volume_flow": 11548.44 / 2 / 36.304 * 1.01 - 2,
            "B.true_flow": 3.2079 / 2,
        },
        rel=1e-4,
    )
    assert skid.step(10)["A.dp"] == pytest.approx(900.5966 * 0.96, rel=1e-4)
    assert (skid.active_faults(9), skid.active_faults(10)) == ([], ["low"])
    assert [skid.step(60)[key] for key in ("A.dp", "A.shut_in")] == [0, 1]


def test_a_composition_gives_the_density_of_the_nist_reference_equation(tmp_path):
    tables = tomllib.loads(SCENARIO)
    tables["fluid"] = {
        "pressure": "5 MPa",
        "temperature": "300 K",
        "composition": {"methane": "100 %"},
    }
    assert build_scenario(tables).fluid.density == pytest.approx(34.97, rel=1e-3)


def test_the_tour_of_faults_plays_them_one_at_a_time():
    scenario = load_scenario(find_scenario("faults"))
    skid = Skid(scenario)
    assert [skid.active_faults(60 * minute) for minute in range(7, 115, 10)] == [
        [name] for name in scenario.faults
    ]
    assert not any(skid.active_faults(60 * minute) for minute in range(2, 115, 10))
    assert scenario.faults["dp_loss_drifts"].fault == faults.Bias(
        input="dp_loss", size=0.03, start=900, end=1200, ramp=240
    )


def test_the_seed_decides_every_number():
    tables = tomllib.loads(find_scenario("demo").read_text())
    runs = [
        list(Skid(build_scenario(tables | {"scenario": {"seed": seed}})).record(3))
        for seed in (1, 1, 2)
    ]
    assert runs[0] == runs[1] != runs[2]
    assert [time for time, _ in runs[0]] == [1767225600 + second for second in range(4)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "bore_diameter",
            "bore_diametre",
            ["line 18: meters.A.bore_diametre", 'Did you mean "bore_diameter"'],
        ),
        ('"2 in"', '"5 in"', ["line 18", "does not fit the pipe"]),
        ('"orifice"', '"cone"', ["meters.A.bore_diameter", 'Use "cone_diameter"']),
        ('"orifice"', '"orfice"', ["line 16", 'Did you mean "orifice"']),
        ('"mbar"', '"kg"', ["line 21: meters.A.dp.unit", "not a unit of differential pressure"]),
        (
            '"fc1", register = 0',
            '"fc2", register = 0',
            ["meters.A.dp.device", 'Did you mean "fc1"'],
        ),
        ("register = 2", "register = 1", ["line 22", "A.dp already has register 1"]),
        ("register = 2", "register = 65535", ["meters.A.pressure.register", "does not fit"]),
        ("register = 2", 'node = "nsu=a;s=b"', ["serves registers"]),
        ('"modbus-tcp"', '"opcua"', ["serves nodes"]),
        ('"modbus-tcp"', '"modbus-tcp"\nlisten = "5020"', ["devices.fc1.listen", "127.0.0.1:5020"]),
        (
            "[meters.A]",
            '[devices.idle]\nprotocol = "opcua"\n[meters.A]',
            ["devices.idle", "No input"],
        ),
        ('"degF"', '"degF", noise = "1 %"', ["meters.A.temperature.noise", '"0.2 K"']),
        ('"-1 % of span"', '"-1 %"', ["zero_offset", "not a share of the reading"]),
        ('span = "200 m3/h", ', "", ["needs the span"]),
        ('span_error = "1 %"', "span_error = 0.01", ["not a percentage"]),
        ("volume_flow = {", "# volume_flow = {", ["meters.B", "reads no flow"]),
        ("[meters.B]", '[meters."=B"]', ["Name a meter"]),
        (', duration = "1 min"', "", ["flow.profile.segment 1", "Add a duration"]),
        ("[flow]", "[flow]\nrepeat = true", ["segment 2", "Add a duration"]),
        ('"11548.44 kg/h"', '"-1 kg/h"', ["segment 1.flow", "positive mass flow"]),
        ('density = "36.304 kg/m3"', "", ["fluid", "Give either a density"]),
        ('density = "36.304 kg/m3"', 'composition = { methane = "90 %" }', ["add up to 90 %"]),
        ('density = "36.304 kg/m3"', "composition = { methan = 1 }", ['Did you mean "methane"']),
        ('"29 barg"', '"-2 barg"', ["fluid.pressure", "vacuum"]),
        ('meter = "A"', 'meter = "C"', ["faults.low.meter", "Choose from: A, B"]),
        ('input = "dp"', 'input = "dp_loss"', ["faults.low.input", 'A has no "dp_loss"']),
        ('input = "dp"', 'input = "temperature"', ["zero_shift"]),
        ('size = "-4 %"', "", ['"size" is missing']),
        ('"10 s"', '"10 s"\nend = "5 s"', ["faults.low.end", "not after the start"]),
        ('"10 s"', '"10 s"\nevery = "1 min"', ["faults.low.every", "recur before it ends"]),
        (FAULT, 'type = "reversed_plate"\nmeter = "B"', ["Only a DP meter"]),
        (FAULT, 'type = "deposits"\nmeter = "A"\nsize = "50 %"', ["wider than its pipe"]),
        (FAULT, 'type = "wet_gas"\nmeter = "A"\nsize = 2', ["Lockhart-Martinelli"]),
        (
            FAULT,
            'type = "wet_gas"\nmeter = "A"\nsize = 0.1\nliquid_density = "1 kg/m3"',
            ["no denser"],
        ),
        ("[fluid]", "[station]\n[fluid]", ["This is a station file"]),
    ],
)
def test_a_mistake_is_given_with_its_place_and_mend(tmp_path, old, new, words):
    with pytest.raises(InputError) as raised:
        load(tmp_path, old, new)
    for word in ["skid.toml", *words]:
        assert word in str(raised.value)


def test_a_file_wins_over_the_built_in_scenario_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo").write_text(SCENARIO)
    assert list(load_scenario(find_scenario("demo")).meters) == ["A", "B"]
    with pytest.raises(InputError, match="built-in scenario: crude, demo, faults"):
        find_scenario("fault")


@pytest.mark.parametrize("name", ["demo", "faults"])
@pytest.mark.parametrize("station", [DEMO_STATION, Path(config.__file__).with_name("sample.toml")])
def test_a_built_in_scenario_serves_what_the_shipped_stations_read(name, station):
    scenario = load_scenario(find_scenario(name))
    served = {
        (c.place.device, c.place.address, c.place.node): (c.input, c.unit_name)
        for c in scenario.channels
    }
    wanted = load_station(station)
    for entry in wanted.read_inputs:
        source = entry.source
        assert served[source.device, source.address, source.node] == (entry.name, entry.unit)
        assert wanted.devices[source.device].address.endswith(
            scenario.devices[source.device].listen
        )
