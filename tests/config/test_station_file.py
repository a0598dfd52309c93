import copy
import re
import tomllib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from edge_mlu.config.load import build_station, load_station
from edge_mlu.config.tables import BadKeyError
from edge_mlu.errors import InputError
from edge_mlu.station.station import Station
from tests.support.stations import ROOT

SAMPLE = (ROOT / "edge_mlu/config/sample.toml").read_text()
FUZZ = settings(
    derandomize=True, max_examples=300, deadline=None, suppress_health_check=list(HealthCheck)
)


def refusal(tmp_path, text):
    path = tmp_path / "station.toml"
    path.write_text(text)
    with pytest.raises(InputError) as caught:
        load_station(path)
    return str(caught.value)


@pytest.mark.parametrize(
    ("good", "bad", "key", "mend"),
    [
        ('taps = "flange"', 'tapps = "flange"', "meters.FT101.tapps", 'Did you mean "taps"?'),
        ('taps = "flange"', 'taps = "pipe"', "meters.FT101.taps", '"flange", "corner" or "D"'),
        ('type = "orifice"', 'type = "orifise"', "meters.FT101.type", 'Did you mean "orifice"?'),
        ('scan = "1 s"', "scan = 1", "station.scan", 'like "1 s"'),
        ('scan = "1 s"', 'scan = "1 kg"', "station.scan", "not a unit of time"),
        ('"50.8 mm"', '"150.8 mm"', "meters.FT101.bore_diameter", "does not fit in the pipe"),
        ('"50.8 mm"', '"50,8 mm"', "meters.FT101.bore_diameter.value", "decimal point"),
        ('"50.8 mm"', '"-50.8 mm"', "meters.FT101.bore_diameter", "not possible"),
        (
            'register = 0, unit = "kPa"',
            'register = 0, unit = "kg/s"',
            "meters.FT101.dp.unit",
            "kPa, Pa",
        ),
        ('register = 0, unit = "kPa"', "register = 0", "meters.FT101.dp", 'unit = "kPa"'),
        (
            '"fc1", register = 2',
            '"fc2", register = 2',
            "meters.FT101.dp_recovered.device",
            '"fc1"?',
        ),
        ('span = "25 kPa"', 'spam = "25 kPa"', "meters.FT101.dp_recovered.spam", '"span"?'),
        ('span = "25 kPa", ', "", "meters.FT101.dp_recovered.zero_uncertainty", "needs the span"),
        ('"75 kPa", uncertainty = "0.2 %"', '"75 kPa"', "meters.FT101.dp_loss", "no uncertainty"),
        ('unit = "bara"', 'unit = "barg"', "meters.FT101.pressure.unit", "atmospheric_pressure"),
        (
            'viscosity = "0.0137 cP"',
            'temperature = { value = "20 degC", uncertainty = "1 %" }',
            "meters.FT101.temperature.uncertainty",
            '"0.2 K"',
        ),
    ],
)
def test_a_mistake_names_its_line_key_and_mend(tmp_path, good, bad, key, mend):
    line = SAMPLE[: SAMPLE.index(good)].count("\n") + 1
    message = refusal(tmp_path, SAMPLE.replace(good, bad, 1))
    assert f"station.toml, line {line}: {key}: " in message
    assert mend in message


@pytest.mark.parametrize(
    ("dropped", "mend"),
    [
        ("viscosity", "viscosity"),
        ("pressure", "1 for a liquid"),
        ("isentropic_exponent", "isentropic_exponent"),
        ("density", "composition"),
        ("dp", '"dp"'),
    ],
)
def test_nothing_needed_has_a_silent_default(tmp_path, dropped, mend):
    assert mend in refusal(tmp_path, re.sub(rf"(?m)^{dropped} = .*$", "", SAMPLE))


@pytest.mark.parametrize(
    ("extra", "mend"),
    [
        ('[meters.R]\ntype = "series"\nmeters = ["FT101", "FT102"]', '"FT101"?'),
        ('[meters.R]\ntype = "series"\nmeters = ["FT101", "FT101"]', "count twice"),
        ('[meters.R]\ntype = "parallel"\nmeters = ["FT101", "R"]', "contain itself"),
        ('[meters.ft101]\ntype = "turbine"', "letter case"),
        (
            '[meters.H]\ntype = "turbine"\nslot = 0\nmass_flow = { unit = "t/h", uncertainty = "1 %" }',
            "Slot 0 is taken",
        ),
        (
            '[meters.H]\ntype = "turbine"\nvolume_flow = { unit = "m3/h", uncertainty = "1 %" }',
            "no density",
        ),
        ('[meters.FT101.composition]\nmethane = "80 %"', "sum to 0.8"),
        ('[meters.FT101.composition]\nhexan = "100 %"', '"n_hexane"?'),
        ("[meters.FT101]", "not valid TOML"),
    ],
)
def test_meters_must_fit_together(tmp_path, extra, mend):
    assert mend in refusal(tmp_path, SAMPLE + "\n" + extra)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_saved_on_windows_loads(tmp_path, encoding):
    path = tmp_path / "station.toml"
    text = SAMPLE.replace("skid-1", "Kårstø").replace(
        'viscosity = "', 'temperature = "20 °C"\nviscosity = "'
    )
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    config = load_station(path)
    assert config.settings.name == "Kårstø"
    assert config.meters["FT101"].inputs["temperature"].value == pytest.approx(293.15)


@FUZZ
@given(
    st.binary(max_size=200)
    | st.builds(
        lambda at, junk: SAMPLE.encode()[:at] + junk + SAMPLE.encode()[at + 3 :],
        st.integers(0, len(SAMPLE)),
        st.binary(max_size=4),
    )
)
def test_any_bytes_load_or_are_refused(tmp_path, content):
    path = tmp_path / "station.toml"
    path.write_bytes(content)
    try:
        assert load_station(path).meters
    except InputError as error:
        assert str(error).startswith(str(path))


def _paths(table, prefix=()):
    for key, value in table.items():
        yield (*prefix, key)
        if isinstance(value, dict):
            yield from _paths(value, (*prefix, key))


TABLES = tomllib.loads(SAMPLE)
OPTIONAL = "slot alarms limits low_flow_cutoff composition shape third_tap_distance pipe_expansion loss_coefficient expansibility calibration_uncertainty dp_low_range smallest_change"
PLACES = [
    *_paths(TABLES),
    *(("meters", "FT101", key) for key in OPTIONAL.split()),
    ("station", "price"),
    ("station", "units"),
]
QUANTITY = st.builds(
    "{} {}".format,
    st.floats() | st.integers(),
    st.sampled_from(["mm", "%", "kPa", "s", "barg", "% of span", "1/K", "", "m**9**9**9"]),
)
SCALAR = st.booleans() | st.integers() | st.floats() | st.text(max_size=12) | QUANTITY | st.dates()
KEYS = st.sampled_from(["value", "unit", "curve", "uncertainty", "span", "methane", "per", "x"])
VALUE = st.recursive(
    SCALAR,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)


@settings(FUZZ, max_examples=1000)
@given(st.sampled_from(PLACES), VALUE)
def test_any_value_at_any_key_runs_or_is_refused(place, value):
    tables = table = copy.deepcopy(TABLES)
    for key in place[:-1]:
        table = table[key]
    table[place[-1]] = value
    try:
        station = Station(build_station(tables))
    except BadKeyError as error:
        assert str(error).endswith((".", "?"))
    else:
        readings = {entry.key: 20.0 for entry in station.config.read_inputs}
        assert len(station.scan(0.0, readings).values) == len(station.tags)
