"""Between the number that a device holds and the quantity that it stands for."""

import math
import struct

from edge_mlu.config.locations import ByteOrder, NumberType
from edge_mlu.config.sources import CARD_ERROR_MA, HIGHEST_MA, LOWEST_MA, Source

_FORMATS = {
    "float32": "f",
    "float64": "d",
    "int16": "h",
    "uint16": "H",
    "int32": "i",
    "uint32": "I",
    "int64": "q",
    "uint64": "Q",
}
_STRUCTS = {name: struct.Struct(f">{code}") for name, code in _FORMATS.items()}
# Devices mark a failed channel with the ends of its type's range.
_SENTINELS = {
    "int16": (-(2**15), 2**15 - 1),
    "uint16": (2**16 - 1,),
    "int32": (-(2**31), 2**31 - 1),
    "uint32": (2**32 - 1,),
    "int64": (-(2**63), 2**63 - 1),
    "uint64": (2**64 - 1,),
}
_LARGEST_READING = 1e30


class BadValueError(Exception):
    """The device answered, but not with a reading. The text says why."""


def unpack(data: bytes, kind: NumberType, order: ByteOrder) -> float:
    number: float = _STRUCTS[kind].unpack(reorder(data, order))[0]
    return number


def pack(number: float, kind: NumberType, order: ByteOrder) -> bytes:
    return reorder(_STRUCTS[kind].pack(number), order)


def reorder(data: bytes, order: ByteOrder) -> bytes:
    """Between the wire's order and big-endian; each of the four is its own inverse."""
    if order in ("CDAB", "DCBA"):
        data = data[::-1]
    if order in ("CDAB", "BADC"):
        data = bytes(data[index ^ 1] for index in range(len(data)))
    return data


def to_reading(raw: float, kind: str, source: Source) -> float:
    """The reading, in the input's unit, for the number `raw` of type `kind`.

    A loop may read 20.5 mA, as its meter then knows that it is saturated.
    """
    if not abs(raw) < _LARGEST_READING:
        raise BadValueError("The device holds NaN, infinity or a huge number.")
    if source.bad_values is not None:
        # A float32 holds -999.9 only to seven digits.
        tolerance = 1e-7 if kind == "float32" else 0.0
        marked = any(math.isclose(raw, bad, rel_tol=tolerance) for bad in source.bad_values)
    else:
        marked = source.bit is None and raw in _SENTINELS.get(kind, ())
    if marked:
        raise BadValueError(f"The device holds {raw:.10g}, which marks a bad value.")
    if source.bit is not None:
        if kind.startswith("float") or source.bit >= bits_of(kind):
            raise BadValueError(f"The device holds a {kind}, which has no bit {source.bit}.")
        raw = int(raw) >> source.bit & 1
    if source.loop_range is None:
        return raw * source.scale + source.offset
    share = (raw - source.loop_raw[0]) / (source.loop_raw[1] - source.loop_raw[0])
    current = 4 + 16 * share
    if current <= LOWEST_MA + CARD_ERROR_MA:
        raise BadValueError("The loop is at or under 3.8 mA (NAMUR NE 43).")
    if current >= HIGHEST_MA + CARD_ERROR_MA:
        raise BadValueError("The loop is over 20.5 mA (NAMUR NE 43).")
    return source.loop_range[0] + share * (source.loop_range[1] - source.loop_range[0])


def bits_of(kind: str) -> int:
    """Of a type named like "int16", or of "bool"."""
    return 1 if kind == "bool" else int(kind.rpartition("t")[2])


def integer_range(kind: str) -> range:
    """Of a type named like "int16" or "uint8"."""
    bits = bits_of(kind)
    return range(2**bits) if kind.startswith("u") else range(-(2 ** (bits - 1)), 2 ** (bits - 1))


def to_held(number: float, kind: str, unknown: float | None, *, wraps: bool = False) -> float:
    """What to write into a place of type `kind`. A number that does not fit is unknown too."""
    if kind.startswith("float"):
        if abs(number) < _LARGEST_READING:
            return number % 2**24 if wraps and kind == "float32" else number
        return math.nan if unknown is None else unknown
    fits = integer_range(kind)
    if math.isfinite(number):
        whole = round(number) % fits[-1] if wraps else round(number)
        if whole in fits:
            return whole
    if unknown is not None and round(unknown) in fits:
        return round(unknown)
    return fits[0] or fits[-1]
