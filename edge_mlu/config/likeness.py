"""`like` and `register_offset`: a meter's table, as it would be if it had been pasted."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from edge_mlu.config.mistakes import BadKeyError, KeyPath, Mistakes
from edge_mlu.errors import suggest

KEYS = ("like", "register_offset")
_NOT_INHERITED = (*KEYS, "slot")
_LAST_REGISTER = 65535
_DEEPEST_REGISTER = 6  # tables and lists, from a meter's key down to a register
_MOST_VALUES = 2_000_000  # inherited in all: about what fits in the largest file, pasted


@dataclass(frozen=True, slots=True)
class Pasted:
    table: Any
    like: str | None = None
    own: frozenset[KeyPath] = frozenset()  # the keys that it gives itself

    def inherits(self, path: KeyPath) -> bool:
        is_own = path[:1] in self.own or path[:2] in self.own
        return self.like is not None and not is_own and (not path or path[0] in self.table)


def paste_likes(tables: Mapping[str, Any], mistakes: Mistakes) -> dict[str, Pasted]:
    """Leaves out a meter whose `like` leads nowhere, and notes why in `mistakes`."""
    pasted: dict[str, Pasted | None] = {}
    values = 0
    for start in tables:
        trail: dict[str, None] = {}
        name: Any = start
        while isinstance(name, str) and name in tables and not (name in pasted or name in trail):
            trail[name] = None
            name = tables[name].get("like") if isinstance(tables[name], dict) else None
        for name in reversed(trail):
            with mistakes.at(name):
                try:
                    result = pasted[name] = _paste(tables[name], tables, pasted)
                finally:
                    pasted.setdefault(name, None)
                values += _count(result.table) if result and result.like else 0
            if values > _MOST_VALUES:
                mistakes.add((name, "like"), "The meters inherit too much. Shorten their curves.")
                mistakes.raise_any()
    return {name: found for name in tables if (found := pasted[name])}


def _paste(
    table: Any, tables: Mapping[str, Any], pasted: Mapping[str, Pasted | None]
) -> Pasted | None:
    if not isinstance(table, dict) or table.keys().isdisjoint(KEYS):
        return Pasted(table)
    if "like" not in table:
        raise BadKeyError(
            "register_offset", 'This moves inherited registers. Add "like", or remove it.'
        )
    like, offset = table["like"], table.get("register_offset", 0)
    if not isinstance(like, str):
        raise BadKeyError("like", 'Name one meter in quotes, like "FT101".')
    if like not in tables:
        raise BadKeyError("like", f"There is no [meters.{like}]. {suggest(like, tables)}")
    if like not in pasted:
        raise BadKeyError("like", f'"{like}" leads back to this meter. Write one of them out.')
    if type(offset) is not int:
        raise BadKeyError("register_offset", "Expected an integer. Write it plainly, like 100.")
    if (model := pasted[like]) is None or not isinstance(model.table, dict):
        return None
    inherited = {key: value for key, value in model.table.items() if key not in _NOT_INHERITED}
    given = {key: value for key, value in table.items() if key not in KEYS}
    amended = [key for key in given if _amends(given[key], inherited.get(key))]
    own: set[KeyPath] = {(key,) for key in given if key not in amended}
    kept = {key: value for key, value in inherited.items() if key not in given}
    for key in amended:
        own |= {(key, inner) for inner in given[key]}
        kept[key] = {inner: x for inner, x in inherited[key].items() if inner not in given[key]}
    _check_offset(list(_registers(kept)), offset, like)
    kept = _moved(kept, offset)
    whole = inherited | kept | given | {key: kept[key] | given[key] for key in amended}
    return Pasted(whole, like, frozenset(own))


def _amends(given: object, inherited: object) -> bool:
    """Whether it is a part of an input, which could not stand alone."""
    if not (isinstance(given, dict) and isinstance(inherited, dict)):
        return False
    says_what = {"value", "curve", "unit"}
    if not inherited.keys() & {*says_what, "device", "column"} or given.keys() & says_what:
        return False
    is_placed = "column" in given or (
        "device" in given and bool(given.keys() & {"register", "node"})
    )
    return bool(given) and ("unit" in inherited or not is_placed)


def _check_offset(registers: list[int], offset: int, like: str) -> None:
    if offset and not registers:
        raise BadKeyError("register_offset", f'No register is inherited from "{like}". Remove it.')
    for register in registers:
        if not 0 <= register + offset <= _LAST_REGISTER:
            raise BadKeyError(
                "register_offset",
                f"This moves register {register} to {register + offset}. "
                f"Keep them all from 0 to {_LAST_REGISTER}.",
            )


def _is_register(key: str, value: object) -> bool:
    return key == "register" and type(value) is int and 0 <= value <= _LAST_REGISTER


def _registers(value: Any, depth: int = _DEEPEST_REGISTER) -> Iterator[int]:
    if isinstance(value, dict):
        yield from (each for key, each in value.items() if _is_register(key, each))
    for inner in _inside(value) if depth else ():
        yield from _registers(inner, depth - 1)


def _moved(value: Any, offset: int, depth: int = _DEEPEST_REGISTER) -> Any:
    if isinstance(value, list) and depth >= 0:
        return [_moved(each, offset, depth - 1) for each in value]
    if isinstance(value, dict) and depth >= 0:
        return {
            key: each + offset if _is_register(key, each) else _moved(each, offset, depth - 1)
            for key, each in value.items()
        }
    return value


def _count(value: Any, depth: int = _DEEPEST_REGISTER) -> int:
    return 1 + sum(_count(inner, depth - 1) for inner in (_inside(value) if depth else ()))


def _inside(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []
