"""The tags as the Modbus server shows them, under the keys of `[publish.modbus]`."""

from collections.abc import Sequence
from dataclasses import replace

from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError
from edge_mlu.meters.quantities import DIFFERENCE
from edge_mlu.station.tags import Tag

_LAST_UNIT_ID = 247


def as_served(config: StationConfig, tags: Sequence[Tag]) -> list[Tag]:
    """With the unit id and type that a client finds. Raises InputError if unit ids collide."""
    settings = config.publish.modbus
    if settings is None:
        return list(tags)
    of_networks = {tag.unit_id: tag.owner for tag in tags if tag.owner in config.networks}
    served = []
    for tag in tags:
        if tag.owner in config.meters:
            unit_id, kind = tag.unit_id + settings.unit_id - 1, tag.type
            if unit_id in of_networks or unit_id > _LAST_UNIT_ID:
                taken = f'network "{of_networks[unit_id]}" has' if unit_id in of_networks else ""
                raise InputError(
                    f"{config.path}: publish.modbus.unit_id",
                    f'This puts "{tag.owner}" on unit {unit_id}, which {taken or "is too high"}.',
                    "Choose another.",
                )
            if tag.is_total and kind == "float64" and settings.total_type == "uint32":
                # A total that may fall cannot be a counter.
                kind = "float32" if tag.field == DIFFERENCE.total.name else "uint32"
            tag = replace(tag, unit_id=unit_id, type=kind)
        served.append(tag)
    return served
