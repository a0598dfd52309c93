"""Kinds of value that several tables of a scenario share."""

from collections.abc import Mapping
from typing import Annotated, TypeVar

from pydantic import BeforeValidator

from edge_mlu.config.tables import BadKeyError, quantity
from edge_mlu.errors import suggest
from edge_mlu.metrology import units

LARGEST_RESTRICTION = 0.99  # of the pipe's diameter
T = TypeVar("T")


def parse_share(written: object, lowest: float, highest: float) -> float:
    """`"4 %"` gives 0.04. The limits are in %."""
    number, unit = units.split_quantity(written)
    if unit != "%":
        raise ValueError(f'"{written}" is not a percentage. Write it like "4 %".')
    if not lowest <= number <= highest:
        raise ValueError(
            f'"{written}" is out of range. Use from "{lowest:g} %" to "{highest:g} %".'
        )
    return number / 100


def share(lowest: float, highest: float) -> BeforeValidator:
    """Annotates a float field that is written as a percentage within these limits."""
    return BeforeValidator(lambda written: parse_share(written, lowest, highest))


def choose(table: object, key: str, choices: Mapping[str, T]) -> T:
    """The choice that `table[key]` names, for tables whose other keys depend on it."""
    if not isinstance(table, dict):
        raise ValueError("Expected a table. Write it as { key = value } or a [section].")
    if key not in table:
        raise ValueError(f'"{key}" is missing. {suggest("", choices)}')
    word = str(table[key])
    if word not in choices:
        raise BadKeyError(key, f'Unknown {key} "{word}". {suggest(word, choices)}')
    return choices[word]


Error = Annotated[float, share(-50, 50)]
Length = Annotated[float, quantity(units.LENGTH)]
Density = Annotated[float, quantity(units.DENSITY)]
