"""The one shape that every input has: a constant, a curve, or a live or recorded reading."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field

from edge_mlu.config.devices import Device
from edge_mlu.config.sources import Source
from edge_mlu.config.tables import (
    BadKeyError,
    Delay,
    Duration,
    Incidental,
    Table,
    at_key,
    parse_table,
)
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, ErrorModel, Spread


@dataclass(frozen=True, slots=True)
class Input:
    key: Incidental[str]  # "<meter>.<input>": its name among a scan's readings
    dimension: Incidental[units.Dimension]
    value: float | None = None  # a constant, in SI
    curve: tuple[tuple[float, float], ...] = ()  # (Reynolds number, value), rising
    source: Source | None = None
    column: Incidental[str] = ""  # a replay keeps no state
    unit: Incidental[str] = ""  # of the live or recorded number: SI = number * scale + offset
    scale: float = 1.0
    offset: float = 0.0
    errors: ErrorModel = field(default_factory=ErrorModel)
    uncertainty_stated: Incidental[bool] = False
    typical: Incidental[float | None] = None  # what `check` assumes for a live input, in SI
    valid: Incidental[tuple[float, float] | None] = None  # in SI; outside it is out of range
    identity: Incidental[str] = ""  # equal for inputs whose error is one and the same

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def is_read(self) -> bool:
        """Whether each scan needs a reading of it."""
        return self.value is None and not self.curve


@dataclass(frozen=True, slots=True)
class InputContext:
    devices: Mapping[str, Device]
    atmospheric_pressure: float | None


class _InputKeys(Table):
    value: Any = None
    curve: list[tuple[float, float]] | None = Field(None, min_length=2)
    column: str | None = Field(None, min_length=1)
    unit: str | None = None
    uncertainty: Any = None
    zero_uncertainty: Any = None
    noise: Any = None
    stability: Duration | None = None
    span: Any = None
    damping: Delay | None = None
    zero_clamp: bool = False
    valid: Any = None
    resolution: Any = None
    refresh: Duration | None = None
    typical: Any = None


def parse_input(
    written: object, key: str, dimension: units.Dimension, context: InputContext
) -> Input:
    """Raises ValueError or BadKeyError, relative to the input's own table."""
    table = written if isinstance(written, dict) else {"value": written}
    source_keys = [entry.alias or name for name, entry in Source.model_fields.items()]
    for name in table:
        if name not in source_keys and name not in _InputKeys.model_fields:
            known = [*_InputKeys.model_fields, *source_keys]
            raise BadKeyError(name, f'Unknown key "{name}". {suggest(name, known)}')
    keys = parse_table(_InputKeys, {k: v for k, v in table.items() if k not in source_keys})
    source = None
    if source_table := {k: v for k, v in table.items() if k in source_keys}:
        source = parse_table(Source, source_table)
        source.check_against(context.devices)
    if sum([keys.value is not None, keys.curve is not None, bool(source or keys.column)]) > 1:
        raise ValueError("An input has a value, a curve, or a device or column. Keep only one.")

    def to_si(name: str) -> float | None:
        number = getattr(keys, name)
        return None if number is None else in_si(name, number)

    def in_si(name: str, number: object) -> float:
        if keys.unit and isinstance(number, int | float) and not isinstance(number, bool):
            number = f"{number} {keys.unit}"
        with at_key(*([name] if isinstance(written, dict) else [])):
            return units.parse_quantity(number, dimension, atmosphere=context.atmospheric_pressure)

    is_read = keys.value is None and keys.curve is None
    if is_read and keys.unit is None and dimension.si:
        raise ValueError(
            f'The reading has no unit. Add one, like unit = "{dimension.examples[0]}".'
        )
    with at_key("unit"):
        unit = units.parse_unit(keys.unit or dimension.si, dimension)
        offset = units.zero_of(unit, context.atmospheric_pressure)
    with at_key("curve"):
        _check_curve(keys.curve or [])
    for name in ("valid", "resolution", "refresh"):
        if getattr(keys, name) is not None and not is_read:
            raise BadKeyError(name, "This is for a live or recorded reading. Remove it.")
    valid = None
    if keys.valid is not None:
        ends = [in_si("valid", end) for end in keys.valid] if isinstance(keys.valid, list) else []
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise BadKeyError(
                "valid", 'Give the lowest reading, then the highest, like ["20 kg/m3", "60 kg/m3"].'
            )
        valid = ends[0], ends[1]
    return Input(
        key=key,
        dimension=dimension,
        value=to_si("value"),
        curve=tuple(keys.curve or ()),
        source=source,
        column=(keys.column or key) if is_read else "",
        unit=keys.unit or "",
        scale=unit.scale if is_read else 1.0,
        offset=offset if is_read else 0.0,
        errors=_error_model(keys, dimension, context),
        uncertainty_stated=keys.uncertainty is not None,
        typical=to_si("typical"),
        valid=valid,
    )


def _check_curve(points: list[tuple[float, float]]) -> None:
    if any(number <= 0 for point in points for number in point) or any(
        later[0] <= earlier[0] for earlier, later in itertools.pairwise(points)
    ):
        raise ValueError("List [Reynolds number, value] pairs, positive, with the first rising.")


def _error_model(keys: _InputKeys, dimension: units.Dimension, context: InputContext) -> ErrorModel:
    span = None
    if keys.span is not None:
        with at_key("span"):
            span = units.parse_quantity(
                keys.span, dimension, atmosphere=context.atmospheric_pressure
            )
            if span <= 0:
                raise ValueError("A span must be positive. Give the top of the calibrated range.")

    def spread(name: str) -> Spread | None:
        with at_key(name):
            written = getattr(keys, name)
            return None if written is None else parse_spread(written, dimension, span)

    zero = spread("zero_uncertainty") or Spread()
    if zero.relative:
        raise BadKeyError(
            "zero_uncertainty",
            'An offset is not a share of the reading. Write "0.1 % of span", or give a unit.',
        )
    resolution = keys.resolution
    if resolution is not None:
        if keys.unit and isinstance(resolution, int | float) and not isinstance(resolution, bool):
            resolution = f"{resolution} {keys.unit}"
        with at_key("resolution"):
            step = parse_spread(resolution, dimension, span)
            if step.relative:
                raise ValueError(
                    'A step is not a share of the reading. Give a unit, or "0.1 % of span".'
                )
        resolution = step.absolute * COVERAGE_FACTOR
    return ErrorModel(
        persistent=spread("uncertainty") or Spread(),
        zero=zero.absolute,
        noise=spread("noise"),
        stability=keys.stability,
        span=span,
        damping=keys.damping,
        zero_clamp=keys.zero_clamp,
        resolution=resolution,
        refresh=keys.refresh,
    )


def parse_spread(written: object, dimension: units.Dimension, span: float | None = None) -> Spread:
    """One sigma from a 95 % figure such as "0.2 %", "0.1 % of span" or "32.3 Pa"."""
    number, unit = units.split_quantity(written)
    if number < 0:
        raise ValueError("An uncertainty cannot be negative. Drop the sign.")
    share = re.fullmatch(r"%\s*(?:of\s+)?(span|reading|value)?", unit, re.IGNORECASE)
    if share is None:
        if number == 0 and not unit:
            return Spread()
        return Spread(
            absolute=units.parse_quantity(written, dimension, difference=True) / COVERAGE_FACTOR
        )
    if dimension == units.TEMPERATURE:
        raise ValueError('A percentage of a temperature means nothing. Write it like "0.2 K".')
    if number > 100:
        raise ValueError(f'"{written}" is more than the value itself. Give at most "100 %".')
    sigma = number / 100 / COVERAGE_FACTOR
    if (share[1] or "").lower() != "span":
        return Spread(relative=sigma)
    if span is None:
        raise ValueError('"% of span" needs the span. Add one, like span = "100 kPa".')
    return Spread(absolute=sigma * span)
