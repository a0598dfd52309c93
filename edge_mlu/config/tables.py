"""Validation of one TOML table, with errors that name the key."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from edge_mlu.errors import suggest
from edge_mlu.metrology import units

KeyPath = tuple[str | int, ...]

# Marks a field that is no part of a meter's definition: what the meter has learned survives a
# change of it.
INCIDENTAL = "incidental"
_Field = TypeVar("_Field")
Incidental = Annotated[_Field, INCIDENTAL]


class BadKeyError(ValueError):
    """A mistake at `path`, relative to whichever table raised it. The text includes the mend."""

    def __init__(self, path: KeyPath | str, text: str) -> None:
        super().__init__(text)
        self.path: KeyPath = (path,) if isinstance(path, str) else path


@contextmanager
def at_key(*path: str | int) -> Iterator[None]:
    """Places any ValueError raised inside at `path`."""
    try:
        yield
    except ValueError as error:
        raise BadKeyError(path + getattr(error, "path", ()), str(error)) from None


class Table(BaseModel):
    """A frozen table that refuses unknown keys. Its validators raise ValueError or BadKeyError."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise BadKeyError(key, f'Unknown key "{key}". {suggest(key, known)}')
        return data


T = TypeVar("T", bound=Table)


def parse_table(model: type[T], data: object, *path: str | int) -> T:
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        first = failure.errors(include_url=False)[0]
    place = path + first["loc"]
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, ValueError):
        raise BadKeyError(place + getattr(cause, "path", ()), str(cause))
    if first["type"] == "missing":
        raise BadKeyError(place[:-1], f'"{place[-1]}" is missing. Add it.')
    if first["type"] in ("model_type", "dict_type"):
        raise BadKeyError(place, "Expected a table. Write it as { key = value } or a [section].")
    if first["type"] in ("int_type", "float_type") and isinstance(first["input"], str):
        kind = "an integer" if first["type"] == "int_type" else "a number"
        raise BadKeyError(place, f"Expected {kind}. Write it plainly, without quotes.")
    expected = first["msg"].removeprefix("Input should be ").replace("'", '"')
    mend = f"Make it {expected}." if expected != first["msg"] else f"{first['msg']}."
    raise BadKeyError(place, f"{first['input']!r:.60} will not do here. {mend}")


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
