"""The components of AGA 8 as a laboratory names them, with their molar masses."""

import re
from typing import NamedTuple


class Species(NamedTuple):
    name: str  # as in a station file
    short_name: str
    molar_mass: float  # g/mol
    cas_number: str


WATER = Species("water", "H2O", 18.0153, "7732-18-5")
SPECIES = (
    Species("methane", "C1", 16.0425, "74-82-8"),
    Species("ethane", "C2", 30.0690, "74-84-0"),
    Species("propane", "C3", 44.0956, "74-98-6"),
    Species("i_butane", "iC4", 58.1222, "75-28-5"),
    Species("n_butane", "nC4", 58.1222, "106-97-8"),
    Species("i_pentane", "iC5", 72.1488, "78-78-4"),
    Species("n_pentane", "nC5", 72.1488, "109-66-0"),
    Species("n_hexane", "nC6", 86.1754, "110-54-3"),
    Species("n_heptane", "nC7", 100.2019, "142-82-5"),
    Species("n_octane", "nC8", 114.2285, "111-65-9"),
    Species("n_nonane", "nC9", 128.2551, "111-84-2"),
    Species("n_decane", "nC10", 142.2817, "124-18-5"),
    Species("nitrogen", "N2", 28.0134, "7727-37-9"),
    Species("carbon_dioxide", "CO2", 44.0095, "124-38-9"),
    Species("hydrogen_sulfide", "H2S", 34.0809, "7783-06-4"),
    Species("hydrogen", "H2", 2.01588, "1333-74-0"),
    Species("oxygen", "O2", 31.9988, "7782-44-7"),
    Species("carbon_monoxide", "CO", 28.0101, "630-08-0"),
    Species("helium", "He", 4.0026, "7440-59-7"),
    Species("argon", "Ar", 39.948, "7440-37-1"),
    WATER,
)


def _plain(name: str) -> str:
    """Equal for n_hexane, n-Hexane and hexanes, for nC6, C6 and C6+, and for iso and i."""
    name = re.sub(r"[\s_+-]", "", name.casefold()).replace("iso", "i").replace("anes", "ane")
    return re.sub(r"^n(?=c\d|[a-z]+ane)(?!onane)", "", name)


_BY_NAME = {_plain(name): each for each in SPECIES for name in each[:2]}


def find_species(name: str) -> Species | None:
    return _BY_NAME.get(_plain(name))
