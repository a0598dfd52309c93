"""What `check` warns of in a valid file, and what it leaves alone."""

import math
import re
import tomllib

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from edge_mlu.cli.check_report import print_check
from edge_mlu.config import review
from edge_mlu.config.idle_keys import idle_keys
from edge_mlu.config.load import build_station
from edge_mlu.config.mistakes import BadKeyError
from edge_mlu.config.shared_places import clashes
from tests.support.seeded import seeded
from tests.support.stations import ROOT, head, scan_once

TABLES = tomllib.loads((ROOT / "edge_mlu/config/sample.toml").read_text())
FT101 = TABLES["meters"]["FT101"]
PLC = {"protocol": "opcua", "address": "opc.tcp://127.0.0.1:4841"}
DEVICES = TABLES["devices"] | {"again": TABLES["devices"]["fc1"], "plc": PLC}


def station(**meters):
    return build_station({"devices": DEVICES, "meters": meters})


def shared(**meters):
    return [clash.text for clash in clashes(station(**meters))]


@seeded(60)
@given(st.integers(0, 14), st.sampled_from(["fc1", "again"]), st.sampled_from(["holding", "input"]))
def test_a_second_run_is_warned_of_exactly_where_its_registers_meet_the_firsts(at, device, table):
    flow = {"device": device, "register": at, "table": table, "unit": "t/h", "uncertainty": "1 %"}
    found = shared(A=FT101, B={"type": "coriolis", "mass_flow": flow})
    taken = {name: entry["register"] for name, entry in FT101.items() if "register" in str(entry)}
    met = {name for name, first in taken.items() if abs(first - at) < 2 and table == "holding"}
    assert {re.match(r"B.mass_flow and A.(\w+) ", text)[1] for text in found} == met


def test_runs_may_share_their_fluid_but_not_their_dps():
    pasted = shared(A=FT101, B=FT101)
    assert [text.split()[0] for text in pasted] == ["B.dp", "B.dp_recovered", "B.dp_loss"]
    own = {name: {"register": 100 + FT101[name]["register"]} for name in FT101 if "dp" in name}
    assert shared(A=FT101, B={"like": "A", **own}) == []
    in_psi = FT101["pressure"] | {"unit": "psia"}
    assert '"psia"' in shared(A=FT101, B={"like": "A", **own, "pressure": in_psi})[0]
    assert "byte order" in shared(A=FT101, B={"like": "A", **own, "pressure": {"scale": 0.1}})[0]


@pytest.mark.parametrize(
    "places",
    [
        [{"column": "FT1"}, {"column": "ft1"}],
        [{"device": "plc", "node": "ns=2;s=FT1"}, {"device": "plc", "node": "ns=2;s=FT1"}],
    ],
)
def test_a_column_or_a_node_is_a_place_too(places):
    meters = {f"M{n}": head("1 %") for n in range(2)}
    for table, place in zip(meters.values(), places, strict=True):
        table["mass_flow"] |= place
    assert len(shared(**meters)) == 1


def test_signals_may_share_a_word():
    word = {"device": "fc1", "register": 20}
    assert shared(A=FT101 | {"shut_in": word | {"bit": 0}, "maintenance": word | {"bit": 1}}) == []


ORIFICE = {"type": "orifice", "bore_diameter": "50 mm", "pipe_diameter": "100 mm"}
ORIFICE |= {"dp": {"unit": "kPa", "uncertainty": "0.2 %"}}
TURBINE = {"type": "turbine", "volume_flow": {"unit": "m3/h", "uncertainty": "0.2 %"}}
# Two values of each key, of which the first is the meter's.
FLUID = {
    "density": ("40 kg/m3", "41 kg/m3"),
    "standard_density": ("0.8 kg/m3", "0.81 kg/m3"),
    "pressure": ("50 bara", "52 bara"),
    "temperature": ("25 degC", "45 degC"),
    "viscosity": ("0.012 cP", "0.02 cP"),
    "composition": ({"methane": 1}, {"methane": 0.9, "ethane": 0.1}),
}
OF_ORIFICE = FLUID | {
    "expansibility": (0.99, 0.98),
    "isentropic_exponent": (1.3, 1.4),
    "discharge_coefficient": (0.6, 0.61),
    "element_expansion": ("16e-6 1/K", "11e-6 1/K"),
    "diameter_temperature": ("20 degC", "15 degC"),
    "pressure_tap": ("upstream", "downstream"),
}
OF_TURBINE = FLUID | {
    "pipe_diameter": ("100 mm", "90 mm"),
    "meter_factor": ({"curve": [[1e3, 0.99], [1e8, 1.01]]}, 1.02),
    "loss_coefficient": (0.4, 0.5),
}


def figures(table):
    result = scan_once(table, dp=50, volume_flow=300)
    names = ("flow", "flow_uncertainty", "standard_volume_flow", "energy_flow")
    return [None if math.isnan(x := getattr(result, name)) else x for name in names]


@seeded(60)
@given(
    st.sampled_from([(ORIFICE, OF_ORIFICE), (TURBINE, OF_TURBINE)]),
    st.randoms(use_true_random=True),
)
def test_a_key_is_called_idle_exactly_if_another_value_changes_no_result(kind, draws):
    base, choices = kind
    keys = [key for key in choices if draws.random() < 0.65]
    table = base | {key: choices[key][0] for key in keys}
    try:
        called = dict(idle_keys(station(M=table).meters["M"]))
    except BadKeyError:
        assume(False)
    unmoved = {key for key in keys if figures(table | {key: choices[key][1]}) == figures(table)}
    assert set(called) == unmoved


def warned(**keys):
    return " ".join(review.warnings(station(M=FT101 | keys).meters["M"]))


@pytest.mark.parametrize(
    ("temperature", "said"),
    [
        ("120 degC", "0.32 % low"),
        ({"unit": "degF", "typical": 482}, "250 °C"),
        ({"unit": "degC", "valid": [-170, -150]}, "0.58 % high"),
        ({"unit": "degC", "span": "400 degC"}, "top of the temperature's span"),
    ],
)
def test_a_meter_far_from_where_it_was_measured_needs_its_expansion(temperature, said):
    assert said in warned(temperature=temperature)
    for stated in ("16e-6 1/K", "0 1/K"):
        assert "thermal expansion is stated. At" not in warned(
            temperature=temperature, element_expansion=stated
        )
    assert "No thermal" not in warned(temperature="35 degC")


def test_what_a_constant_has_no_use_for_is_named():
    said = warned(viscosity={"value": "0.0137 cP", "unit": "Pa*s", "damping": "1 s"})
    assert re.findall(r"viscosity\.(\w+) does not change", said) == ["damping", "unit"]


def coefficients(*percents):
    names = {
        "discharge_coefficient": 0.605,
        "recovery_coefficient": 1.162,
        "loss_coefficient": 0.178,
    }
    pairs = zip(names.items(), percents, strict=True)
    return {name: {"value": value, "uncertainty": f"{p} %"} for (name, value), p in pairs}


def test_coefficients_of_one_certificate_share_the_rig():
    assert "calibration_uncertainty" in warned(**coefficients(0.3, 0.3, 0.3))
    assert "calibration_uncertainty" in warned(**coefficients(0.31, 0.4, 0.35))
    assert "calibration_uncertainty" not in warned(**coefficients(0.5, 1.5, 1))
    for share in ("0.25 %", "0 %"):
        assert "certificate" not in warned(
            **coefficients(0.3, 0.3, 0.3), calibration_uncertainty=share
        )


def test_a_device_that_nothing_uses_is_named():
    assert [text.split('"')[1] for text in review.station_warnings(station(M=FT101))] == [
        "again",
        "plc",
    ]


def test_check_stays_short_for_200_meters(capsys):
    def printed(config, *chosen):
        print_check(config, chosen)
        return capsys.readouterr().out

    likes = {f"R{n}": {"like": "R0", "register_offset": 20 * n} for n in range(1, 200)}
    alike = printed(station(R0=FT101, **likes))
    assert "R1, R2, R3, R4, R5 and 194 more" in alike
    assert len(alike.splitlines()) < 40
    for n, table in enumerate(likes.values()):
        table["bore_diameter"] = f"{40 + n % 12} mm"
    config = station(R0=FT101, **likes)
    unlike = printed(config)
    assert len(unlike.splitlines()) < 30
    assert unlike.count("No uncertainty is stated for bore_diameter") == 1
    assert printed(config, "R77").startswith("R77: orifice, redundancy 2")
