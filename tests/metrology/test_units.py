"""Every unit against a published factor, and against pint where pint means the same.

python -m tests.metrology.test_units   rewrites the table in docs/units.md
"""

import contextlib
import re

import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge_mlu.metrology import units
from edge_mlu.metrology.units import table
from edge_mlu.metrology.units.dimensions import Conditions
from edge_mlu.metrology.units.rare import RARE
from edge_mlu.metrology.units.spelling import DoubtfulUnitError, meanings_of
from tests.support.stations import ROOT

FT3, BBL, LB, GAL = 2.831685e-2, 1.589873e-1, 4.535924e-1, 3.785412e-3
# NIST SP 811, appendix B.8, to its seven digits; and multiples of those, by their definitions.
PUBLISHED = {
    **{"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in": 2.54e-2, "ft": 3.048e-1},
    **{"yd": 9.144e-1, "thou": 2.54e-5, "mile": 1.609344e3},
    **{"s": 1, "ms": 1e-3, "min": 60, "h": 3.6e3, "d": 8.64e4, "wk": 604800, "fortnight": 1209600},
    **{"month": 2629800, "y": 31557600},  # the Julian year, and a twelfth of it
    **{"K": 1, "degC": 1, "degF": 5.555556e-1, "degR": 5.555556e-1},
    **{"Pa": 1, "hPa": 1e2, "kPa": 1e3, "MPa": 1e6, "mPa": 1e-3, "bar": 1e5, "mbar": 1e2},
    **{"psi": 6.894757e3, "psf": 4.788026e1, "ksi": 6.894757e6, "kg/cm2": 9.80665e4},
    **{"atm": 1.01325e5, "torr": 1.333224e2},
    **{"kg": 1, "g": 1e-3, "mg": 1e-6, "t": 1e3, "kt": 1e6, "Mt": 1e9, "lb": LB, "klb": 1e3 * LB},
    **{"MMlb": 1e6 * LB, "oz": 2.834952e-2, "stone": 6.350293, "cwt": 4.535924e1},
    **{"grain": 6.479891e-5, "slug": 1.459390e1, "short ton": 9.071847e2, "long ton": 1.016047e3},
    **{"m3": 1, "km3": 1e3, "MMm3": 1e6, "L": 1e-3, "kL": 1, "ML": 1e3, "mL": 1e-6, "mm3": 1e-9},
    **{"ft3": FT3, "kcf": 1e3 * FT3, "bbl": BBL, "kbbl": 1e3 * BBL, "MMbbl": 1e6 * BBL},
    **{"gal": GAL, "kgal": 1e3 * GAL, "qt": 9.463529e-4, "pt": 4.731765e-4, "floz": 2.957353e-5},
    **{"acre foot": 1.233489e3, "imp gal": 4.54609e-3},
    **{"am3": 1, "kam3": 1e3, "acf": FT3, "Macf": 1e3 * FT3, "MMacf": 1e6 * FT3},
    **{"Sm3": 1, "kSm3": 1e3, "MMSm3": 1e6, "SL": 1e-3, "scf": FT3, "Mscf": 1e3 * FT3},
    **{"MMscf": 1e6 * FT3, "Bscf": 1e9 * FT3, "stb": BBL, "Mstb": 1e3 * BBL, "MMstb": 1e6 * BBL},
    **{"e3m3": 1e3, "e6m3": 1e6, "bcm": 1e9, "Mcf": 1e3 * FT3, "MMcf": 1e6 * FT3, "Bcf": 1e9 * FT3},
    **{"Nm3": 1, "kNm3": 1e3, "MMNm3": 1e6, "NL": 1e-3},
    **{"Pa*s": 1, "cP": 1e-3, "P": 0.1, "reyn": 6.894757e3, "cSt": 1e-6, "St": 1e-4},
    **{"N": 1, "dyn": 1e-5, "kgf": 9.80665, "gf": 9.80665e-3, "lbf": 4.448222},
    **{"ozf": 2.780139e-1, "kip": 4.448222e3},
    **{"J": 1, "kJ": 1e3, "MJ": 1e6, "GJ": 1e9, "TJ": 1e12, "PJ": 1e15, "Wh": 3.6e3, "kWh": 3.6e6},
    **{"MWh": 3.6e9, "GWh": 3.6e12, "kcal": 4.1868e3, "Mcal": 4.1868e6, "Gcal": 4.1868e9},
    **{"Btu": 1.055056e3, "kBtu": 1.055056e6, "therm": 1.055056e8, "MMBtu": 1.055056e9},
    **{"W": 1, "kW": 1e3, "MW": 1e6, "GW": 1e9},
}
# Pa for an inch of each: NIST SP 811 again, and for water at 68 °F ISA RP2.1.
PER_INCH = {
    **{"H2O": 249.0889, "H2O_4C": 249.082, "H2O_60F": 248.84, "H2O_68F": 248.642},
    **{"Hg": 3386.389, "Hg_60F": 3376.85},
}
INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "m": 1 / 0.0254, "in": 1, "ft": 12}
ROWS = [row for rows in table.TABLE.values() for row in rows]


def symbol(row):
    return row.spellings[0].removeprefix("=")


def sizes(text):
    return [float(meaning.size) for meaning in meanings_of(text)]


def test_every_spelling_of_every_unit_has_the_published_size():
    assert {symbol(row) for row in ROWS} == set(PUBLISHED)
    for row in ROWS:
        for spelling in row.spellings:
            name = spelling.removeprefix("=")
            meant = [m for m in meanings_of(name) if m.powers == row.powers]
            assert float(meant[0].size) == pytest.approx(PUBLISHED[symbol(row)], rel=5e-7), name
            assert meant[0].conditions == row.conditions


def test_every_column_of_liquid_has_the_published_size():
    for row in table.COLUMNS:
        height, liquid = re.fullmatch(r"(mm|cm|m|in|ft)(?:ch_)?(H.*)", symbol(row)).groups()
        liquid = "H2O_60F" if symbol(row) == "inH2O" else liquid
        for spelling in row.spellings:
            size = units.parse_unit(spelling.removeprefix("="), units.DP).scale
            if spelling == "inchesH2O":
                continue  # in just this letter case it is pint's, which has a row of its own
            assert size == pytest.approx(INCHES[height] * PER_INCH[liquid], rel=2e-6), spelling


def test_no_other_letter_case_changes_a_size():
    for row in ROWS:
        for name in (each for each in row.spellings if not each.startswith("=")):
            for other in (name.upper(), name.lower(), name.title()):
                with contextlib.suppress(DoubtfulUnitError):
                    assert other == "Mt" or float(row.size) in sizes(other), other


DAY, HOUR = 86400, 3600
STANDARD, LINE = units.STANDARD_VOLUME_FLOW, units.VOLUME_FLOW
TRADE = [
    (STANDARD, 1e3 * FT3 / DAY, "MCF/day|MCFD|mcfd|Mscfd|MSCF/D|Mcfpd|M scf/d|1000 scf/d"),
    (STANDARD, 1e6 * FT3 / DAY, "MMcf/d|MMSCFD|mmscf per day|million standard cubic feet per day"),
    (STANDARD, 1e3 / DAY, "e3m3/d|E3M3/D|10³m³/d|10^3 m3/d|kSm3/d|1000 Sm3/d|e3m3d"),
    (STANDARD, 1 / HOUR, "Sm3/h|SM3/HR|Sm³/h|scmh|CMH|std m3/h|m3/h|m^3 / hour"),
    (STANDARD, FT3 / HOUR, "scfh|SCFH|scf/hr"),
    (LINE, FT3 / HOUR, "acfh|ACFH|cfh|ft3/h|cubic feet per hour|cu ft/hr"),
    (LINE, 1e3 * FT3 / DAY, "Macf/d|actual MCF/d"),
    (LINE, BBL / DAY, "bpd|BPD|bopd|b/d|barrels/day|BBLS/DAY|barrels per day"),
    (LINE, 1e3 * BBL / DAY, "kbbl/d|kbpd|kb/d|thousand barrels per day"),
    (LINE, GAL / 60, "gpm|GPM|gal/min|gallons/minute|USGPM"),
    (LINE, 1e3 / DAY, "km3/d|dam3/d|ML/d"),
    (units.MASS_FLOW, 1e3 / HOUR, "t/h|T/H|te/hr|tonnes/hour|mt/h|MT/H|metric tons per hour"),
    (units.MASS_FLOW, 1e3 * LB / HOUR, "klb/h|KPPH|klbs/hr"),
    (units.MASS_FLOW, 1 / HOUR, "kg/h|Kg/Hr|kgs/hr.|kg·h⁻¹|kg h-1"),
    (units.ENERGY_FLOW, 1.055056e9 / DAY, "MMBtu/d|mmbtu/day|Dth/d|dekatherms per day"),
    (units.HEATING_VALUE, 3.725895e4, "Btu/scf|BTU/SCF|Btu/ft3|btu/cf|MMBtu/MMscf"),
    (units.HEATING_VALUE, 1e6, "MJ/Sm3|MJ/m3|MJ/m³|GJ/e3m3"),
    (units.SPEED, 0.3048, "ft/s|ft/sec|feet per second"),
    (units.DP, 6894.757, "psid|PSID|psi|lb/in2|lbf/in²|psi(d)"),
    (units.DP, 248.84, 'inWC|INWC|in. w.c.|"H2O|inH2O|IN H2O|inches of water|inH2O @ 60°F'),
    (units.DP, 248.642, "inH2O_68F|inH2O(68F)|in H2O at 68 °F|inWC@20C"),
    (units.DP, 100, "mbar|MBAR|Mbar|millibars|hPa"),
    (units.PRESSURE, 98066.5, "kg/cm2|KG/CM2|kgf/cm²|kg/cm2a|ata"),
    (units.DENSITY, 16.01846, "lb/ft3|LB/FT3|lbm/cf|lbs/cu ft|lb/acf"),
    (units.STANDARD_DENSITY, 16.01846, "lb/scf|lb/ft3"),
    (units.VISCOSITY, 1e-3, "cP|CP|cps|mPa s|MPA.S|mPa·s|centipoise"),
    (units.VISCOSITY, 1, "Pa*s|Pa-s|kg/(m·s)|kg/m.s|kg/m/s|N/m2*s|N s/m2"),
    (units.KINEMATIC_VISCOSITY, 1e-6, "cSt|CST|mm2/s|centistokes"),
    (units.EXPANSION, 1.8, "1/degF|/°F|in/in/degF|1/degR"),
    (units.FRACTION, 0.01, "%|mol%|MOL %|mole percent"),
]


@pytest.mark.parametrize(("dimension", "size", "spellings"), TRADE, ids=[t[2][:12] for t in TRADE])
def test_the_trades_spellings(dimension, size, spellings):
    for spelling in spellings.split("|"):
        assert units.parse_unit(spelling, dimension).scale == pytest.approx(size, rel=5e-7), (
            spelling
        )


@pytest.mark.parametrize(
    ("spellings", "dimension", "si"),
    [
        ("1 barg|1 BARG|1 bar(g)|100 kPa g|0.1 MPaG|1 bar gauge", units.PRESSURE, 2e5),
        ("1 bara|1 bar abs|100 kPa(a)|1bar", units.PRESSURE, 1e5),
        ("212 degF|212 F|212 Deg. F|100 °C|100 ℃|100 degrees Celsius", units.TEMPERATURE, 373.15),
        ("-40 °C|−40 ºF|419.67 degR", units.TEMPERATURE, 233.15),
    ],
)
def test_units_with_a_zero_of_their_own(spellings, dimension, si):
    for written in spellings.split("|"):
        assert units.parse_quantity(written, dimension, atmosphere=1e5) == pytest.approx(si), (
            written
        )


def test_an_uncertainty_of_temperature_takes_no_offset():
    assert units.parse_quantity("0.9 degF", units.TEMPERATURE, difference=True) == pytest.approx(
        0.5
    )


@pytest.fixture(scope="module")
def by_pint():
    registry = pint.UnitRegistry()

    def size(text, dimension):
        source, target = (re.sub(r"(?<=[a-z])([23])\b", r"**\1", t) for t in (text, dimension.si))
        return registry.Quantity(f"1*{source}").to(target).magnitude

    return size


AS_PINT = {
    units.LENGTH: "m mm cm um µm km meter metres millimeter micron in inch inches ft feet yd thou",
    units.TIME: "s ms us sec seconds min minutes hr hour hours day days week month year yr a",
    units.DP: "Pa hPa kPa MPa GPa mPa pascals kilopascal bar mbar kbar millibar psi kpsi ksi atm "
    "torr mmHg inHg cmH2O mH2O ftH2O inch_H2O inch_H2O_60F inch_H2O_4C N/m2 kN/m2 N/mm2 kgf/cm2 "
    "lbf/in2 lbf/ft2 dyn/cm2 at",
    units.MASS_FLOW: "kg/s g/min kilogram/hour tonne/day metric_ton/hr Mg/hr Mt/year lb/s klb/hr "
    "pounds/minute short_ton/day long_ton/day oz/s slug/s",
    units.VOLUME_FLOW: "m3/s l/s L/min liter/hour hl/hr ML/day ml/min cc/s dm3/s cm3/s mm3/s ft3/s "
    "in3/s cubic_foot/minute cu_ft/hr gal/min gallons/hr imperial_gallon/min oil_barrel/day",
    units.DENSITY: "kg/m3 g/cm3 g/cc g/ml kg/l g/L t/m3 mg/l lb/ft3 lb/gal lb/in3 slug/ft3",
    units.VISCOSITY: "cP P mP uP poise centipoise micropoise Pa*s mPa*s uPa*s lb/ft/s lb/ft/hr "
    "lbf*s/ft2 N*s/m2 kg/m/s reyn",
}


@pytest.mark.parametrize("dimension", AS_PINT, ids=lambda dimension: dimension.name)
def test_what_pint_reads_rightly_has_its_size(by_pint, dimension):
    for text in AS_PINT[dimension].split():
        size = units.parse_unit(text, dimension).scale
        assert size == pytest.approx(by_pint(text, dimension), rel=1e-15), text


def test_what_old_stores_hash_whole_is_the_same_to_the_last_bit():
    lengths = {"mm": 0.001, "um": 1e-6, "in": 0.0254, "ft": 0.30479999999999996}
    expansions = {"1/degF": 1.7999999999999998, "ppm/degF": 1.7999999999999997e-06, "ppm/K": 1e-6}
    for dimension, held in ((units.LENGTH, lengths), (units.EXPANSION, expansions)):
        assert {text: units.parse_unit(text, dimension).scale for text in held} == held
    assert units.parse_unit("degF", units.TEMPERATURE) == units.Unit(5 / 9, 459.67 * 5 / 9)


@pytest.mark.parametrize(
    "written",
    [
        "Mlb/h",
        "MLB/HR",
        "Mm3/d",
        "MM3/D",
        "mm3/d",
        "MSm3/d",
        "mscmd",
        "mcm/d",
        "Mbbl/d",
        "mbpd",
        "tons/h",
        "tph",
        "Mt/h",
        "mtpa",
        "Mgal/d",
    ],
)
def test_a_unit_of_two_meanings_is_refused_with_both(written):
    with pytest.raises(DoubtfulUnitError, match=r"it can be .* or .*Write") as refusal:
        units.parse_unit(written, units.MASS_FLOW)
    meant = [sizes(choice)[0] for choice in refusal.value.choices]
    assert len(set(meant)) == len(meant) >= 2


@pytest.mark.parametrize(
    ("written", "dimension", "said"),
    [
        ("1 Mscf/d", units.VOLUME_FLOW, '"standard_volume_flow"'),
        ("1 Nm3/h", units.VOLUME_FLOW, '"standard_volume_flow"'),
        ("1 MCFD", units.VOLUME_FLOW, 'by custom.*"actual MCFD"'),
        ("1 acfh", units.STANDARD_VOLUME_FLOW, "at line conditions"),
        ("1 acf", units.STANDARD_VOLUME, "at line conditions"),
        ("1 kg/Sm3", units.DENSITY, '"standard_density"'),
        ("1 lb/acf", units.STANDARD_DENSITY, "at line conditions"),
        ("1 Nm3", units.VOLUME, "0 °C"),
        ("1 barg", units.DP, "not a unit of differential"),
        ("1 psid", units.PRESSURE, "not a unit of pressure"),
        ("1 m3/h", units.MASS_FLOW, "but of volume flow"),
        ("1 wt%", units.FRACTION, "not a unit of mole fraction"),
        ("1 m s", units.TIME, "not a unit"),
        ("1 000 m3/h", units.VOLUME_FLOW, "not a unit"),
        ("nan m", units.LENGTH, "not a number"),
        ("1 m**9**9**9", units.LENGTH, "not a unit"),
    ],
)
def test_a_unit_of_another_kind_is_refused(written, dimension, said):
    with pytest.raises(ValueError, match=said):
        units.parse_quantity(written, dimension)


PIECES = [
    *"/*.-^() 123e",
    "10^3",
    " per ",
    "cubic ",
    "std ",
    "k",
    "M",
    "p",
    "d",
    "g",
    "s",
    *PUBLISHED,
]


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=8).map("".join))
def test_any_text_is_a_positive_size_or_is_refused(text):
    for dimension in (units.DP, units.MASS_FLOW, units.STANDARD_VOLUME_FLOW):
        with contextlib.suppress(ValueError):
            assert 0 < units.parse_unit(text, dimension, normal_volume=1.0).scale < float("inf")


SI = {
    **{each.powers: each.si for each in (units.LENGTH, units.TIME, units.TEMPERATURE, units.DP)},
    **{each.powers: each.si for each in (units.MASS, units.VOLUME, units.KINEMATIC_VISCOSITY)},
    **{each.powers: each.si for each in (units.ENERGY, units.ENERGY_FLOW)},
    units.VISCOSITY.powers: "Pa·s",
}


def listing():
    def shown(spelling):
        return f"`{spelling.removeprefix('=')}`{'†' * spelling.startswith('=')}"

    lines = ["| kind | unit | also | size |", "| --- | --- | --- | --- |"]
    for kind, rows in table.TABLE.items():
        for row in rows:
            first, *others = map(shown, row.spellings)
            first += "‡" * (row.conditions is Conditions.BASE_BY_CUSTOM)
            size = f"{float(row.size):.10g} {SI.get(row.powers, 'N')}"
            lines.append(
                f"| {kind if row is rows[0] else ''} | {first} | {', '.join(others)} | {size} |"
            )
    lines += ["", "| column of liquid | Pa |", "| --- | --- |"]
    lines += [f"| {shown(row.spellings[0])} | {float(row.size):.10g} |" for row in table.COLUMNS]
    lines += ["", "| refused | write |", "| --- | --- |"]
    for doubt in table.DOUBTS:
        choices = " or ".join(f"`{unit}` ({words})" for words, unit in doubt.meanings)
        lines.append(f"| {', '.join(map(shown, doubt.spellings))} | {choices} |")
    for (name, times), meanings in table.DOUBTFUL_RATES.items():
        choices = " or ".join(f"`{unit}` ({words})" for words, unit in meanings)
        lines.append(f"| {', '.join(f'`{name}/{time}`' for time in times)} | {choices} |")
    return "\n".join(lines) + "\n"


PAGE = ROOT / "docs" / "units.md"


def test_the_manual_lists_the_table():
    assert PAGE.read_text(encoding="utf-8").endswith(listing())


if __name__ == "__main__":
    prose = PAGE.read_text(encoding="utf-8").partition("| kind | unit |")[0]
    PAGE.write_text(prose + listing(), encoding="utf-8")


def test_customary_units_from_outside_the_trade_have_pint_s_size():
    registry = pint.UnitRegistry()
    kinds = {
        "m": units.LENGTH,
        "s": units.TIME,
        "kg": units.MASS,
        "m3": units.VOLUME,
        "Pa": units.DP,
    }
    for name, (si, _) in RARE.items():
        size = registry.Quantity(1, name).to(si.replace("3", "**3")).magnitude
        assert units.parse_unit(name, kinds[si]).scale == pytest.approx(size, rel=1e-12), name
        assert not meanings_of(name), name
    density = units.parse_unit("troy_ounces/imperial_pint", units.DENSITY).scale
    assert density == pytest.approx(31.10348 / 0.5682613, rel=1e-6)
