"""Whether what an OPC UA server holds is a present measurement."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, arg-type"

import math
import time
from datetime import UTC, datetime
from typing import Any, NamedTuple

from asyncua import ua

from edge_mlu.config.meter_rules import FLOW_DIMENSIONS
from edge_mlu.devices.numbers import BadValueError
from edge_mlu.devices.points import Point, Polled
from edge_mlu.metrology import units

KINDS = {
    ua.VariantType.Boolean: "bool",
    ua.VariantType.SByte: "int8",
    ua.VariantType.Byte: "uint8",
    ua.VariantType.Int16: "int16",
    ua.VariantType.UInt16: "uint16",
    ua.VariantType.Int32: "int32",
    ua.VariantType.UInt32: "uint32",
    ua.VariantType.Int64: "int64",
    ua.VariantType.UInt64: "uint64",
    ua.VariantType.Float: "float32",
    ua.VariantType.Double: "float64",
}
# A server may stamp a value only when it changes, so only what always moves has a limit.
_USUAL_MAX_AGE = {
    **dict.fromkeys(FLOW_DIMENSIONS, 30.0),
    **dict.fromkeys(
        (units.PRESSURE, units.TEMPERATURE, units.DENSITY, units.STANDARD_DENSITY), 900.0
    ),
}
# A server may renew the time that it shows only now and then, and a source has its own clock.
_MOST_SECONDS_AHEAD = 10.0
# Good codes that say that the value was put there, and not measured.
_NOT_MEASURED = (
    *("GoodLocalOverride", "GoodClamped", "GoodNoData", "GoodEdited", "GoodEntry"),
    *("GoodInitiateFaultState", "GoodFaultStateActive"),
)
_SUB_CODE = 0xFFFF0000
_LIMIT_BITS, _CONSTANT = 0x300, 0x300  # OPC 10000-4, "StatusCode"
_LIMITS = {0x100: "at its low limit", 0x200: "at its high limit", _CONSTANT: "held constant"}


def content(answer: ua.DataValue) -> Any:
    return None if answer.Value is None else answer.Value.Value


def state_objection(state: ua.DataValue) -> str:
    """Why nothing that the server holds is live; or "". A small one may not show its state."""
    code = content(state)
    if not isinstance(code, int) or code == ua.ServerState.Running:
        return ""
    name = next((known.name for known in ua.ServerState if known == code), code)
    return f"The server's state is {name}, and not Running."


def number_in(answer: ua.DataValue, member: Polled) -> tuple[float, str]:
    """With its type. Raises BadValueError."""
    # An input's meter shows an override as a function check. A status word has no such way.
    if not (is_overridden(answer) and isinstance(member, Point)):
        _check_status(answer.StatusCode.value if answer.StatusCode else 0, member)
    value, index = content(answer), member.source.index
    if isinstance(value, list):
        if index is None:
            raise BadValueError('The node holds an array. Choose an element with "index".')
        if index >= len(value):
            raise BadValueError(f'The array has {len(value)} elements, and "index" counts from 0.')
        value = value[index]
    elif index is not None:
        raise BadValueError('The node holds no array. Remove "index".')
    kind = KINDS.get(answer.Value.VariantType) if answer.Value else None
    if kind is None or not isinstance(value, int | float):
        raise BadValueError("The node does not hold one number.")
    return value, kind


def is_overridden(answer: ua.DataValue) -> bool:
    code = answer.StatusCode.value if answer.StatusCode else 0
    return bool(code & _SUB_CODE == ua.StatusCodes.GoodLocalOverride)


def _check_status(code: int, member: Polled) -> None:
    if not code:
        return
    status = ua.StatusCode(code & _SUB_CODE)
    if not status.is_good() or status.name.startswith(_NOT_MEASURED):
        raise BadValueError(f"Its status is {status.name}.")
    limit = code & _LIMIT_BITS
    moves = isinstance(member, Point) and member.input.dimension in _USUAL_MAX_AGE
    if limit and (moves or limit != _CONSTANT):
        raise BadValueError(f"Its status says that it is {_LIMITS[limit]}.")


class _Stamp(NamedTuple):
    time: datetime
    first_seen: float  # by the monotonic clock
    was_ahead: bool


class SourceTimes:
    """Ages each value by the server's clock, and by our own while its source time stands still."""

    def __init__(self, max_age: float | None) -> None:
        self._max_age = max_age
        self._stamps: dict[str, _Stamp] = {}

    def check(
        self, point: Point, answer: ua.DataValue, value: float, clock: ua.DataValue, scan: float
    ) -> None:
        """Raises BadValueError. `clock` is the server's."""
        stamp: datetime | None = answer.SourceTimestamp
        stated = point.source.max_age or self._max_age
        if stamp is None:
            return
        ours, theirs = datetime.now(UTC), content(clock)
        theirs = theirs if isinstance(theirs, datetime) else ours
        seen = self._stamps.get(point.input.key)
        if seen is None or seen.time != stamp:
            ahead = (stamp - max(ours, theirs)).total_seconds()
            is_ahead = ahead > max(stated or 0.0, _MOST_SECONDS_AHEAD)
            seen = self._stamps[point.input.key] = _Stamp(stamp, time.monotonic(), is_ahead)
        if seen.was_ahead:  # time's catching up with it would make it no newer
            raise BadValueError(
                "Its source time is in the future. Set the source's clock and time zone."
            )
        # A transmitter's cut-off holds a reading at 0 for as long as nothing flows.
        usual = _USUAL_MAX_AGE.get(point.input.dimension, math.inf) if value else math.inf
        limit = stated or max(usual, 3 * scan)
        if max((theirs - stamp).total_seconds(), time.monotonic() - seen.first_seen) > limit:
            raise BadValueError(
                f"Its source time is over {limit:g} s old. If that is normal, set max_age."
            )
