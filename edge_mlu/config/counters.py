"""A head's `counter`: a totaliser or a count of pulses, read as a running amount."""

from dataclasses import replace

from edge_mlu.config.inputs import Counting, Input, InputContext, parse_input
from edge_mlu.config.mistakes import BadKeyError, Mistakes
from edge_mlu.metrology import units

_AMOUNTS = (
    (units.MASS, units.MASS_FLOW),
    (replace(units.VOLUME, conditions=units.VOLUME_FLOW.conditions), units.VOLUME_FLOW),
    (units.STANDARD_VOLUME, units.STANDARD_VOLUME_FLOW),
)
_OWN_KEYS = ("rollover", "pulses_per_unit")
_NOT_FOR_A_COUNTER = ("value", "curve", "valid", "resolution", "refresh", "noise", "damping")


def parse_counter(written: object, key: str, context: InputContext) -> Input:
    """An input of the rate that it counts, whose `scale` turns the reading into an SI amount."""
    if not isinstance(written, dict) or not isinstance(unit := written.get("unit"), str):
        raise ValueError('A counter is a reading with a unit. Give one, like unit = "bbl".')
    amount, rate = next(
        (pair for pair in _AMOUNTS if units.is_unit_of(unit, pair[0])), (None, None)
    )
    if amount is None or rate is None:
        raise BadKeyError(
            "unit",
            f'"{unit}" is no mass or volume. Use one like kg, m3, bbl or Mscf; for pulses, add '
            "pulses_per_unit.",
        )
    _check_keys(written)
    table = {name: each for name, each in written.items() if name not in _OWN_KEYS}
    entry = parse_input(table | {"unit": rate.si}, key, rate, context)
    size = units.parse_unit(unit, amount, context.normal_volume).scale
    size /= written.get("pulses_per_unit", 1)
    source, rollover, step = entry.source, written.get("rollover"), None
    if source and source.address is not None and not source.type.startswith("float"):
        step = abs(source.scale)
        rollover = rollover or step * 256**source.size
    elif "pulses_per_unit" in written:
        step = 1.0
    return replace(
        entry,
        unit="pulses" if "pulses_per_unit" in written else unit,
        scale=size,
        normal=units.is_normal(unit),
        counting=Counting(rollover and rollover * size, step and step * size),
    )


def _check_keys(table: dict[str, object]) -> None:
    mistakes = Mistakes()
    for name, written in table.items():
        is_number = isinstance(written, int | float) and not isinstance(written, bool)
        if name in _NOT_FOR_A_COUNTER:
            mistakes.add(name, "This is not for a counter. Remove it.")
        elif name in ("span", "typical") and is_number:
            mistakes.add(name, 'This is a flow rate. Write it like "2000 bbl/h".')
        elif name in _OWN_KEYS and not (
            isinstance(written, int | float) and is_number and 0 < written < 1e30
        ):
            mistakes.add(name, "Expected a positive number. Write it plainly, like 1000000.")
    mistakes.raise_any()
