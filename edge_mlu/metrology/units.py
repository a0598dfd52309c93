"""Units as engineers write them, turned into SI once, at load time."""

import functools
import math
import re
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Dimension:
    name: str
    si: str
    examples: tuple[str, ...]


NUMBER = Dimension("plain number", "", ())
FRACTION = Dimension("mole fraction", "", ("%", "fraction", "ppm"))
LENGTH = Dimension("length", "m", ("mm", "m", "in"))
TIME = Dimension("time", "s", ("s", "ms", "min", "h", "d"))
DP = Dimension("differential pressure", "Pa", ("kPa", "Pa", "mbar", "inH2O", "mmH2O"))
PRESSURE = Dimension("pressure", "Pa", ("bara", "barg", "psia", "psig", "kPa", "kPag"))
TEMPERATURE = Dimension("temperature", "K", ("degC", "degF", "K"))
DENSITY = Dimension("density", "kg/m3", ("kg/m3", "lb/ft3"))
VISCOSITY = Dimension("viscosity", "Pa*s", ("cP", "Pa*s"))
MASS = Dimension("mass", "kg", ("kg", "t", "lb"))
MASS_FLOW = Dimension("mass flow", "kg/s", ("kg/s", "kg/h", "t/h", "lb/h"))
VOLUME = Dimension("volume", "m3", ("m3", "ft3", "bbl"))
VOLUME_FLOW = Dimension("volume flow", "m3/s", ("m3/h", "m3/s", "ft3/h", "bbl/d"))
EXPANSION = Dimension("thermal expansion coefficient", "1/K", ("1/K", "1/degF"))

# Where pint's meaning differs from a metering engineer's, or it has none.
_SPELLINGS = {
    "inH2O": "inch_H2O_60F",
    "inH2O_60F": "inch_H2O_60F",
    "inH2O_4C": "(249.082*Pa)",
    "inH2O_68F": "(248.642*Pa)",
    "mmH2O": "(9.80665*Pa)",
    "bbl": "oil_barrel",
    "barrel": "oil_barrel",
    "mcf": "(1000*ft**3)",
    "Mcf": "(1000*ft**3)",
    "Mscf": "(1000*ft**3)",
    "MMscf": "(1000000*ft**3)",
    "MMscfd": "(1000000*ft**3/day)",
    "scf": "(ft**3)",
    "Sm3": "(m**3)",
    "lbm": "lb",
    "cp": "cP",
    "h": "hour",
    "d": "day",
    "y": "year",
    "degC": "delta_degC",
    "degF": "delta_degF",
}
_TEMPERATURES = {
    "K": (1.0, 0.0),
    "degC": (1.0, 273.15),
    "degF": (5 / 9, 459.67 * 5 / 9),
    "degR": (5 / 9, 0.0),
}
_FRACTIONS = {"%": 0.01, "mol%": 0.01, "mole%": 0.01, "ppm": 1e-6, "fraction": 1.0, "mol/mol": 1.0}
_GAUGE_OR_ABSOLUTE = re.compile(r"(m?bar|psi|[kM]?Pa)\s?\(?([agAG])\)?")
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.ASCII)
_UNIT_WORD = r"[^\W\d]\w{0,24}"
# pint evaluates its input, so it sees only names joined by * and /.
_UNIT_SHAPE = re.compile(rf"(?:1|{_UNIT_WORD})(?:[*/]{_UNIT_WORD}){{0,4}}")


@dataclass(frozen=True, slots=True)
class Unit:
    """SI = number * scale + offset. A gauge pressure still needs the atmosphere added."""

    scale: float = 1.0
    offset: float = 0.0
    gauge: bool = False


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _for_pint(word: re.Match[str]) -> str:
    name = word.group()
    return _SPELLINGS.get(name) or re.sub(r"^([^\W\d]+)([23])$", r"(\1**\2)", name)


def _scale(text: str, si: str) -> float | None:
    if not _UNIT_SHAPE.fullmatch(text) or re.search(r"\b(ton|Nm3|M?M?bbls|Mbbl)\b", text):
        return None  # the named ones mean different amounts to different people
    source, target = (re.sub(_UNIT_WORD, _for_pint, unit) for unit in (text, si))
    try:
        return float(_registry().Quantity(f"1*{source}").to(target).magnitude)
    except Exception:  # pint has no common base for the errors of its parser
        return None


@functools.cache
def parse_unit(text: str, dimension: Dimension) -> Unit:
    """Raises ValueError, with the mend, when `text` is not a unit of `dimension`."""
    name = re.sub(r"\s*([*/%])\s*", r"\1", text.strip())
    name = re.sub(r"(°|º|deg )\s*", "deg", name).translate(str.maketrans("²³·.", "23**"))
    name = re.sub(r"(\*\*|\^)(?=[23])", "", name)
    if name == dimension.si:
        return Unit()
    if dimension == NUMBER:
        raise ValueError(f'This is a plain number, so it cannot be in "{text}". Drop the unit.')
    if dimension == FRACTION and name in _FRACTIONS:
        return Unit(_FRACTIONS[name])
    if dimension == TEMPERATURE and name in _TEMPERATURES:
        return Unit(*_TEMPERATURES[name])
    if dimension not in (FRACTION, TEMPERATURE):
        marked = _GAUGE_OR_ABSOLUTE.fullmatch(name) if dimension == PRESSURE else None
        if scale := _scale(marked[1] if marked else name.replace(" ", "*"), dimension.si):
            return Unit(scale, gauge=marked is not None and marked[2] in "gG")
    raise ValueError(
        f'"{text}" is not a unit of {dimension.name}. Use one like {", ".join(dimension.examples)}.'
    )


def split_quantity(written: object) -> tuple[float, str]:
    """`"50.8 mm"` gives (50.8, "mm"); a bare number has the unit ""."""
    if isinstance(written, bool) or not isinstance(written, int | float | str):
        raise ValueError('Expected a number with its unit. Write it like "50.8 mm".')
    match = _QUANTITY.fullmatch(str(written).replace("\N{NO-BREAK SPACE}", " "))
    if match is None or not math.isfinite(float(match[1])):
        raise ValueError(f'"{written}" is not a number. Write it like "50.8 mm".')
    if match[2].startswith(","):
        raise ValueError(f'"{written}" has a comma. Use a decimal point and no separators.')
    return float(match[1]), match[2]


def parse_quantity(
    written: object,
    dimension: Dimension,
    *,
    difference: bool = False,
    atmosphere: float | None = None,
) -> float:
    """The SI value of `written`. A `difference`, such as an uncertainty, takes no offset."""
    number, text = split_quantity(written)
    if not text and dimension.si:
        raise ValueError(
            f'{number:g} has no unit. Write it like "{number:g} {dimension.examples[0]}".'
        )
    unit = parse_unit(text, dimension)
    value = number * unit.scale + (0.0 if difference else zero_of(unit, atmosphere))
    if abs(value) > 1e30 or 0 < abs(value) < 1e-30:
        raise ValueError(f'"{written}" is no real {dimension.name}. Check its exponent.')
    return value


def zero_of(unit: Unit, atmosphere: float | None) -> float:
    """The SI value of a reading of zero in `unit`."""
    if not unit.gauge:
        return unit.offset
    if atmosphere is None:
        raise ValueError(
            "A gauge pressure needs the atmosphere's. "
            'Add atmospheric_pressure = "101.325 kPa" to [station], or use an absolute unit.'
        )
    return atmosphere
