"""The one table of the trade's units. Sizes are exact, in SI, and follow NIST SP 811.

A row lists its symbol first. `spelling` adds letter cases, plurals, prefixes and rates. A spelling
with `=` before it holds only as it is written, since another case of it means something else.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from edge_mlu.metrology.units import dimensions
from edge_mlu.metrology.units.dimensions import Conditions, Powers


class Row(NamedTuple):
    spellings: tuple[str, ...]
    size: Fraction
    powers: Powers
    conditions: Conditions = Conditions.UNSAID
    zero: float = 0.0  # of a temperature scale, in K


class Doubt(NamedTuple):
    """Spellings that mean different amounts to different people."""

    spellings: tuple[str, ...]
    meanings: tuple[tuple[str, str], ...]  # each in words, and as a unit with no other meaning


Size = Fraction | int | str

GRAVITY = Fraction("9.80665")
_INCH = Fraction("0.0254")
_POUND = Fraction("0.45359237")
_CUBIC_FOOT = (12 * _INCH) ** 3
_GALLON = 231 * _INCH**3
_BARREL = 42 * _GALLON
_PSI = _POUND * GRAVITY / _INCH**2
_KILOCALORIE = Fraction("4186.8")  # this and the Btu are those of the International Table
_BTU = Fraction("1055.05585262")
_DAY = 86400
_YEAR = Fraction("365.25") * _DAY
# Old stores hash lengths and expansion coefficients to the last bit, so these, and a
# millionth, keep the rounding that they had there.
_FOOT, _THOU = Fraction(0.30479999999999996), Fraction(2.5399999999999997e-05)
_RANKINE = 1 / Fraction(1.7999999999999998)

_FORCE = Powers(1, 1, -2)


def _rows(
    powers: Powers, sizes: dict[str, Size], conditions: Conditions = Conditions.UNSAID
) -> list[Row]:
    return [
        Row(tuple(names.split(", ")), Fraction(size), powers, conditions)
        for names, size in sizes.items()
    ]


def _volumes(conditions: Conditions, sizes: dict[str, Size]) -> list[Row]:
    return _rows(dimensions.VOLUME.powers, sizes, conditions)


def _scale(names: str, size: Size, zero: float) -> Row:
    return Row(tuple(names.split(", ")), Fraction(size), dimensions.TEMPERATURE.powers, zero=zero)


TABLE: dict[str, list[Row]] = {
    "Length": _rows(
        dimensions.LENGTH.powers,
        {
            "m, metre, meter": 1,
            "cm": "0.01",
            "mm": "0.001",
            "um, micron": Fraction(1e-6),
            'in, inch, inches, ", international inch': _INCH,
            "ft, foot, feet, international foot": _FOOT,
            "yd, yard": 36 * _INCH,
            "thou, mil": _THOU,
            "mile, mi": 63360 * _INCH,
        },
    ),
    "Time": _rows(
        dimensions.TIME.powers,
        {
            "s, sec, second": 1,
            "ms, msec": "0.001",
            "min, minute": 60,
            "h, hr, hour": 3600,
            "d, day": _DAY,
            "wk, week": 7 * _DAY,
            "fortnight": 14 * _DAY,
            "month": _YEAR / 12,
            "y, yr, year, =a, annum, julian year": _YEAR,
        },
    ),
    "Temperature": [
        _scale("K, degK, kelvin", 1, 0.0),
        _scale("degC, C, oC, celsius, deg celsius, centigrade, delta_degC", 1, 273.15),
        _scale("degF, F, oF, fahrenheit, deg fahrenheit, delta_degF", _RANKINE, 459.67 * 5 / 9),
        _scale("degR, R, rankine, deg rankine", _RANKINE, 0.0),
    ],
    "Pressure": _rows(
        dimensions.PRESSURE.powers,
        {
            "Pa, pascal": 1,
            "hPa": 100,
            "kPa": 1000,
            "MPa": 10**6,
            "=mPa": "0.001",
            "bar": 10**5,
            "mbar": 100,
            "psi": _PSI,
            "psf": _PSI / 144,
            "ksi, kpsi": 1000 * _PSI,
            "kg/cm2, ksc, =at, technical atmosphere": GRAVITY * 10**4,
            "atm, atmosphere, standard atmosphere": 101325,
            "torr": Fraction(101325, 760),
        },
    ),
    "Mass": _rows(
        dimensions.MASS.powers,
        {
            "kg, kilo": 1,
            "g, gram, gramme": "0.001",
            "=mg": "1e-6",
            "t, te, tonne, metric ton, metric tonne, mt, =Mg": 1000,
            "kt": 10**6,
            "=Mt, MMt": 10**9,
            "lb, lbm, pound, avoirdupois pound": _POUND,
            "klb, klbm, kpound": 1000 * _POUND,
            "MMlb, MMlbm": 10**6 * _POUND,
            "oz, ounce": _POUND / 16,
            "stone": 14 * _POUND,
            "cwt, hundredweight": 100 * _POUND,
            "grain, =gr": _POUND / 7000,
            "slug": _POUND * GRAVITY / (12 * _INCH),
            "short ton, US ton": 2000 * _POUND,
            "long ton, UK ton": 2240 * _POUND,
        },
    ),
    "Volume": _volumes(
        Conditions.UNSAID,
        {
            "m3, cbm": 1,
            "km3, dam3": 1000,
            "MMm3": 10**6,
            "L, l, litre, liter, ltr, dm3": "0.001",
            "kL, kl": 1,
            "=ML, =Ml": 1000,
            "=mL, =ml, cc, cm3": "1e-6",
            "=mm3": "1e-9",
            "ft3, cf": _CUBIC_FOOT,
            "kcf, kft3": 1000 * _CUBIC_FOOT,
            "bbl, b, barrel, oil barrel, oil bbl": _BARREL,
            "kbbl, kb": 1000 * _BARREL,
            "MMbbl, MMb": 10**6 * _BARREL,
            "gal, gallon, US gal, US gallon, USG, liquid gallon, US liquid gallon": _GALLON,
            "kgal, kgallon": 1000 * _GALLON,
            "qt, quart": _GALLON / 4,
            "pt, pint": _GALLON / 8,
            "floz, fluid ounce": _GALLON / 128,
            "acre foot, acre feet": 43560 * (Fraction(1200, 3937)) ** 3,
            "imp gal, imperial gal, imperial gallon, UK gal, UK gallon": "0.00454609",
        },
    ),
    "Volume at line conditions": _volumes(
        Conditions.LINE,
        {
            "am3, acm": 1,
            "kam3": 1000,
            "acf, aft3": _CUBIC_FOOT,
            "Macf, kacf": 1000 * _CUBIC_FOOT,
            "MMacf": 10**6 * _CUBIC_FOOT,
        },
    ),
    "Volume at base conditions": [
        *_volumes(
            Conditions.BASE,
            {
                "Sm3, scm": 1,
                "kSm3, kscm": 1000,
                "MMSm3, MMscm": 10**6,
                "SL": "0.001",
                "scf, sft3": _CUBIC_FOOT,
                "Mscf, kscf": 1000 * _CUBIC_FOOT,
                "MMscf": 10**6 * _CUBIC_FOOT,
                "Bscf": 10**9 * _CUBIC_FOOT,
                "stb": _BARREL,
                "Mstb, kstb": 1000 * _BARREL,
                "MMstb": 10**6 * _BARREL,
            },
        ),
        *_volumes(
            Conditions.BASE_BY_CUSTOM,
            {
                "e3m3": 1000,
                "e6m3, MMcm": 10**6,
                "bcm": 10**9,
                "Mcf": 1000 * _CUBIC_FOOT,
                "MMcf": 10**6 * _CUBIC_FOOT,
                "Bcf": 10**9 * _CUBIC_FOOT,
            },
        ),
    ],
    "Volume at 0 °C and 101.325 kPa": _volumes(
        Conditions.NORMAL, {"Nm3, m3n, ncm": 1, "kNm3": 1000, "MMNm3": 10**6, "NL": "0.001"}
    ),
    "Viscosity": [
        *_rows(
            dimensions.VISCOSITY.powers,
            {
                "Pa*s": 1,
                "cP, cps, mPa*s": "0.001",
                "P, poise": "0.1",
                "reyn": _PSI,
            },
        ),
        *_rows(
            dimensions.KINEMATIC_VISCOSITY.powers, {"cSt": "1e-6", "=St, stokes, stoke": "1e-4"}
        ),
    ],
    "Energy": _rows(
        dimensions.ENERGY.powers,
        {
            "J, joule": 1,
            "kJ, kilojoule": 10**3,
            "MJ, megajoule": 10**6,
            "GJ, gigajoule": 10**9,
            "TJ, terajoule": 10**12,
            "PJ": 10**15,
            "=Wh": 3600,
            "kWh": 3600 * 10**3,
            "MWh": 3600 * 10**6,
            "GWh": 3600 * 10**9,
            "kcal": _KILOCALORIE,
            "Mcal": 10**3 * _KILOCALORIE,
            "Gcal": 10**6 * _KILOCALORIE,
            "Btu": _BTU,
            "kBtu": 10**3 * _BTU,
            "therm": 10**5 * _BTU,
            "MMBtu, Dth, dekatherm, decatherm": 10**6 * _BTU,
        },
    ),
    "Energy flow": _rows(
        dimensions.ENERGY_FLOW.powers,
        {"=W, watt": 1, "kW, kilowatt": 10**3, "MW, megawatt": 10**6, "GW": 10**9},
    ),
    "Force": _rows(
        _FORCE,
        {
            "=N, newton": 1,
            "dyn, dyne": "1e-5",
            "kgf, kp, kilogram force, force kilogram": GRAVITY,
            "gf, gram force, force gram, pond": GRAVITY / 1000,
            "lbf, pound force, force pound": _POUND * GRAVITY,
            "ozf, ounce force, force ounce": _POUND * GRAVITY / 16,
            "kip": 1000 * _POUND * GRAVITY,
        },
    ),
}

# A column of liquid is a height, a liquid and perhaps its temperature: mmH2O, in WC, inHg_60F.
HEIGHTS = {
    ("mm", "millimeter", "millimetre"): Fraction("0.001"),
    ("cm", "centimeter", "centimetre"): Fraction("0.01"),
    ("m", "meter", "metre"): Fraction(1),
    ("in", "inch", "inches", '"'): _INCH,
    ("ft", "foot", "feet"): 12 * _INCH,
}
_LIQUIDS = {  # kg/m3: by convention, and at each temperature
    ("H2O", "WC", "WG", "water"): {
        ("",): "1000",
        ("4C", "39F"): "999.972",
        ("60F",): "999.001",
        ("68F", "20C"): "998.2067",
    },
    ("Hg", "mercury"): {("", "0C", "32F"): "13595.1", ("60F",): "13556.8"},
}


def _columns() -> Iterator[Row]:
    for heights, height in HEIGHTS.items():
        for liquids, densities in _LIQUIDS.items():
            for temperatures, density in densities.items():
                names = (
                    f"{name}{liquid}{temperature and '_'}{temperature}"
                    for temperature in temperatures
                    for name in heights
                    for liquid in liquids
                )
                size = height * Fraction(density) * GRAVITY
                yield Row(tuple(names), size, dimensions.PRESSURE.powers)


# The gas trade's inch of water is at 60 °F, and transmitter makers' two others are rounded.
_INCHES_OF_WATER = {
    "inH2O": _INCH * Fraction("999.001") * GRAVITY,
    "inH2O_4C": Fraction("249.082"),
    "inH2O_68F": Fraction("248.642"),
}
COLUMNS = [
    row._replace(size=_INCHES_OF_WATER.get(row.spellings[0], row.size)) for row in _columns()
]
COLUMNS += _rows(
    dimensions.PRESSURE.powers,
    {  # as the pint library spells and sizes them
        "=inch_H2O, =inches_H2O, =in_H2O, =inchesH2O": _INCH * 1000 * GRAVITY,
        "=inch_H2O_4C, =inches_H2O_4C, =in_H2O_4C, =inchesH2O_4C": _INCH
        * Fraction("999.972")
        * GRAVITY,
    },
)

# What stands before "p" and a time, as in bpd and gpm, where that is not a unit's own name.
RATE_STEMS = {
    **dict.fromkeys(("bo", "bw", "bf"), "bbl"),
    "cm": "m3",  # as in CMH, with no "p"
    "kbo": "kbbl",
    "mbo": "Mbbl",
    "g": "gal",
    "usg": "gal",
    "ig": "imp gal",
    "p": "lb",
    "kp": "klb",
    "t": "ton",
}
FRACTIONS = {
    ("%", "mol%", "mole%", "%mol", "percent", "mol percent", "mole percent"): 0.01,
    ("ppm", "ppm mol", "umol/mol"): 1e-6,
    ("fraction", "mol/mol", "mol fraction", "mole fraction", "mol frac", "mole frac"): 1.0,
}


def _doubt(names: str, *meanings: tuple[str, str]) -> Doubt:
    return Doubt(tuple(names.split(", ")), meanings)


def _thousand_or_million(names: str, thousand: str, million: str) -> Doubt:
    return _doubt(names, ("a thousand", thousand), ("a million", million))


_TONNE_OR_MEGATONNE = ("a tonne", "t"), ("a million tonnes", "MMt")
DOUBTS = [
    _thousand_or_million("Mlb, Mlbm", "klb", "MMlb"),
    _thousand_or_million("Mm3, mcm", "km3", "MMm3"),
    _thousand_or_million("MSm3, Mscm", "kSm3", "MMSm3"),
    _thousand_or_million("MNm3", "kNm3", "MMNm3"),
    _thousand_or_million("Mbbl, Mb, Mbarrel", "kbbl", "MMbbl"),
    _thousand_or_million("Mgal", "kgal", "e6gal"),
    _thousand_or_million("Mft3", "Mcf", "MMcf"),
    _thousand_or_million("MBtu", "kBtu", "MMBtu"),
    _doubt("ton", ("a tonne", "t"), ("2,000 lb", "short ton"), ("2,240 lb", "long ton")),
]
# The time says whether a mistaken case is likely: nobody ships a megatonne an hour.
DOUBTFUL_RATES = {
    ("Mt", ("s", "min", "h", "d")): _TONNE_OR_MEGATONNE,
    ("mt", ("y",)): _TONNE_OR_MEGATONNE,
    ("mm3", ("h", "d", "y")): (("a thousand", "km3"), ("a million", "MMm3")),
}
