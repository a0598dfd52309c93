"""Validation of one TOML table, with errors that name the key."""

import functools
import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidatorFunctionWrapHandler,
    model_validator,
)

from edge_mlu.config.mistakes import MOST_MISTAKES, KeyPath, Mistakes, each_of, together
from edge_mlu.config.mistakes import BadKeyError as BadKeyError
from edge_mlu.config.mistakes import at_key as at_key
from edge_mlu.errors import closest, suggest
from edge_mlu.metrology import units

# Marks a field that is no part of a meter's definition: what the meter has learned survives a
# change of it.
INCIDENTAL = "incidental"
_Field = TypeVar("_Field")
Incidental = Annotated[_Field, INCIDENTAL]


def word_among(written: Any, words: Iterable[str]) -> Any:
    """The word that `written` is but for letter case, spaces and hyphens; else `written`."""
    if not isinstance(written, str):
        return written
    key = _letters(written)
    return next((word for word in words if _letters(word) == key), written)


def _letters(word: str) -> str:
    return re.sub(r"[\s_-]", "", word).casefold()


class Table(BaseModel):
    """A frozen table that refuses unknown keys. Its validators raise ValueError or BadKeyError."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="wrap")
    @classmethod
    def _find_every_mistake(cls, data: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        if not isinstance(data, dict):
            return validate(data)
        known, mistakes = _words_by_key(cls), Mistakes()
        meant = unknown_keys(data, known, mistakes)
        stated = {key: word_among(data[key], known[key]) for key in data if key in known}
        try:
            table = validate(stated)
        except ValidationError as failure:
            mistakes.extend(_explained(failure, meant))
        mistakes.raise_any()
        return table


def unknown_keys(
    table: Iterable[str], known: Iterable[str], mistakes: Mistakes, where: str = ""
) -> set[str]:
    """Notes each as a mistake, and gives the keys that were likely meant."""
    names, meant = list(known), set()
    for key in table:
        if key not in names:
            mistakes.add(key, f'Unknown key "{key}"{where}. {suggest(key, names)}')
            meant.add(closest(key, names) or key)
    return meant


@functools.cache
def _words_by_key(model: type[Table]) -> dict[str, list[str]]:
    """Every key, with the words that it may choose from."""

    def words(annotation: Any) -> list[str]:
        parts = get_args(annotation)
        if get_origin(annotation) is Literal:
            return [part for part in parts if isinstance(part, str)]
        return [word for part in parts for word in words(part)]

    fields = model.model_fields.items()
    return {field.alias or name: words(field.annotation) for name, field in fields}


T = TypeVar("T", bound=Table)


def parse_table(model: type[T], data: object, *path: str | int) -> T:
    """Raises a BadKeyError that stands for every mistake in the table."""
    with at_key(*path):
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            raise together(list(_explained(failure, set()))) from None


def parse_what_is_sound(
    model: type[T], table: Any, mistakes: Mistakes
) -> tuple[T | None, set[str]]:
    """The table less the keys that are mistaken, so that what rests on it can still be checked.

    Also gives those keys. The table is None if it cannot do without them.
    """
    try:
        return parse_table(model, table), set()
    except BadKeyError as error:
        found = each_of(error)
    mistakes.extend(found)
    if not isinstance(table, dict):
        return None, set()
    bad = {str(each.path[0]) for each in found if each.path}
    bad |= {closest(key, _words_by_key(model)) or key for key in bad}
    try:
        return parse_table(model, {key: table[key] for key in table if key not in bad}), bad
    except BadKeyError:
        return None, bad


def _explained(failure: ValidationError, misspelt: set[str]) -> Iterator[BadKeyError]:
    places: set[KeyPath] = set()
    for error in failure.errors(include_url=False)[: MOST_MISTAKES + 1]:
        place, kind = error["loc"], error["type"]
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, ValueError):
            yield from each_of(cause, *place)
        elif kind == "missing":
            if place[-1] not in misspelt:
                yield BadKeyError(place[:-1], f'"{place[-1]}" is missing. Add it.')
        elif kind == "too_short" and any(each[: len(place)] == place for each in places):
            continue  # only because its entries were refused
        elif kind in ("model_type", "dict_type"):
            yield BadKeyError(
                place, "Expected a table. Write it as { key = value } or a [section]."
            )
        elif kind in ("int_type", "float_type") and isinstance(error["input"], str):
            number = "an integer" if kind == "int_type" else "a number"
            yield BadKeyError(place, f"Expected {number}. Write it plainly, without quotes.")
        else:
            expected = error["msg"].removeprefix("Input should be ").replace("'", '"')
            mend = f"Make it {expected}." if expected != error["msg"] else f"{error['msg']}."
            yield BadKeyError(place, f"{error['input']!r:.60} will not do here. {mend}")
        places.add(place)


def quantity(dimension: units.Dimension, *, zero_allowed: bool = False) -> BeforeValidator:
    """Annotates a float field that is written with its unit and must be positive."""

    def to_si(written: object) -> float:
        value = units.parse_quantity(written, dimension)
        if value < 0 or (value == 0 and not zero_allowed):
            raise ValueError(f'"{written}" is too small. Give a positive {dimension.name}.')
        return value

    return BeforeValidator(to_si)


Duration = Annotated[float, quantity(units.TIME)]
Delay = Annotated[float, quantity(units.TIME, zero_allowed=True)]
