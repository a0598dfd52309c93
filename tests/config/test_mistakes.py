"""One run names every mistake in a station file, and nothing that only follows from another."""

import pickle
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_mlu.config.load import build_station, load_station
from edge_mlu.config.mistakes import BadKeyError
from edge_mlu.config.nesting import DEEPEST_NESTING
from edge_mlu.errors import InputError
from tests.support.seeded import seeded
from tests.support.stations import ROOT, edge_mlu, head

STATION = (
    (ROOT / "edge_mlu/config/sample.toml").read_text()
    + """
[meters.FT102]
like = "FT101"
register_offset = 100

[meters.FT201]
type = "coriolis"
mass_flow = { unit = "t/h", uncertainty = "0.15 %" }

[meters.RUN]
type = "series"
meters = ["FT101", "FT201"]

[networks.plant.streams]
feed = { to = "header", meter = "RUN" }
sales = { from = "header", mass_flow = { unit = "kg/h", uncertainty = "0.9 %" } }
"""
)
SLIPS = [
    ('scan = "1 s"', 'scan = "1 kg"', "station.scan"),
    ('data_dir = "data"', 'datadir = "data"', "station.datadir"),
    ("unit_id = 1", "unit_id = 300", "devices.fc1.unit_id"),
    ('byte_order = "ABCD"', 'byte_order = "ABDC"', "devices.fc1.byte_order"),
    ('type = "orifice"', 'type = "orifise"', "meters.FT101.type"),
    ('taps = "flange"', 'taps = "pipe"', "meters.FT101.taps"),
    ('"102.26 mm"', '"102.26"', "meters.FT101.pipe_diameter.value"),
    ('"0.05 %"', '"-0.05 %"', "meters.FT101.bore_diameter.uncertainty"),
    ('register = 0, unit = "kPa"', 'register = 0, unit = "Mlb"', "meters.FT101.dp.unit"),
    ('span = "100 kPa", u', 'span = "100 kg", u', "meters.FT101.dp.span"),
    ('span = "25 kPa"', 'spam = "25 kPa"', "meters.FT101.dp_recovered.spam"),
    ("register = 4,", "register = -4,", "meters.FT101.dp_loss.register"),
    ('unit = "kg/m3"', 'unit = "kg/Sm3"', "meters.FT101.density.unit"),
    ('unit = "bara"', 'unit = "barg"', "meters.FT101.pressure.unit"),
    ("\nviscosity =", "\nviscocity =", "meters.FT101.viscocity"),
    ('"t/h", uncertainty = "0.15 %"', '"t/h"', "meters.FT201.mass_flow"),
    ('["FT101", "FT201"]', '["FT101", "FT210"]', "meters.RUN.meters"),
    ('meter = "RUN"', 'meter = "RUM"', "networks.plant.streams.feed.meter"),
    ('"kg/h"', '"m3/h"', "networks.plant.streams.sales.mass_flow.unit"),
    ('"127.0.0.1:5502"', '"127.0.0.1"', "publish.modbus.listen"),
]


def errors_in(folder, text):
    (folder / "station.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        load_station(folder / "station.toml")
    return caught.value


@seeded(150)
@given(st.lists(st.sampled_from(SLIPS), min_size=1, unique=True))
def test_each_slip_is_named_once_at_its_line(tmp_path, slips):
    text, expected = STATION, []
    for good, bad, key in slips:
        expected.append((STATION[: STATION.index(good) + 1].count("\n") + 1, key))
        text = text.replace(good, bad, 1)
    found = re.findall(r"(?m)^\S+, line (\d+): (\S+): ", said := str(errors_in(tmp_path, text)))
    assert sorted((int(line), key) for line, key in found) == sorted(expected)
    assert len(said.splitlines()) == len(slips)


def test_mistakes_of_syntax_come_with_the_others(tmp_path):
    text = STATION.replace('"1 s"', "1 s").replace('"flange"', "“flange”").replace("t/h", "Mlb/h")
    first, second, third = str(errors_in(tmp_path, text)).splitlines()
    assert "line 7" in first and "go in quotes" in first
    assert "curly quotes" in second
    assert '"klb/h" or "MMlb/h"' in third


def test_the_command_prints_one_a_line_and_stops_at_a_hundred(tmp_path):
    error = errors_in(tmp_path, "".join(f'[meters.M{n}]\ntype = "turbine"\n' for n in range(500)))
    done = edge_mlu("check", tmp_path / "station.toml")
    lines = done.stderr.splitlines()
    assert (done.returncode, len(lines)) == (2, 101)
    assert all(line.startswith("error: ") for line in lines)
    assert "There are more" in lines[-1]
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


WORDS = ["orifice", "flange", "modbus-tcp", "ABCD", "coriolis", "series", "none", "detail"]
WORDS += ["downstream", "input", "uint32", "venturi", "rough-welded", "even", "modbus-rtu"]
WORDY = (
    STATION.replace('taps = "flange"', 'taps = "flange"\npressure_tap = "downstream"').replace(
        "register = 8,", 'register = 8, table = "input", type = "uint32",'
    )
    + """
[devices.line]
protocol = "modbus-rtu"
address = "/dev/ttyS0"
parity = "even"

[meters.V]
type = "venturi"
shape = "rough-welded"
equation_of_state = "detail"
pipe_diameter = "300 mm"
bore_diameter = "150 mm"
viscosity = "0.01 cP"
pressure = "50 bara"
temperature = "20 degC"
composition = { methane = "98 %", carbon_dioxide = "2 %" }
dp = { unit = "kPa", uncertainty = "0.2 %" }
"""
)


@pytest.mark.parametrize(
    "spell", [str.upper, str.lower, str.title, lambda word: word.replace("-", " ").title()]
)
def test_words_may_have_any_letter_case(tmp_path, spell):
    path, text = tmp_path / "station.toml", WORDY
    path.write_text(text)
    clean = load_station(path)
    for word in WORDS:
        text = text.replace(f'"{word}"', f'"{spell(word)}"')
    path.write_text(text.replace("carbon_dioxide", spell("carbon_dioxide")))
    assert load_station(path) == clean


def nested(depth):
    meters = {f"H{n}": head("1 %") for n in range(depth + 1)}
    for n in range(1, depth + 1):
        meters[f"G{n}"] = {"type": "parallel", "meters": [f"G{n - 1}" if n > 1 else "H0", f"H{n}"]}
    return meters


@seeded(12)
@given(
    st.sampled_from([DEEPEST_NESTING, DEEPEST_NESTING + 1, 1200]), st.randoms(use_true_random=True)
)
def test_nesting_has_one_limit_in_whatever_order_groups_are_listed(depth, draws):
    tables = list(nested(depth).items())
    tables = draws.choice([tables, tables[::-1], draws.sample(tables, len(tables))])
    if depth <= DEEPEST_NESTING:
        assert len(build_station({"meters": dict(tables)}).meters) == len(tables)
        return
    with pytest.raises(BadKeyError, match="nests too deep") as refusal:
        build_station({"meters": dict(tables)})
    assert refusal.value.path == ("meters", f"G{DEEPEST_NESTING + 1}", "meters")
    assert not refusal.value.others
