"""The part of a meter's configuration that what its filter has learned depends on."""

import json

from edge_mlu.config.meter_rules import SIGNALS
from edge_mlu.config.meters import DpMeterConfig, MeterConfig

_NOT_PHYSICAL = {"slot", "alarms", "limits", "smallest_change", "low_flow_cutoff"}


def definition_of(config: MeterConfig) -> str:
    """Equal for two configurations of the same meter.

    Stores keep its hash, so it holds only what was stated: a key that a later release adds
    does not change it. Twelve digits hide the rounding of a change of units.
    """
    inputs = {}
    for name, entry in config.inputs.items():
        if name not in SIGNALS:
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
    return json.dumps([config.type, config.members, inputs, options], sort_keys=True)
