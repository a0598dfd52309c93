"""The 21 components of AGA 8, and the names that an analysis may give them."""

import re
from typing import NamedTuple


class Component(NamedTuple):
    aga8_name: str
    critical_temperature: float  # K
    critical_pressure: float  # MPa
    acentric_factor: float


COMPONENTS = {
    "methane": Component("methane", 190.56, 4.599, 0.011),
    "nitrogen": Component("nitrogen", 126.19, 3.396, 0.037),
    "carbon_dioxide": Component("carbon_dioxide", 304.13, 7.377, 0.224),
    "ethane": Component("ethane", 305.32, 4.872, 0.099),
    "propane": Component("propane", 369.83, 4.248, 0.152),
    "i_butane": Component("isobutane", 407.82, 3.640, 0.184),
    "n_butane": Component("n_butane", 425.13, 3.796, 0.200),
    "i_pentane": Component("isopentane", 460.35, 3.378, 0.227),
    "n_pentane": Component("n_pentane", 469.70, 3.370, 0.251),
    "n_hexane": Component("hexane", 507.82, 3.034, 0.299),
    "n_heptane": Component("heptane", 540.13, 2.736, 0.349),
    "n_octane": Component("octane", 569.32, 2.497, 0.395),
    "n_nonane": Component("nonane", 594.55, 2.281, 0.443),
    "n_decane": Component("decane", 617.70, 2.103, 0.488),
    "hydrogen": Component("hydrogen", 33.19, 1.315, -0.219),
    "oxygen": Component("oxygen", 154.59, 5.043, 0.022),
    "carbon_monoxide": Component("carbon_monoxide", 132.86, 3.494, 0.050),
    "water": Component("water", 647.10, 22.064, 0.344),
    "hydrogen_sulfide": Component("hydrogen_sulfide", 373.10, 9.000, 0.100),
    "helium": Component("helium", 5.20, 0.228, -0.385),
    "argon": Component("argon", 150.69, 4.863, -0.002),
}

NAMES = (*COMPONENTS, "neo_pentane", "hexanes_plus")  # all that an analysis may list
HEXANES_PLUS = ("n_hexane", "n_heptane", "n_octane")  # what that one is split into

# Butane, pentane, C4 and C5 are left out, since each could be either of its isomers.
_SPELLINGS = {
    "methane": "C1 CH4",
    "ethane": "C2 C2H6",
    "propane": "C3 C3H8",
    "i_butane": "iC4 iC4H10",
    "n_butane": "nC4 nC4H10",
    "i_pentane": "iC5 iC5H12",
    "n_pentane": "nC5 nC5H12",
    "neo_pentane": "neoC5 neoC5H12",
    "n_hexane": "C6 nC6 C6H14 nC6H14 hexane hexanes",
    "n_heptane": "C7 nC7 C7H16 nC7H16 heptane heptanes",
    "n_octane": "C8 nC8 C8H18 nC8H18 octane octanes",
    "n_nonane": "C9 nC9 C9H20 nC9H20 nonane nonanes",
    "n_decane": "C10 nC10 C10H22 nC10H22 decane decanes",
    "hexanes_plus": "C6+ hexane+",
    "nitrogen": "N2",
    "carbon_dioxide": "CO2",
    "hydrogen_sulfide": "H2S hydrogen_sulphide",
    "hydrogen": "H2",
    "oxygen": "O2",
    "carbon_monoxide": "CO",
    "water": "H2O",
    "helium": "He",
    "argon": "Ar",
}


def _plain(written: str) -> str:
    word = re.sub(r"[\s_-]", "", written.casefold()).replace("+", "plus")
    return re.sub(r"^(?:(i)so|(n)ormal)", r"\1\2", word)


_NAMED = {_plain(word): name for name in NAMES for word in (name, *_SPELLINGS[name].split())}


def component_named(written: str) -> str | None:
    """The one of `NAMES` that a chromatograph's label means, or None if unknown or ambiguous."""
    return _NAMED.get(_plain(written))
