"""The kinds of quantity that a key or a column can have."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple


class Powers(NamedTuple):
    mass: int = 0
    length: int = 0
    time: int = 0
    temperature: int = 0
    energy: int = 0  # a kind of its own, or MJ/m3 would be a pressure

    def times(self, other: "Powers", power: int = 1) -> "Powers":
        return Powers(*(own + power * theirs for own, theirs in zip(self, other, strict=True)))


NO_POWERS = Powers()


class Conditions(Enum):
    """At what pressure and temperature a volume is counted."""

    UNSAID = "unsaid"  # m3, bbl: whatever the key or column is for
    LINE = "line"  # acf
    BASE = "base"  # Sm3, scf: the station's own
    BASE_BY_CUSTOM = "base by custom"  # Mcf, e3m3: the gas trade keeps them for standard volume
    NORMAL = "normal"  # Nm3: 0 °C and 101.325 kPa

    @property
    def is_standard(self) -> bool:
        return self not in (Conditions.UNSAID, Conditions.LINE)


@dataclass(frozen=True, slots=True)
class Dimension:
    name: str
    si: str
    examples: tuple[str, ...]
    powers: Powers = NO_POWERS
    conditions: Conditions = Conditions.UNSAID  # LINE or BASE, if its volume must be one of them


_PRESSURE, _DENSITY = Powers(1, -1, -2), Powers(1, -3)
_VOLUME, _VOLUME_FLOW = Powers(length=3), Powers(length=3, time=-1)

NUMBER = Dimension("plain number", "", ())
FRACTION = Dimension("mole fraction", "", ("%", "fraction", "ppm"))
LENGTH = Dimension("length", "m", ("mm", "m", "in"), Powers(length=1))
TIME = Dimension("time", "s", ("s", "ms", "min", "h", "d"), Powers(time=1))
DP = Dimension("differential pressure", "Pa", ("kPa", "Pa", "mbar", "inH2O", "mmH2O"), _PRESSURE)
PRESSURE = Dimension("pressure", "Pa", ("bara", "barg", "psia", "psig", "kPa", "kPag"), _PRESSURE)
TEMPERATURE = Dimension("temperature", "K", ("degC", "degF", "K"), Powers(temperature=1))
DENSITY = Dimension("density", "kg/m3", ("kg/m3", "lb/ft3"), _DENSITY, Conditions.LINE)
STANDARD_DENSITY = Dimension(
    "standard density", "kg/m3", ("kg/Sm3", "lb/scf", "kg/Nm3"), _DENSITY, Conditions.BASE
)
VISCOSITY = Dimension("viscosity", "Pa*s", ("cP", "Pa*s", "cSt"), Powers(1, -1, -1))
KINEMATIC_VISCOSITY = Dimension("kinematic viscosity", "m2/s", ("cSt", "mm2/s"), Powers(0, 2, -1))
MASS = Dimension("mass", "kg", ("kg", "t", "lb"), Powers(mass=1))
MASS_FLOW = Dimension("mass flow", "kg/s", ("kg/s", "kg/h", "t/h", "lb/h"), Powers(1, 0, -1))
VOLUME = Dimension("volume", "m3", ("m3", "ft3", "bbl"), _VOLUME)
STANDARD_VOLUME = Dimension(
    "standard volume", "m3", ("Sm3", "Nm3", "Mscf", "bbl"), _VOLUME, Conditions.BASE
)
VOLUME_FLOW = Dimension(
    "volume flow", "m3/s", ("m3/h", "m3/s", "ft3/h", "bbl/d"), _VOLUME_FLOW, Conditions.LINE
)
STANDARD_VOLUME_FLOW = Dimension(
    "standard volume flow",
    "m3/s",
    ("Sm3/h", "Nm3/h", "Mscf/d", "bbl/d"),
    _VOLUME_FLOW,
    Conditions.BASE,
)
EXPANSION = Dimension(
    "thermal expansion coefficient", "1/K", ("1/K", "1/degF"), Powers(temperature=-1)
)
SPEED = Dimension("speed", "m/s", ("m/s", "ft/s"), Powers(length=1, time=-1))
ENERGY = Dimension("energy", "J", ("GJ", "MWh", "MMBtu"), Powers(energy=1))
ENERGY_FLOW = Dimension("energy flow", "W", ("MW", "GJ/h", "MMBtu/d"), Powers(time=-1, energy=1))
HEATING_VALUE = Dimension(
    "heating value",
    "J/m3",
    ("MJ/Sm3", "Btu/scf", "kWh/Nm3"),
    Powers(length=-3, energy=1),
    Conditions.BASE,
)
SPECIFIC_ENERGY = Dimension("energy per mass", "J/kg", ("MJ/kg", "Btu/lb"), Powers(-1, energy=1))
API_GRAVITY = Dimension("API gravity", "API", ("API",))

# What a unit is called when it turns up where another was wanted.
KINDS = {
    each.powers: each.name
    for each in (
        *(LENGTH, TIME, PRESSURE, TEMPERATURE, DENSITY, VISCOSITY, KINEMATIC_VISCOSITY),
        *(MASS, MASS_FLOW, VOLUME, VOLUME_FLOW, EXPANSION),
        *(SPEED, ENERGY, ENERGY_FLOW, HEATING_VALUE, SPECIFIC_ENERGY),
    )
}
