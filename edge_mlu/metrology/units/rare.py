"""Customary units from outside the trade, which station files may already hold.

They count only as written, and only where a unit of their kind is expected, since a word like
"chain" in a heading is no unit.
"""

import re

_FOOT, _SURVEY_FOOT, _DAY = 0.3048, 1200 / 3937, 86400.0
_POUND, _GRAIN = 0.45359237, 64.79891e-6
_GALLON, _DRY_GALLON, _IMPERIAL_GALLON = 3.785411784e-3, 4.40488377086e-3, 4.54609e-3

_SIZES = {
    "m": {
        "angstrom ångström Å": 1e-10,
        "mil_length": _FOOT / 12000,
        "international_inches": _FOOT / 12,
        "hand": _FOOT / 3,
        "international_feet": _FOOT,
        "international_yard": 3 * _FOOT,
        "international_mile": 5280 * _FOOT,
        "link survey_link": 0.66 * _SURVEY_FOOT,
        "survey_foot sft": _SURVEY_FOOT,
        "fathom": 6 * _SURVEY_FOOT,
        "rod pole perch": 16.5 * _SURVEY_FOOT,
        "chain": 66 * _SURVEY_FOOT,
        "furlong": 660 * _SURVEY_FOOT,
        "survey_mile us_statute_mile": 5280 * _SURVEY_FOOT,
        "nautical_mile nmi": 1852.0,
    },
    "s": {
        "common_year": 365 * _DAY,
        "gregorian_year": 365.2425 * _DAY,
        "leap_year": 366 * _DAY,
        "century centuries": 36525 * _DAY,
        "millennium millennia": 365250 * _DAY,
    },
    "kg": {
        "carat": 2e-4,
        "dram avoirdupois_dram avdp_dram": _POUND / 256,
        "avoirdupois_ounce avdp_ounce": _POUND / 16,
        "avdp_pound": _POUND,
        "bag": 94 * _POUND,
        "short_hundredweight US_hundredweight US_cwt": 100 * _POUND,
        "long_hundredweight UK_hundredweight UK_cwt": 112 * _POUND,
        "slinch blob": _POUND * 9.80665 / 0.0254,
        "pennyweight": 24 * _GRAIN,
        "troy_ounce toz ozt": 480 * _GRAIN,
        "troy_pound": 5760 * _GRAIN,
    },
    "m3": {
        "stere": 1.0,
        "US_fluid_ounce US_liquid_ounce": _GALLON / 128,
        "gill": _GALLON / 32,
        "cup": _GALLON / 16,
        "liquid_pint US_pint": _GALLON / 8,
        "liquid_quart US_liquid_quart": _GALLON / 4,
        "beer_barrel beer_bbl": 31 * _GALLON,
        "hogshead": 63 * _GALLON,
        "dry_gallon US_dry_gallon": _DRY_GALLON,
        "peck": 2 * _DRY_GALLON,
        "bushel": 8 * _DRY_GALLON,
        "imperial_fluid_ounce imperial_floz UK_fluid_ounce": _IMPERIAL_GALLON / 160,
        "imperial_pint imperial_pt UK_pint": _IMPERIAL_GALLON / 8,
        "imperial_quart imperial_qt UK_quart": _IMPERIAL_GALLON / 4,
        "imperial_bushel UK_bushel": 8 * _IMPERIAL_GALLON,
        "imperial_barrel imperial_bbl UK_bbl": 36 * _IMPERIAL_GALLON,
    },
    "Pa": {"barye Ba": 0.1},
}
# Each name's SI unit, and its size in that.
RARE = {
    name: (si, size)
    for si, rows in _SIZES.items()
    for names, size in rows.items()
    for name in names.split()
}


def without_rare(text: str) -> tuple[str, float]:
    """The unit with SI in place of each rare name, and the factor that this leaves out."""
    parts, factor = re.split(r"([*/])", text), 1.0
    for index in range(0, len(parts), 2):
        name = parts[index].strip()
        if found := RARE.get(name) or RARE.get(name.removesuffix("s")):
            parts[index] = found[0]
            factor *= found[1] ** (-1 if index and parts[index - 1] == "/" else 1)
    return "".join(parts), factor
