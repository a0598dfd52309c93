import pytest

from edge_mlu.metrology import units


@pytest.mark.parametrize(
    ("written", "dimension", "si"),
    [
        ("1 inH2O", units.DP, 248.84),
        ("1 inH2O_4C", units.DP, 249.082),
        ("1 inH2O_68F", units.DP, 248.642),
        ("1 mmH2O", units.DP, 9.80665),
        ("2.5mbar", units.DP, 250),
        ("1 psia", units.PRESSURE, 6894.757),
        ("1 barg", units.PRESSURE, 2e5),
        ("100 kPa(g)", units.PRESSURE, 2e5),
        ("212 degF", units.TEMPERATURE, 373.15),
        ("-40 °C", units.TEMPERATURE, 233.15),
        ("3.6 t/h", units.MASS_FLOW, 1),
        ("1 lb/ft3", units.DENSITY, 16.01846),
        ("1 kg/m³", units.DENSITY, 1),
        ("86400 bbl/d", units.VOLUME_FLOW, 0.1589873),
        ("1 Mscf", units.VOLUME, 28.31685),
        ("0.0137 cP", units.VISCOSITY, 1.37e-5),
        ("1 mPa s", units.VISCOSITY, 1e-3),
        ("20 d", units.TIME, 1728000),
        ("4 in", units.LENGTH, 0.1016),
        ("1e-5 1/degF", units.EXPANSION, 1.8e-5),
        ("92 mol%", units.FRACTION, 0.92),
    ],
)
def test_conversion_factors_of_nist_sp_811(written, dimension, si):
    assert units.parse_quantity(written, dimension, atmosphere=1e5) == pytest.approx(si, rel=1e-6)


def test_an_uncertainty_of_temperature_takes_no_offset():
    assert units.parse_quantity("0.9 degF", units.TEMPERATURE, difference=True) == pytest.approx(
        0.5
    )


@pytest.mark.parametrize(
    ("written", "dimension"),
    [
        ("1 ton/h", units.MASS_FLOW),
        ("1 Nm3", units.VOLUME),
        ("1 barg", units.DP),
        ("nan m", units.LENGTH),
        ("1 m**9**9**9", units.LENGTH),
    ],
)
def test_an_ambiguous_or_senseless_quantity_is_refused(written, dimension):
    with pytest.raises(ValueError, match=r"is not a"):
        units.parse_quantity(written, dimension)
