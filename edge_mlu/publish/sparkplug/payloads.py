"""Sparkplug payloads: the ones that the node writes, and the two that it reads."""

import json
import math
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import Any, NamedTuple

from google.protobuf.message import DecodeError

from edge_mlu.publish.sparkplug.schema import CLASSES, DataType

Value = float | str | None  # None and NaN are unknown

_LARGEST_REQUEST = 65536  # bytes: far above any true command or STATE
_VALUE_FIELDS: dict[DataType, tuple[str, Callable[[Any], object]]] = {
    DataType.INT64: ("long_value", lambda value: int(value) % 2**64),
    DataType.UINT16: ("int_value", int),
    DataType.DOUBLE: ("double_value", float),
    DataType.BOOLEAN: ("boolean_value", bool),
    DataType.STRING: ("string_value", str),
    DataType.DATETIME: ("long_value", lambda time: _milliseconds(time)),
}


class Quality(IntEnum):
    BAD = 0
    GOOD = 192
    STALE = 500


class Metric(NamedTuple):
    name: str
    type: DataType
    unit: str = ""


class Sample(NamedTuple):
    metric: Metric
    time: float  # seconds since 1970
    value: Value
    is_historical: bool = False
    is_stale: bool = False  # why it is unknown


class HostState(NamedTuple):
    is_online: bool
    timestamp: float


BD_SEQ = Metric("bdSeq", DataType.INT64)
REBIRTH = Metric("Node Control/Rebirth", DataType.BOOLEAN)

_QUALITIES = {
    quality: CLASSES["PropertySet"](
        keys=["Quality"], values=[{"type": DataType.INT32, "int_value": quality}]
    )
    for quality in Quality
}


def known(value: Value) -> Value:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def encode(time: float, seq: int, samples: Iterable[Sample], *, is_birth: bool = False) -> bytes:
    payload = CLASSES["Payload"](timestamp=_milliseconds(time), seq=seq)
    for sample in samples:
        metric = _add(payload, sample)
        unknown = Quality.STALE if sample.is_stale else Quality.BAD
        metric.properties.CopyFrom(_QUALITIES[unknown if metric.is_null else Quality.GOOD])
        if is_birth and sample.metric.unit:
            metric.properties.keys.append("engUnit")
            metric.properties.values.add(type=DataType.STRING, string_value=sample.metric.unit)
    return bytes(payload.SerializeToString())


def encode_death(time: float, bd_seq: int) -> bytes:
    payload = CLASSES["Payload"](timestamp=_milliseconds(time))
    _add(payload, Sample(BD_SEQ, time, bd_seq))
    return bytes(payload.SerializeToString())


def asks_for_rebirth(data: bytes) -> bool:
    if len(data) > _LARGEST_REQUEST:
        return False
    try:
        metrics = CLASSES["Payload"].FromString(data).metrics
    except (DecodeError, UnicodeError):
        return False
    return any(metric.name == REBIRTH.name and metric.boolean_value for metric in metrics)


def host_state(data: bytes) -> HostState | None:
    """None if it is not the JSON of Sparkplug 3.0."""
    try:
        found = json.loads(data[:_LARGEST_REQUEST])
        online, timestamp = found["online"], found["timestamp"]
        is_sound = isinstance(online, bool) and math.isfinite(timestamp)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None
    return HostState(online, timestamp) if is_sound else None


def _add(payload: Any, sample: Sample) -> Any:
    name, kind, _ = sample.metric
    metric = payload.metrics.add(name=name, timestamp=_milliseconds(sample.time), datatype=kind)
    if sample.is_historical:
        metric.is_historical = True
    if (value := known(sample.value)) is None:
        metric.is_null = True
    else:
        field, convert = _VALUE_FIELDS[kind]
        setattr(metric, field, convert(value))
    return metric


def _milliseconds(time: float) -> int:
    return max(round(time * 1000), 0)
