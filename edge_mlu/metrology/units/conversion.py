"""From one written unit to another, where nothing but the two is known."""

import re
from typing import NamedTuple

from edge_mlu.metrology.units.dimensions import API_GRAVITY, DP, KINDS, TIME, Conditions, Dimension
from edge_mlu.metrology.units.quantities import is_unit_of
from edge_mlu.metrology.units.spelling import (
    DoubtfulUnitError,
    Meaning,
    fraction_size,
    meanings_of,
    tidy,
)
from edge_mlu.metrology.units.table import TABLE


class Conversion(NamedTuple):
    """In the new unit, a number is the old one * scale + offset."""

    scale: float = 1.0
    offset: float = 0.0


SAME = Conversion()

_PLACES = {
    Conditions.UNSAID: "line conditions, or does not say",
    Conditions.LINE: "line conditions, or does not say",
    Conditions.BASE: "base conditions",
    Conditions.BASE_BY_CUSTOM: "base conditions",
    Conditions.NORMAL: "0 °C and 101.325 kPa",
}


def conversion(written: str, target: str, dimension: Dimension | None = None) -> Conversion:
    """Raises ValueError, with the reason and the mend, if the one cannot give the other.

    With the `dimension` that both must have, what either leaves unsaid is as the other has it.
    """
    is_gravity = is_unit_of(written, API_GRAVITY) and is_unit_of(target, API_GRAVITY)
    if tidy(written) == tidy(target) or is_gravity:
        return SAME
    if (share := fraction_size(written)) and (other := fraction_size(target)):
        return Conversion(share / other)
    try:
        ours, theirs = _known(written), _known(target)
    except ValueError:
        if tidy(written).casefold() == tidy(target).casefold():
            return SAME
        raise
    for one, two in ((one, two) for one in ours for two in theirs if one.powers == two.powers):
        if not _same_conditions(one, two, dimension):
            raise ValueError(
                f'"{written}" is at {_PLACES[one.conditions]}; "{target}" is at '
                f"{_PLACES[two.conditions]}. Use one kind of volume."
            )
        is_open = dimension == DP or (dimension is not None and not one.mark)
        if (one.mark == "g") != (two.mark == "g") and not is_open:
            raise ValueError("One is a gauge pressure and the other is not. Use one kind.")
        return Conversion(float(one.size / two.size), (one.zero - two.zero) / float(two.size))
    kinds = (KINDS[each[0].powers] if each else "mole fraction" for each in (ours, theirs))
    raise ValueError("The one is a unit of {}, and the other of {}. Use one kind.".format(*kinds))


def split_rate(text: str) -> tuple[str, float] | None:
    """`t/d` gives ("t", 86400), and `bpd` ("bbl", 86400). None if it is no rate.

    The amount need not be a unit that is known here.
    """
    amount, slash, time = tidy(text).rpartition("/")
    if slash:
        name = re.sub(r"^[1-9]\d? ?", "", time)  # as in t/24h
        times = [each for each in meanings_of(name) if each.powers == TIME.powers]
        count = int(time.removesuffix(name) or 1) if times else 0
        return (amount, float(times[0].size) * count) if times else None
    if re.fullmatch("[kMG]W", time):
        return f"{time}h", 3600.0
    try:
        rate = next((meaning for meaning in meanings_of(text) if meaning.per), None)
    except DoubtfulUnitError as doubt:
        found = split_rate(doubt.choices[0])
        return found and (f"{text} × {doubt.per[1:]}", found[1])
    if rate is None or rate.per is None:
        return None
    whole = rate.size * rate.per, rate.powers.times(TIME.powers), rate.conditions
    for row in (row for rows in TABLE.values() for row in rows):
        if (row.size, row.powers, row.conditions) == whole:
            return row.spellings[0].removeprefix("="), float(rate.per)
    return f"{text} × {float(rate.per):g} s", float(rate.per)


def _known(text: str) -> list[Meaning]:
    """Empty for a fraction."""
    found = [meaning for meaning in meanings_of(text) if meaning.powers in KINDS]
    if not found and not fraction_size(text):
        raise ValueError(
            f'"{text}" is no unit that is known here. Write the same one in both, '
            "or if it is no unit of measure, rename its column."
        )
    return found


def _same_conditions(one: Meaning, two: Meaning, dimension: Dimension | None) -> bool:
    if dimension is None:
        return _PLACES[one.conditions] == _PLACES[two.conditions]
    wanted = dimension.conditions if two.conditions is Conditions.UNSAID else two.conditions
    # A custom yields to a unit of the same size that says otherwise.
    by_custom = one.conditions is Conditions.BASE_BY_CUSTOM and one.size == two.size
    is_open = one.conditions is Conditions.UNSAID or (
        by_custom and two.conditions is not Conditions.UNSAID
    )
    return is_open or _PLACES[one.conditions] == _PLACES[wanted]
