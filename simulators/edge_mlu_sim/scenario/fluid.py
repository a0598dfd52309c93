"""`[fluid]`: the true conditions at the meters."""

from collections.abc import Callable
from math import isnan, nan
from typing import Annotated, Any, Literal

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, Delay, Table, at_key, parse_table, quantity
from edge_mlu.metrology import units
from edge_mlu_sim.physics.fluid import Fluid, Measure, Substance
from edge_mlu_sim.physics.gas import Equation, Gas
from edge_mlu_sim.physics.line import Change, Line
from edge_mlu_sim.physics.oil import Group, Oil
from edge_mlu_sim.physics.water import Phase, Water
from edge_mlu_sim.scenario.composition import parse_composition
from edge_mlu_sim.scenario.site import Site, kind_of
from edge_mlu_sim.scenario.values import Density, Error

HEATING_VALUES: dict[Literal["standard_volume", "mass"], units.Dimension] = {
    "standard_volume": units.HEATING_VALUE,
    "mass": units.SPECIFIC_ENERGY,
}
_RAMP_CHECKS = (0.0, 0.25, 0.5, 0.75, 1.0)


class _Conditions(Table):
    composition: dict[str, Any] | None = None
    pressure: Any = None
    temperature: Annotated[float, quantity(units.TEMPERATURE)] | None = None

    def absolute_pressure(self, site: Site) -> float | None:
        if self.pressure is None:
            return None
        with at_key("pressure"):
            if (pressure := site.quantity(self.pressure, units.PRESSURE)) <= 0:
                raise ValueError("This is below a vacuum. Give a positive absolute pressure.")
        return pressure

    def fractions(self) -> dict[str, float] | None:
        with at_key("composition"):
            return None if self.composition is None else parse_composition(self.composition)


class _ChangeKeys(_Conditions):
    start: Delay
    ramp: Delay = 0.0


class _FluidKeys(_Conditions):
    type: Group | Phase | None = None
    density: Density | None = None
    standard_density: Any = None
    heating_value: Any = None
    speed_of_sound: Annotated[float, quantity(units.SPEED)] | None = None
    viscosity: Annotated[float, quantity(units.VISCOSITY)] | None = None
    isentropic_exponent: float | None = Field(default=None, gt=1, lt=1e4, strict=True)
    equation_of_state: Equation = "gerg-2008"
    density_error: Error = 0.0
    heating_value_error: Error = 0.0
    changes: list[Any] = []


def parse_fluid(table: object, site: Site) -> Callable[[float], Fluid]:
    """The fluid at any time from the start."""
    keys = parse_table(_FluidKeys, table)
    pressure = keys.absolute_pressure(site)
    if [keys.density, keys.composition, keys.type].count(None) != 2:
        raise ValueError(
            'Give either a density, like "36.3 kg/m3", or a [fluid.composition], '
            'or a type, like "crude" or "steam".'
        )
    if keys.composition is None and "equation_of_state" in keys.model_fields_set:
        raise BadKeyError("equation_of_state", "Only a composition has one. Remove it.")
    if keys.density is not None:
        fluid = _constant(keys, keys.density, pressure, site)
        return lambda _: fluid
    is_saturated = keys.type == "saturated-steam"
    if is_saturated and keys.temperature is not None:
        raise BadKeyError("temperature", "That of saturated steam follows its pressure. Remove it.")
    if pressure is None or (keys.temperature is None and not is_saturated):
        what = f"{keys.type or 'A composition'} needs a pressure".capitalize()
        raise ValueError(
            f"{what}. Add it." if is_saturated else f"{what} and a temperature. Add both."
        )
    substance, temperature = _substance(keys, site), keys.temperature or nan
    with at_key("type" if keys.type else "composition"):
        stated = _stated(
            keys, site, substance.at(pressure, temperature, site.base).standard_density
        )
    changes: list[Change] = []
    errors = keys.density_error, keys.heating_value_error
    for number, written in enumerate(keys.changes, 1):
        with at_key("changes", f"change {number}"):
            changes.append(change := _parse_change(written, keys, site))
            trial = Line(substance, pressure, temperature, site.base, changes)
            for share in _RAMP_CHECKS:
                trial.at(change.start + share * change.ramp)
    return Line(substance, pressure, temperature, site.base, changes, *errors, stated).at


def require(fluid: Fluid, needed: Measure | str) -> None:
    """Refuses a reading of something that the fluid does not have."""
    name = {"energy": "heating_value"}.get(needed, needed)
    name = "standard_density" if name.startswith("standard_volume") else name
    if isnan(getattr(fluid, name, 0.0)):
        raise ValueError(f"This needs the fluid's {name}. Add it, or a composition, to [fluid].")


def _constant(keys: _FluidKeys, density: float, pressure: float | None, site: Site) -> Fluid:
    for name in ("changes", "density_error", "heating_value_error"):
        if getattr(keys, name):
            raise BadKeyError(
                name, "A stated density is constant and true. Give a composition or a type."
            )
    given: dict[str, Any] = {"pressure": pressure, "temperature": keys.temperature}
    given["standard_density"] = standard_density = _standard_density(keys, site)
    given |= _stated(keys, site, standard_density or nan)
    return Fluid(density, base=site.base, **{k: v for k, v in given.items() if v is not None})


def _standard_density(keys: _FluidKeys, site: Site) -> float | None:
    if keys.standard_density is None:
        return None
    with at_key("standard_density"):
        if (density := site.quantity(keys.standard_density, units.STANDARD_DENSITY)) <= 0:
            raise ValueError("This is too small. Give a positive density.")
    return density


def _stated(keys: _FluidKeys, site: Site, standard_density: float) -> dict[str, float]:
    names = "viscosity", "isentropic_exponent", "speed_of_sound"
    stated = {name: value for name in names if (value := getattr(keys, name)) is not None}
    if keys.heating_value is not None:
        with at_key("heating_value"):
            per = kind_of(units.split_quantity(keys.heating_value)[1], HEATING_VALUES)
            heat = site.quantity(keys.heating_value, HEATING_VALUES[per])
            if heat <= 0:
                raise ValueError("This is too small. Give a positive heating value.")
            stated["heating_value"] = heat if per == "mass" else heat / standard_density
            if isnan(stated["heating_value"]):
                raise ValueError("This is per volume. Add a standard_density, or give it per mass.")
    return stated


def _substance(keys: _FluidKeys, site: Site) -> Substance:
    if keys.type == "crude" or keys.type == "refined" or keys.type == "lubricant":
        return _oil(keys, keys.type, site)
    if keys.standard_density is not None:
        raise BadKeyError("standard_density", "This fluid's equation gives it. Remove it.")
    if keys.type is not None:
        return Water(keys.type)
    try:
        return Gas(keys.fractions() or {}, keys.equation_of_state)
    except ImportError:
        problem = 'This needs AGA 8. Install "edge-mlu[aga8]", or give a density.'
        raise BadKeyError("composition", problem) from None


def _oil(keys: _FluidKeys, group: Group, site: Site) -> Oil:
    if keys.standard_density is None:
        raise ValueError('"standard_density" is missing. Add one like "35 API" or "850 kg/m3".')
    with at_key("standard_density"):
        number, unit = units.split_quantity(keys.standard_density)
        if units.is_unit_of(unit, units.API_GRAVITY):  # which is at 60 °F, whatever the base
            return Oil.of_gravity(group, number)
        density = site.quantity(keys.standard_density, units.STANDARD_DENSITY)
        return Oil.observed(group, density, site.base.temperature)


def _parse_change(written: object, fluid: _FluidKeys, site: Site) -> Change:
    keys = parse_table(_ChangeKeys, written)
    for name in ("composition", "temperature"):
        if getattr(keys, name) is not None and getattr(fluid, name) is None:
            raise BadKeyError(name, f"This fluid has no {name} to change. Remove it.")
    if (keys.pressure, keys.temperature, keys.composition) == (None, None, None):
        raise ValueError("Nothing changes. Add a pressure, a temperature or a composition.")
    return Change(
        start=keys.start,
        ramp=keys.ramp,
        pressure=keys.absolute_pressure(site),
        temperature=keys.temperature,
        composition=keys.fractions(),
    )
