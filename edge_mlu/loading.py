"""Tables that name a class by its place, so that a station imports only the libraries it uses."""

import importlib
from typing import Any


def class_at(place: str) -> Any:
    """`place` is like "edge_mlu.devices.modbus.poller:ModbusPoller"."""
    module, _, name = place.partition(":")
    return getattr(importlib.import_module(module), name)
