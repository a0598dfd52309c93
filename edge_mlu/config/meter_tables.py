"""Reads the tables under `[meters]`, and finds every mistake in them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from edge_mlu.config import likeness, normal_volume
from edge_mlu.config.counters import parse_counter
from edge_mlu.config.inputs import Input, InputContext, parse_input, unit_written
from edge_mlu.config.meter_rules import HEAD_READINGS, Rules, element_variant
from edge_mlu.config.meters import (
    GROUP_TYPES,
    HEAD_TYPES,
    MOST_METERS,
    SIZE_KEYS,
    AlarmSettings,
    DpMeterConfig,
    DpOptions,
    FluidOptions,
    GroupOptions,
    HeadMeterConfig,
    HeadOptions,
    MeterConfig,
    check_name,
    keys_of,
    members_first,
)
from edge_mlu.config.mistakes import BadKeyError, KeyPath, Mistakes, each_of
from edge_mlu.config.side_tables import parse_flow_computer, parse_wet_gas
from edge_mlu.config.tables import parse_what_is_sound, unknown_keys, word_among
from edge_mlu.errors import closest, suggest
from edge_mlu.metrology import units
from edge_mlu.metrology.fluids.components import NAMES, component_named
from edge_mlu.metrology.fluids.registry import NAMED_FLUIDS

_KINDS = (*SIZE_KEYS, *HEAD_TYPES, *GROUP_TYPES)
_FLUID_PROPERTIES = (
    *("density", "standard_density", "pressure", "temperature", "viscosity"),
    *("isentropic_exponent", "heating_value", "liquid_density"),
)
_COMPONENT = "composition."
NOT_A_GAS = "Nm3 is for a gas, and {}'s standard density is a liquid's. Use Sm3 or bbl."


def parse_meters(
    tables: Mapping[str, Any], context: InputContext, base: normal_volume.Base, mistakes: Mistakes
) -> tuple[dict[str, MeterConfig], dict[str, Any]]:
    """The meters, and their tables with every `like` pasted in.

    A mistaken meter stands as an empty one, so that what names it is not called a mistake too.
    """
    if not tables:
        raise ValueError("There are no meters. Add a [meters.NAME] section; `init` writes one.")
    if len(tables) > MOST_METERS:
        raise ValueError(f"There are over {MOST_METERS} meters. Split them between stations.")
    pasted = likeness.paste_likes(tables, mistakes)
    meters: dict[str, MeterConfig] = {}
    by_slot: dict[int, str] = {}
    by_folded_name: dict[str, str] = {}
    told: set[tuple[KeyPath, str]] = set()
    for position, name in enumerate(tables):
        meters[name] = MeterConfig(name, "", position, {}, (), AlarmSettings())
        with mistakes.at(name):
            check_name(name)
            if (twin := by_folded_name.setdefault(name.casefold(), name)) != name:
                raise ValueError(f'Only letter case tells this from "{twin}". Rename one.')
    # A model comes before its likes, so that a mistake is named where it can be mended.
    for name in sorted(pasted, key=lambda name: pasted[name].like is not None):
        try:
            reader = _MeterReader(name, pasted[name].table, context, base)
            meters[name] = reader.read(meters[name].slot)
        except ValueError as error:
            for mistake in each_of(error):
                path, text = mistake.path, str(mistake)
                is_inherited = pasted[name].inherits(path)
                if not (is_inherited and (path, text) in told):
                    whence = f' It is inherited from "{pasted[name].like}".'
                    mistakes.add((name, *path), text + whence * (is_inherited and bool(path)))
                told.add((path, text))
    for name, meter in meters.items():
        if meter.type and (holder := by_slot.setdefault(meter.slot, name)) != name:
            mistakes.add(
                name, f'Slot {meter.slot} is taken by "{holder}". Give this meter a free "slot".'
            )
    with mistakes.at():
        members_first(meters)
    return _link_shared_readings(meters), {name: each.table for name, each in pasted.items()}


class _MeterReader:
    def __init__(
        self, name: str, table: object, context: InputContext, base: normal_volume.Base
    ) -> None:
        if not isinstance(table, dict):
            raise ValueError("Expected a table. Write it as a [meters.NAME] section.")
        self._name, self._table, self._context, self._base = name, table, context, base
        self._mistakes = Mistakes()
        self._inputs: dict[str, Input] = {}
        self._named: set[str] = set()  # the inputs, and those that are mistaken or misspelt

    def read(self, position: int) -> MeterConfig:
        table, mistakes, kind = self._table, self._mistakes, self._kind()
        model, dimensions = keys_of(kind)
        known = ["type", *likeness.KEYS, *dimensions, *model.model_fields]
        known += ["flow_computer"] + ([] if kind in GROUP_TYPES else ["composition", "wet_gas"])
        meant = unknown_keys(table, known, mistakes, f' for type "{kind}"')
        self._named = {*table, *meant} & set(dimensions)
        if "composition" in known and "composition" in {*table, *meant}:
            self._read_composition(table.get("composition"))
        self._read_inputs(dimensions)
        tolerance, liquid = self._read_side_tables(kind)
        stated = {key: table[key] for key in table if key in model.model_fields}
        if "meters" in meant:
            mistakes.raise_any()
        options, mistaken = parse_what_is_sound(model, stated, mistakes)
        if "fluid" in mistaken | meant:  # what else is needed depends on it
            mistakes.raise_any()
        meter = None
        if options is not None:
            slot = position if options.slot is None else options.slot
            meter = MeterConfig(self._name, kind, slot, self._inputs, (), options.alarms)
            if isinstance(options, GroupOptions):
                meter = self._group(meter, options)
            elif isinstance(options, FluidOptions):
                meter = self._measuring(meter, options, liquid)
        mistakes.raise_any()
        assert meter is not None
        return meter if tolerance is None else replace(meter, tolerance=tolerance)

    def _read_side_tables(self, kind: str) -> tuple[float | None, str]:
        """Returns the flow computer's tolerance, and the liquid in a wet gas."""
        table, tolerance, liquid = self._table, None, ""
        if "flow_computer" in table:
            with self._mistakes.at("flow_computer"):
                self._inputs["flow_computer"], tolerance = parse_flow_computer(
                    table["flow_computer"], self._name, self._context
                )
        if "wet_gas" in table and kind not in GROUP_TYPES:
            self._named.add("wet_gas")
            with self._mistakes.at("wet_gas"):
                inputs, liquid = parse_wet_gas(table["wet_gas"], self._name, kind, self._context)
                self._inputs |= inputs
                self._named |= inputs.keys()
        return tolerance, liquid

    def _kind(self) -> str:
        """A slip is read as what it resembles, so that the other keys can be checked."""
        kind = word_among(self._table.get("type"), _KINDS)
        if kind in _KINDS:
            return str(kind)
        problem = f"This is no type of meter. {suggest(str(kind or ''), _KINDS)}"
        if kind is None and (slip := closest("like", self._table, likeness=0.75)):
            raise BadKeyError(slip, f'Unknown key "{slip}". Did you mean "like"?')
        if (close := closest(str(kind or ""), _KINDS, likeness=0.75)) is None:
            raise BadKeyError("type", problem)
        self._mistakes.add("type", problem)
        return close

    def _read_composition(self, table: object) -> None:
        if not isinstance(table, dict) or not table:
            self._named.add(f"{_COMPONENT}methane")
            if "composition" in self._table:
                self._mistakes.add(
                    "composition",
                    'Expected a table of components. List them like methane = "92.1 %".',
                )
            return
        for key, written in table.items():
            name = component_named(key) or key
            with self._mistakes.at("composition", key):
                if _COMPONENT + name in self._named:
                    raise ValueError(f'This is "{name}" again. List each component once.')
                self._named.add(_COMPONENT + name)
                if name not in NAMES:
                    raise ValueError(f'AGA 8 has no component "{key}". {suggest(key, NAMES)}')
                entry = parse_input(written, f"{self._name}.{name}", units.FRACTION, self._context)
                self._inputs[_COMPONENT + name] = entry

    def _read_inputs(self, dimensions: dict[str, units.Dimension]) -> None:
        table, components = self._table, self._inputs
        written = {key: unit_written(table[key]) for key in table if key in dimensions}
        if any(map(units.is_normal, written.values())) and (
            real := normal_volume.real_normal_volume(components, self._base)
        ):
            self._context = replace(self._context, normal_volume=real)
        for key, other in _BY_UNIT.items():
            if units.is_unit_of(written.get(key, ""), other):
                dimensions[key] = other
        if _is_all_at_base(written):
            dimensions |= {key: _AT_BASE[key] for key in written.keys() & _AT_BASE.keys()}
        self._inputs = {}
        for key in table:  # in the file's order, which is that of the readings
            if key == "composition":
                self._inputs |= components
            elif key in written:
                with self._mistakes.at(key):
                    self._inputs[key] = self._input(key, table[key], dimensions[key])
        is_liquid = normal_volume.is_liquid(self._inputs, table.get("fluid"))
        if is_liquid and not normal_volume.is_normal(self._base):
            for key in (key for key, entry in self._inputs.items() if entry.normal):
                self._mistakes.add(key, NOT_A_GAS.format(self._name))

    def _input(self, key: str, written: object, dimension: units.Dimension) -> Input:
        if key == "counter":
            return parse_counter(written, f"{self._name}.{key}", self._context)
        return parse_input(written, f"{self._name}.{key}", dimension, self._context)

    def _group(self, meter: MeterConfig, options: GroupOptions) -> MeterConfig:
        if options.hold_up and meter.type != "series":
            self._mistakes.add(
                "hold_up", "Only meters in series have fluid between them. Remove it."
            )
        return replace(meter, members=tuple(options.meters), hold_up=options.hold_up)

    def _measuring(self, meter: MeterConfig, options: FluidOptions, liquid: str) -> MeterConfig:
        kind, inputs = meter.type, self._inputs
        is_liquid = options.fluid and NAMED_FLUIDS[options.fluid].is_liquid
        if is_liquid and isinstance(options, DpOptions) and "expansibility" not in self._named:
            inputs["expansibility"] = self._input("expansibility", 1, units.NUMBER)
            self._named.add("expansibility")
        common = (meter.name, kind, meter.slot, inputs, (), meter.alarms)
        rules = Rules(inputs, self._named, options.model, self._mistakes)
        if isinstance(options, HeadOptions):
            rules.check_head_meter(options.bidirectional)
            primary = next((inputs[key] for key in HEAD_READINGS if key in inputs), None)
            return HeadMeterConfig(*common, options, self._cutoff(options, primary))
        assert isinstance(options, DpOptions)
        variant = ""
        with self._mistakes.at():
            variant = element_variant(kind, options.taps, options.shape)
        if options.shape:
            options = options.model_copy(update={"shape": variant})
        rules.check_dp_meter(kind, SIZE_KEYS[kind], options.model_dump())
        cutoff = self._cutoff(options, inputs.get("dp"))
        return DpMeterConfig(*common, options, cutoff, SIZE_KEYS[kind], variant, liquid)

    def _cutoff(self, options: FluidOptions, primary: Input | None) -> float | None:
        if options.low_flow_cutoff is not None and primary is not None:
            with self._mistakes.at("low_flow_cutoff"):
                cutoff = units.parse_quantity(
                    options.low_flow_cutoff,
                    primary.dimension,
                    normal_volume=self._context.normal_volume,
                )
                if cutoff < 0:
                    raise ValueError("A cut-off cannot be negative. Drop the sign.")
                return cutoff
        return None


# Inputs that may be of a second kind, as their unit says.
_BY_UNIT = {
    "viscosity": units.KINEMATIC_VISCOSITY,
    "standard_density": units.API_GRAVITY,
    "heating_value": units.SPECIFIC_ENERGY,
}
_AT_BASE = {
    "volume_flow": units.STANDARD_VOLUME_FLOW,
    "check_volume_flow": units.STANDARD_VOLUME_FLOW,
    "density": units.STANDARD_DENSITY,
}


def _is_all_at_base(written: Mapping[str, str]) -> bool:
    """Whether a head's volumes and its density all say "standard", so that they still give mass."""
    return (
        written.keys() >= {"volume_flow", "density"}
        and "dp_loss" not in written
        and all(
            units.is_unit_of(written[key], dimension)
            and units.parse_unit(written[key], dimension, 1.0).conditions.is_standard
            for key, dimension in _AT_BASE.items()
            if key in written
        )
    )


def _link_shared_readings(meters: dict[str, MeterConfig]) -> dict[str, MeterConfig]:
    """Gives one identity to inputs that read the same register, node or column."""
    first: dict[str, str] = {}

    def linked(entry: Input) -> Input:
        if not entry.is_read:
            # Equal constants for the fluid are most likely one laboratory figure.
            of_fluid = entry.name in _FLUID_PROPERTIES or entry.dimension == units.FRACTION
            same = f"{entry.name} {entry.value} {entry.errors.persistent}"
            return replace(entry, identity=same if of_fluid else entry.key)
        places = [f"column {entry.column.casefold()}"]
        places += [entry.source.location()] if entry.source else []
        identity = next((first[place] for place in places if place in first), entry.key)
        first.update(dict.fromkeys(places, identity))
        return replace(entry, identity=identity)

    return {
        name: replace(meter, inputs={key: linked(entry) for key, entry in meter.inputs.items()})
        for name, meter in meters.items()
    }
