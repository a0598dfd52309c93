"""The one shape that every input has: a constant, a curve, or a live or recorded reading."""

import itertools
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import Field

from edge_mlu.config.devices import Device
from edge_mlu.config.mistakes import Mistakes
from edge_mlu.config.sources import Source
from edge_mlu.config.tables import (
    Delay,
    Duration,
    Incidental,
    Table,
    parse_what_is_sound,
    unknown_keys,
)
from edge_mlu.metrology import units
from edge_mlu.metrology.instrument import COVERAGE_FACTOR, ErrorModel, Spread
from edge_mlu.metrology.units.dimensions import Conditions

_RATES = (units.MASS_FLOW, units.VOLUME_FLOW, units.STANDARD_VOLUME_FLOW)


@dataclass(frozen=True, slots=True)
class Counting:
    """Of an input whose reading is a running amount. All else about it is of its rate."""

    rollover: float | None  # the SI amount at which it returns to 0
    step: float | None  # the SI amount of one count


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
    kinematic: bool = False  # a viscosity in m2/s, which the density turns into Pa s
    normal: Incidental[bool] = False  # written at normal conditions, and held at the base
    idle: Incidental[tuple[str, ...]] = ()  # keys of a constant that only a reading has a use for
    # The flow rate that a curve is against, in place of the Reynolds number:
    curve_against: Incidental[units.Dimension | None] = None
    counting: Counting | None = None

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
    normal_volume: float | None = None  # at base conditions, of one at normal conditions
    mistaken_devices: Collection[str] = ()  # whose own mistakes are reported elsewhere


class _InputKeys(Table):
    value: Any = None
    curve: list[tuple[Any, float]] | None = Field(default=None, min_length=2)
    column: str | None = Field(default=None, min_length=1)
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
    """Raises BadKeyError for every mistake, relative to the input's own table."""
    if isinstance(written, dict):
        return _InputReader(written, dimension, context).read(key)
    return _InputReader({"value": written}, dimension, context, is_short=True).read(key)


def unit_written(written: object) -> str:
    """The unit of an input that has not been parsed: that of its constant, or its `unit`."""
    table = written if isinstance(written, dict) else {"value": written}
    try:
        of_value = units.split_quantity(table.get("value"))[1]
    except ValueError:
        of_value = ""
    return of_value or str(table.get("unit", ""))


class _InputReader:
    def __init__(
        self,
        table: Mapping[str, Any],
        dimension: units.Dimension,
        context: InputContext,
        is_short: bool = False,
    ) -> None:
        self._table, self._dimension, self._context = table, dimension, context
        self._is_short = is_short  # written as a bare constant, with no keys to name
        self._mistakes = Mistakes()
        self._source_keys = [entry.alias or name for name, entry in Source.model_fields.items()]
        known = [*_InputKeys.model_fields, *self._source_keys]
        self._mistaken = unknown_keys(table, known, self._mistakes)  # nothing may rest on these
        own = {name: table[name] for name in _InputKeys.model_fields if name in table}
        keys, bad = parse_what_is_sound(_InputKeys, own, self._mistakes)
        self._keys, self._mistaken = keys or _InputKeys(), self._mistaken | bad

    def read(self, key: str) -> Input:
        keys, mistakes, source = self._keys, self._mistakes, self._source()
        if sum([keys.value is not None, keys.curve is not None, bool(source or keys.column)]) > 1:
            mistakes.add((), "An input has a value, a curve, or a device or column. Keep only one.")
        is_read = keys.value is None and keys.curve is None
        scale, offset = self._conversion(is_read)
        curve: list[tuple[float, float]] = []
        against = None
        with mistakes.at("curve"):
            curve, against = self._curve(keys.curve or [])
        for name in ("valid", "resolution", "refresh"):
            if getattr(keys, name) is not None and not is_read:
                mistakes.add(name, "This is for a live or recorded reading. Remove it.")
        entry = Input(
            key=key,
            dimension=self._dimension,
            value=self._in_si("value", keys.value),
            curve=tuple(curve),
            curve_against=against,
            source=source,
            column=(keys.column or key) if is_read else "",
            unit=keys.unit or "",
            scale=scale if is_read else 1.0,
            offset=offset if is_read else 0.0,
            errors=self._error_model(),
            uncertainty_stated=keys.uncertainty is not None,
            typical=self._in_si("typical", keys.typical),
            valid=self._valid_range(),
            kinematic=self._dimension == units.KINEMATIC_VISCOSITY,
            idle=() if is_read else self._idle_keys(),
            normal=units.is_normal(unit_written(self._table)),
        )
        mistakes.raise_any()
        return entry

    def _curve(
        self, points: list[tuple[Any, float]]
    ) -> tuple[list[tuple[float, float]], units.Dimension | None]:
        unit = units.split_quantity(points[0][0])[1] if points else ""
        against = next((each for each in _RATES if units.is_unit_of(unit, each)), None)
        if unit and against is None:
            units.parse_unit(unit, units.VOLUME_FLOW)  # which says why not
        normal = self._context.normal_volume
        curve = [
            (units.parse_quantity(at, against or units.NUMBER, normal_volume=normal), value)
            for at, value in points
        ]
        _check_curve(curve, "flow rate" if against else "Reynolds number")
        # A volume that does not say where it is counted is as the meter's reading has it.
        if against == units.VOLUME_FLOW and units.is_unit_of(unit, units.STANDARD_VOLUME_FLOW):
            against = replace(against, conditions=Conditions.UNSAID)
        return curve, against

    def _idle_keys(self) -> tuple[str, ...]:
        is_overruled = self._keys.unit not in (None, unit_written(self._table))
        idle = ("typical", "damping", "zero_clamp", *["unit"] * is_overruled)
        return tuple(name for name in idle if name in self._table)

    def _source(self) -> Source | None:
        table = {name: self._table[name] for name in self._source_keys if name in self._table}
        if not table or not self._mistaken.isdisjoint(self._source_keys):
            return None
        source, bad = parse_what_is_sound(Source, table, self._mistakes)
        if source and source.device not in self._context.mistaken_devices:
            with self._mistakes.at():
                if not bad or source.device not in self._context.devices:
                    source.check_against(self._context.devices)
        return source

    def _conversion(self, is_read: bool) -> tuple[float, float]:
        keys, dimension, context = self._keys, self._dimension, self._context
        is_unsure = self._mistaken & {"unit", "value", "curve"}
        if is_read and keys.unit is None and dimension.si and not is_unsure:
            example = dimension.examples[0]
            self._mistakes.add((), f'The reading has no unit. Add one, like unit = "{example}".')
            self._mistaken.add("unit")
        with self._mistakes.at("unit"):
            unit = units.parse_unit(keys.unit or dimension.si, dimension, context.normal_volume)
            return unit.scale, units.zero_of(unit, context.atmospheric_pressure)
        self._mistaken.add("unit")
        return 1.0, 0.0

    def _with_unit(self, written: object) -> object:
        """A bare number is in the input's `unit`. None if that unit is itself mistaken."""
        if isinstance(written, bool) or not isinstance(written, int | float):
            return written
        if "unit" in self._mistaken:
            return None
        return f"{written} {self._keys.unit}" if self._keys.unit else written

    def _in_si(self, name: str, written: object) -> float | None:
        if (written := self._with_unit(written)) is not None:
            with self._mistakes.at(*([] if self._is_short else [name])):
                return self._quantity(written)
        return None

    def _quantity(self, written: object) -> float:
        return units.parse_quantity(
            written,
            self._dimension,
            atmosphere=self._context.atmospheric_pressure,
            normal_volume=self._context.normal_volume,
        )

    def _valid_range(self) -> tuple[float, float] | None:
        if (written := self._keys.valid) is None:
            return None
        if isinstance(written, list) and len(written) == 2:
            lowest, highest = (self._in_si("valid", end) for end in written)
            if lowest is None or highest is None:
                return None
            if lowest < highest:
                return lowest, highest
        self._mistakes.add(
            "valid", 'Give the lowest reading, then the highest, like ["20 kg/m3", "60 kg/m3"].'
        )
        return None

    def _span(self) -> float | None:
        """A mistaken one is 1, so that a share of it is not a mistake too."""
        if self._keys.span is None:
            return 1.0 if "span" in self._mistaken else None
        with self._mistakes.at("span"):
            if (span := self._quantity(self._keys.span)) <= 0:
                raise ValueError("A span must be positive. Give the top of the calibrated range.")
            return span
        return 1.0

    def _error_model(self) -> ErrorModel:
        keys, span = self._keys, self._span()

        def spread(name: str, written: object) -> Spread | None:
            if written is not None:
                with self._mistakes.at(name):
                    return parse_spread(written, self._dimension, span, self._context.normal_volume)
            return None

        zero = spread("zero_uncertainty", keys.zero_uncertainty) or Spread()
        if zero.relative:
            self._mistakes.add(
                "zero_uncertainty",
                'An offset is not a share of the reading. Write "0.1 % of span", or give a unit.',
            )
        step = spread("resolution", self._with_unit(keys.resolution))
        if step and step.relative:
            self._mistakes.add(
                "resolution",
                'A step is not a share of the reading. Give a unit, or "0.1 % of span".',
            )
        return ErrorModel(
            persistent=spread("uncertainty", keys.uncertainty) or Spread(),
            zero=zero.absolute,
            noise=spread("noise", keys.noise),
            stability=keys.stability,
            span=span,
            damping=keys.damping,
            zero_clamp=keys.zero_clamp,
            resolution=None if step is None else step.absolute * COVERAGE_FACTOR,
            refresh=keys.refresh,
        )


def _check_curve(points: list[tuple[float, float]], against: str) -> None:
    if any(number <= 0 for point in points for number in point) or any(
        later[0] <= earlier[0] for earlier, later in itertools.pairwise(points)
    ):
        raise ValueError(f"List [{against}, value] pairs, positive, with the first rising.")


def parse_spread(
    written: object,
    dimension: units.Dimension,
    span: float | None = None,
    normal_volume: float | None = None,
) -> Spread:
    """One sigma from a 95 % figure such as "0.2 %", "0.1 % of span" or "32.3 Pa"."""
    number, unit = units.split_quantity(written)
    if number < 0:
        raise ValueError("An uncertainty cannot be negative. Drop the sign.")
    share = re.fullmatch(r"%\s*(?:of\s+)?(span|reading|value)?", unit, re.IGNORECASE)
    if share is None:
        if number == 0 and not unit:
            return Spread()
        size = units.parse_quantity(
            written, dimension, difference=True, normal_volume=normal_volume
        )
        return Spread(absolute=size / COVERAGE_FACTOR)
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
