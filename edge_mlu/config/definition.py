"""A meter's definition: the part of its configuration that what it has learned depends on.

Every key is part of it, unless its field is marked `Incidental`. Stores keep its hash, so it
holds only what differs from a default: a key that a later release adds does not change it.
"""

import dataclasses
import functools
import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, get_type_hints

from pydantic import BaseModel

from edge_mlu.config.meter_rules import ONLOOKERS, SIGNALS
from edge_mlu.config.meters import MeterConfig
from edge_mlu.config.tables import INCIDENTAL

_DIGITS = 10  # they hide the rounding of a change of units


def definition_of(config: MeterConfig) -> str:
    """Equal for two configurations of the same meter."""
    aside = (*SIGNALS, *ONLOOKERS)
    measured = {name: entry for name, entry in config.inputs.items() if name not in aside}
    text = json.dumps(_plain(replace(config, inputs=measured)), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel) or dataclasses.is_dataclass(value):
        kind: Any = type(value)
        return {
            name: _plain(stated)
            for name, default in _defining_fields(kind).items()
            if (stated := getattr(value, name)) != default
        }
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return f"{value:.{_DIGITS}g}" if isinstance(value, float) else value


@functools.cache
def _defining_fields(kind: Any) -> dict[str, Any]:
    """Each with its default, if it has one."""
    if issubclass(kind, BaseModel):
        defaults = {name: field.default for name, field in kind.model_fields.items()}
    else:
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    hints = get_type_hints(kind, include_extras=True)
    return {
        name: default
        for name, default in defaults.items()
        if INCIDENTAL not in getattr(hints[name], "__metadata__", ())
    }
