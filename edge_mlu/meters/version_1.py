"""A meter's state as version 1 of the store has it, and its way to the present form."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from edge_mlu.config.definition import definition_of
from edge_mlu.config.meter_rules import ONLOOKERS, SIGNALS
from edge_mlu.config.meters import DpMeterConfig, MeterConfig

_NOT_PHYSICAL = {"slot", "alarms", "limits", "smallest_change", "low_flow_cutoff"}


def is_its_state(state: Mapping[str, Any]) -> bool:
    return "inputs" not in state


def upgraded(state: Mapping[str, Any], config: MeterConfig) -> dict[str, Any]:
    """It has the present definition only if it had this meter's."""
    if state.get("definition") != _definition_of(config):
        return {**state, "definition": None}
    learned = state["learned"]
    if learned:
        # Its beliefs have fewer states, which the filter knows by their number.
        added: dict[str, Any] = {"sound_channel": None, "restless": False, "checks": {}}
        learned = {**learned, "filter": learned["filter"] | added}
    present = {"definition": definition_of(config), "learned": learned}
    return {**state, **present, "inputs": {}, "passing": False}


def _definition_of(config: MeterConfig) -> str:
    """Stores hold this hash, so it must never change."""
    inputs = {}
    for name, entry in config.inputs.items():
        if name not in (*SIGNALS, *ONLOOKERS):
            errors = entry.errors
            noise = errors.noise and (errors.noise.relative, errors.noise.absolute)
            numbers: tuple[float | None, ...] = (
                entry.value,
                errors.persistent.relative,
                errors.persistent.absolute,
                errors.zero,
            )
            numbers += (errors.stability, errors.span, errors.damping, *(noise or ()))
            place = entry.source.location() if entry.source else None
            inputs[name] = [place, entry.curve, [x and f"{x:.12g}" for x in numbers]]
    options = {}
    if isinstance(config, DpMeterConfig):
        options = config.options.model_dump(exclude=_NOT_PHYSICAL, exclude_defaults=True)
    text = json.dumps([config.type, config.members, inputs, options], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
