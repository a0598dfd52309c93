"""Flow computers, chromatographs, counters and fluids, through a scenario's keys."""

import tomllib
from itertools import pairwise

import pytest

from edge_mlu.errors import InputError
from edge_mlu_sim.devices.modbus import encode
from edge_mlu_sim.scenario.load import build_scenario, load_scenario
from edge_mlu_sim.skid import Skid

GAS = """\
[scenario]
base_pressure = "14.73 psia"
base_temperature = "60 degF"

[fluid]
pressure = "60 bara"
temperature = "10 degC"
composition = { C1 = "90 %", C2 = "7 %", "C6+" = "0.1 %", N2 = "2.9 %" }
changes = [{ start = "100 s", composition = { C1 = "88 %", C2 = "9 %", "C6+" = "0.1 %", N2 = "2.9 %" } }]

[flow]
profile = [{ type = "swing", flow = "4 kg/s", amplitude = "5 %", period = "70 s" }]

[meters.A]
type = "orifice"
pipe_diameter = "102.26 mm"
bore_diameter = "50.8 mm"
standard = "aga-3-1992"
temperature_tap = "downstream"
dp = { unit = "kPa" }
pressure = { unit = "bara" }
temperature = { unit = "degC" }
flow_computer = { unit = "Mscf/d" }
true_standard_volume_flow = { unit = "Mscf/d" }
"""
OIL = """\
[scenario]
base_temperature = "60 degF"

[fluid]
type = "crude"
standard_density = "35 API"
pressure = "150 psig"
temperature = "100 degF"

[flow]
profile = [{ type = "hold", flow = "30 kg/s" }]

[meters.A]
type = "turbine"
volume_flow = { unit = "bbl/h" }
counter = { unit = "bbl", pulses_per_unit = 1000, type = "uint16", start = 65000 }
true_standard_volume_flow = { unit = "bbl/h" }
"""
COMPUTER = 'flow_computer = { unit = "Mscf/d"'
ANALYSIS = """analysis_cycle = "60 s"
composition = { C1 = { unit = "%" }, C2 = { unit = "%" }, "C6+" = { unit = "%" }, N2 = { unit = "%" } }
"""


def run(text, seconds):
    skid = Skid(build_scenario(tomllib.loads(text)))
    return [skid.step(time) for time in range(seconds)]


def deviations(text, seconds=1):
    rows = run(text, seconds)
    return [100 * (r["A.flow_computer"] / r["A.true_standard_volume_flow"] - 1) for r in rows]


def fault(kind, more=""):
    return f'[faults.f]\ntype = "{kind}"\nmeter = "A"\nstart = "5 s"\n{more}\n'


def test_a_right_flow_computer_gives_the_truth_from_a_colder_thermowell():
    assert max(map(abs, deviations(GAS, 120))) < 1e-3
    assert 9.6 < run(GAS, 1)[0]["A.temperature"] < 9.8


@pytest.mark.parametrize(
    ("key", "kind", "keys", "deviation"),
    [
        (
            'bore_error = "0.2 %"',
            "keyed_diameter",
            'diameter = "restriction"\nsize = "0.2 %"',
            0.43,
        ),
        ('pipe_error = "2 %"', "keyed_diameter", 'diameter = "pipe"\nsize = "2 %"', -0.28),
        ('base_pressure = "14.65 psia"', "keyed_base", None, 0.55),
        ('standard = "iso-5167"', "keyed_standard", None, 0.04),
        ('composition = { C1 = "100 %" }', "stale_composition", None, 3.2),
    ],
)
def test_a_setting_is_wrong_from_the_start_or_from_a_time(key, kind, keys, deviation):
    always = deviations(GAS.replace(COMPUTER, f"{COMPUTER}, {key}"), 6)
    later = deviations(GAS + fault(kind, keys or key), 6)
    assert later[5] == always[5] == pytest.approx(deviation, rel=0.2)
    assert abs(later[4]) < 1e-3


def test_a_slow_flow_computer_holds_its_last_figure_or_its_mean():
    live, held, mean = (
        [row["A.flow_computer"] for row in run(GAS.replace(COMPUTER, COMPUTER + keys), 20)]
        for keys in ("", ', refresh = "10 s"', ', refresh = "10 s", averages = true')
    )
    assert held == [live[0]] * 10 + [live[10]] * 10
    assert mean[10:] == pytest.approx([sum(live[1:11]) / 10] * 10)


def test_a_chromatograph_reports_a_cycle_late_and_a_stale_computer_never_hears():
    rows = run(GAS + ANALYSIS, 181)
    assert [rows[time]["A.ethane"] for time in (0, 179, 180)] == pytest.approx([7, 7, 9])
    assert rows[0]["A.hexanes_plus"] == pytest.approx(0.1)
    live, stale = (
        deviations(GAS + ANALYSIS + more, 181) for more in ("", fault("stale_composition"))
    )
    assert abs(live[180]) < 1e-3 < 0.3 < live[179] == stale[179]
    assert stale[180] > 0.3


@pytest.mark.parametrize(("unit", "value"), [("Btu/scf", 1041.7), ("MJ/kg", 52.3)])
def test_energy_is_the_same_from_a_heating_value_of_either_kind(unit, value):
    text = GAS.replace("Mscf/d", "MMBtu/d").replace("true_standard_volume", "true_energy")
    [row] = run(f'{text}heating_value = {{ unit = "{unit}", span_error = "1 %" }}', 1)
    assert row["A.heating_value"] == pytest.approx(1.01 * value, rel=0.005)
    assert row["A.flow_computer"] == pytest.approx(1.01 * row["A.true_energy_flow"], rel=1e-5)


def test_warm_oil_shrinks_to_its_standard_volume():
    [row] = run(OIL + 'flow_computer = { unit = "bbl/h" }', 1)
    assert row["A.true_standard_volume_flow"] / row["A.volume_flow"] == pytest.approx(
        0.9818, abs=1e-4
    )
    assert row["A.flow_computer"] == pytest.approx(row["A.true_standard_volume_flow"])


def test_a_counter_counts_whole_pulses_and_rolls_over_with_its_register():
    rows = run(OIL, 601)
    counts = [row["A.counter"] for row in rows]
    assert counts[0] == 65000 and all(count % 1 == 0 and count < 65536 for count in counts)
    counted = sum((after - before) % 65536 for before, after in pairwise(counts))
    assert counted == pytest.approx(1000 * rows[0]["A.volume_flow"] / 6, abs=1)


def test_a_counter_counts_on_through_a_dip_and_from_zero_after_a_reset():
    healthy, dipped, reset = (
        [row["A.counter"] for row in run(OIL.replace("65000", "100") + more, 9)]
        for more in ("", fault("counter_dip", 'end = "7 s"'), fault("counter_reset"))
    )
    assert dipped == [*healthy[:5], 0, 0, *healthy[7:]]
    assert reset == [*healthy[:5], *(count - healthy[4] for count in healthy[5:])]


def test_the_meter_factor_follows_the_indicated_rate():
    true = run(OIL, 1)[0]["A.volume_flow"]
    shown = run(OIL + 'meter_factor = [["0 bbl/h", 1.02], ["1000 bbl/h", 1]]', 1)[0][
        "A.volume_flow"
    ]
    assert true / shown == pytest.approx(1.02 - 0.02 * shown / 1000)


def test_only_a_bidirectional_head_reads_reverse_flow():
    text = OIL.replace('"30 kg/s"', '"-30 kg/s"') + "bidirectional = true\n"
    row = run(text + '[meters.B]\ntype = "coriolis"\nmass_flow = { unit = "kg/s" }', 3)[2]
    assert row["A.volume_flow"] < 0
    assert (row["A.true_flow"], row["A.counter"], row["B.mass_flow"]) == (-30, 65000, 0)
    assert encode(-2, "int32", "ABCD") == [0xFFFF, 0xFFFE]


WET = 'wet_gas = { liquid_density = "800 kg/m3", liquid_to_gas = 0.2 }\n'


def test_declared_liquid_can_be_read_and_the_flow_computer_ignores_it():
    text = GAS + WET + "liquid_to_gas = {}"
    assert run(text, 1)[0]["A.liquid_to_gas"] == 0.2
    assert 3 < deviations(text)[0] < 12


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GAS.replace('"orifice"', '"venturi"'), ["meters.A.standard", "flange taps"]),
        (
            GAS.replace(COMPUTER, 'flow_computer = { unit = "m"'),
            ["flow_computer.unit", "kg/s, Sm3/h"],
        ),
        (GAS.replace('C2 = "9 %"', 'C2 = "19 %"'), ["change 1.composition", "add up to 110"]),
        (GAS.replace('C2 = "7 %"', 'methane = "7 %"'), ["composition.methane", "twice"]),
        (GAS + 'analysis_cycle = "4 min"', ["analysis_cycle", "no composition"]),
        (GAS + "liquid_to_gas = {}", ["liquid_to_gas", "Add a wet_gas"]),
        (GAS + WET.replace("800", "8"), ["wet_gas.liquid_density", "no denser"]),
        (
            GAS.replace('"orifice"', '"nozzle"').replace("aga-3-1992", "iso-5167") + WET,
            ["only orifices"],
        ),
        (GAS + fault("counter_reset"), ["faults.f.meter", "no counter"]),
        (GAS + fault("keyed_base"), ["faults.f", "another base_pressure"]),
        (OIL + fault("stale_composition"), ["faults.f.meter", "no flow_computer"]),
        (OIL.replace("35 API", "150 API"), ["fluid.standard_density", "610.6 to 1163.5"]),
        (OIL.replace("100 degF", "400 degF"), ["fluid.type", "150 degC"]),
        (
            OIL.replace('"crude"\nstandard_density = "35 API"', '"steam"'),
            ["fluid.type", "not steam"],
        ),
        (OIL + 'speed_of_sound = { unit = "m/s" }', ["meters.A.speed_of_sound", "to [fluid]"]),
        (OIL.replace("start = 65000", "rollover = 1e6"), ["counter.rollover", "wider type"]),
        (OIL.replace("65000", "66000"), ["counter.start", "below that"]),
        (OIL + 'meter_factor = [["2 bbl/h", 1], ["1 bbl/h", 1]]', ["meter_factor", "do not rise"]),
        (OIL.replace('"30 kg/s"', '"-30 kg/s"'), ["segment 1.flow", "bidirectional = true"]),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_a_mistake_is_given_with_its_place_and_mend(tmp_path, text, words):
    (tmp_path / "skid.toml").write_text(text)
    with pytest.raises(InputError) as raised:
        load_scenario(tmp_path / "skid.toml")
    for word in words:
        assert word in str(raised.value)
