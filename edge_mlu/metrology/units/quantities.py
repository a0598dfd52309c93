"""A written unit or quantity, held against the dimension that it must have."""

import math
import re
from dataclasses import dataclass

from edge_mlu.metrology.units.dimensions import (
    API_GRAVITY,
    DP,
    FRACTION,
    KINDS,
    NUMBER,
    PRESSURE,
    TEMPERATURE,
    Conditions,
    Dimension,
)
from edge_mlu.metrology.units.rare import without_rare
from edge_mlu.metrology.units.spelling import Meaning, fraction_size, meanings_of, tidy

NORMAL_CONDITIONS = 101325.0, 273.15  # Pa and K, of Nm3

_QUANTITY = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII)
_MARKS = {DP: ("", "d"), PRESSURE: ("", "a", "g")}


@dataclass(frozen=True, slots=True)
class Unit:
    """SI = number * scale + offset. A gauge pressure still needs the atmosphere added."""

    scale: float = 1.0
    offset: float = 0.0
    gauge: bool = False
    absolute: bool = False  # it says so itself, as bara does and bar does not
    conditions: Conditions = Conditions.UNSAID


def parse_unit(text: str, dimension: Dimension, normal_volume: float | None = None) -> Unit:
    """Raises ValueError, with the mend, when `text` is not a unit of `dimension`.

    `normal_volume` is the volume at base conditions of one at normal conditions, for Nm3.
    """
    if text.strip() == dimension.si:
        return Unit()
    if dimension == NUMBER:
        raise ValueError(f'This is a plain number, so it cannot be in "{text}". Drop the unit.')
    use = f"Use one like {', '.join(dimension.examples)}."
    if dimension == API_GRAVITY:
        if re.fullmatch(r"(?i)(deg)?API( gravity)?", tidy(text)):
            return Unit()
        raise ValueError(f'"{text}" is not a unit of {dimension.name}. {use}')
    if dimension == FRACTION:
        if size := fraction_size(text):
            return Unit(size)
        raise ValueError(f'"{text}" is not a unit of {dimension.name}. {use}')
    usual, factor = (text, 1.0) if meanings_of(text) else without_rare(text)
    meanings = meanings_of(usual)
    for meaning in meanings:
        if meaning.powers == dimension.powers and meaning.mark in _MARKS.get(dimension, ("",)):
            _check_conditions(text, meaning.conditions, dimension)
            return Unit(
                factor * float(meaning.size) * _to_base(text, meaning, normal_volume),
                meaning.zero if dimension == TEMPERATURE else 0.0,
                meaning.mark == "g",
                meaning.mark == "a",
                meaning.conditions,
            )
    kind = KINDS.get(meanings[0].powers) if meanings else None
    but = f", but of {kind}" if kind and meanings[0].powers != dimension.powers else ""
    raise ValueError(f'"{text}" is not a unit of {dimension.name}{but}. {use}')


def is_unit_of(text: str, dimension: Dimension) -> bool:
    try:
        parse_unit(text, dimension, normal_volume=1.0)
    except ValueError:
        return False
    return True


def is_normal(text: str) -> bool:
    """Whether it is a unit like Nm3/h or kg/Nm3."""
    try:
        return any(meaning.conditions is Conditions.NORMAL for meaning in meanings_of(text))
    except ValueError:
        return False


def _check_conditions(text: str, conditions: Conditions, dimension: Dimension) -> None:
    examples = ", ".join(dimension.examples)
    if dimension.conditions is Conditions.BASE and conditions is Conditions.LINE:
        raise ValueError(
            f'"{text}" is at line conditions, and this is a {dimension.name}. '
            f"Use one like {examples}."
        )
    if dimension.conditions is Conditions.LINE and conditions.is_standard:
        by_custom = conditions is Conditions.BASE_BY_CUSTOM
        key = f"standard_{dimension.name.replace(' ', '_')}"
        actual = f'"actual {text}"' if by_custom and dimension.powers.length > 0 else ""
        raise ValueError(
            f'"{text}" is{" by custom" * by_custom} at standard conditions, and this '
            f'{dimension.name} is at line conditions. Give it as "{key}", or if it is at line '
            f"conditions, use {actual or f'one like {examples}'}."
        )


def _to_base(text: str, meaning: Meaning, normal_volume: float | None) -> float:
    if meaning.conditions is not Conditions.NORMAL:
        return 1.0
    if normal_volume is None:
        raise ValueError(
            f'"{text}" is not a unit that can be converted here: it is for a gas at 0 °C and '
            "101.325 kPa. Use a standard volume like Sm3, or make those the base conditions."
        )
    return normal_volume if meaning.powers.length > 0 else 1 / normal_volume


def split_quantity(written: object) -> tuple[float, str]:
    """`"50.8 mm"` gives (50.8, "mm"); a bare number has the unit ""."""
    if isinstance(written, bool) or not isinstance(written, int | float | str):
        raise ValueError('Expected a number with its unit. Write it like "50.8 mm".')
    match = _QUANTITY.fullmatch(" ".join(str(written).replace("\N{MINUS SIGN}", "-").split()))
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
    normal_volume: float | None = None,
) -> float:
    """The SI value of `written`. A `difference`, such as an uncertainty, takes no offset."""
    number, text = split_quantity(written)
    if not text and dimension.si:
        raise ValueError(
            f'{number:g} has no unit. Write it like "{number:g} {dimension.examples[0]}".'
        )
    unit = parse_unit(text, dimension, normal_volume)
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
