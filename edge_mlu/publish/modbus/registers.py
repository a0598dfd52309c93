"""The tags as Modbus registers."""

from collections.abc import Sequence

import numpy as np

from edge_mlu.config.publish import ModbusServerSettings
from edge_mlu.devices.numbers import reorder
from edge_mlu.station.tags import BLOCK_REGISTERS, Tag

_WIRE_TYPES = {"float32": ">f4", "float64": ">f8", "uint16": ">u2", "uint32": ">u4"}
_ADDRESSES = 65536
_UNKNOWN_COUNT = 2**32 - 1  # 0 would pass for a rollover


class RegisterImage:
    """One unit id's registers. Those without a tag hold 0xFFFF, which as a float is NaN."""

    def __init__(self, tags: Sequence[Tag], unit_id: int, settings: ModbusServerSettings) -> None:
        """`tags` are as served."""
        own = [(index, tag) for index, tag in enumerate(tags) if tag.unit_id == unit_id]
        blocks = max(tag.register for _, tag in own) // BLOCK_REGISTERS + 1
        self.count = min(blocks * BLOCK_REGISTERS, _ADDRESSES)
        self._bytes = np.full(2 * self.count, 0xFF, dtype=np.uint8)
        self._groups = []
        for name, wire_type in _WIRE_TYPES.items():
            indices = np.array([index for index, tag in own if tag.type == name], dtype=int)
            starts = np.array([2 * tag.register for _, tag in own if tag.type == name], dtype=int)
            size = np.dtype(wire_type).itemsize
            order = reorder(bytes(range(size)), settings.byte_order if size > 2 else "ABCD")
            places = starts[:, None] + np.array(list(order))
            self._groups.append((np.dtype(wire_type), indices, places.ravel()))
        counters = [(index, tag) for index, tag in own if tag.is_total and tag.type == "uint32"]
        self._counters = np.array([index for index, _ in counters], dtype=int)
        self._worths = np.array([1 if t.unit == "s" else settings.total_scale for _, t in counters])
        self._rollover = settings.total_rollover
        self._tag_count = len(tags)
        self._values: list[float] | None = None
        self._fill(None)

    def read(self, values: list[float] | None, start: int, count: int) -> bytes:
        """`values` is a scan's, or None if there is none. Packing waits until somebody reads."""
        if values is not self._values:
            self._fill(values)
        return self._bytes[2 * start : 2 * (start + count)].tobytes()

    def _fill(self, values: list[float] | None) -> None:
        self._values = values
        numbers = np.full(self._tag_count, np.nan) if values is None else np.array(values, float)
        with np.errstate(invalid="ignore", over="ignore"):
            # Rounded first, or 0.3 would be 2 counts of 0.1.
            counts = np.floor(np.round(numbers[self._counters] / self._worths, 6))
            numbers[self._counters] = np.nan_to_num(counts % self._rollover, nan=_UNKNOWN_COUNT)
        for wire_type, indices, places in self._groups:
            is_float = wire_type.kind == "f"
            largest = np.finfo(wire_type).max if is_float else np.iinfo(wire_type).max
            chosen = numbers[indices]
            chosen[~(np.abs(chosen) <= largest)] = np.nan if is_float else 0
            self._bytes[places] = chosen.astype(wire_type).view(np.uint8)
