"""`[fluid]`: the true conditions at the meters."""

from typing import Annotated, Any

from pydantic import Field

from edge_mlu.config.tables import BadKeyError, Table, at_key, parse_table, quantity
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu_sim.physics.element import Fluid
from edge_mlu_sim.scenario.values import Density

# The station file's names, and pyaga8's where they differ.
_COMPONENTS = {
    name: name
    for name in (
        *("methane", "ethane", "propane", "n_butane", "n_pentane", "nitrogen", "carbon_dioxide"),
        *("hydrogen_sulfide", "hydrogen", "oxygen", "carbon_monoxide", "water", "helium", "argon"),
    )
} | {
    "i_butane": "isobutane",
    "i_pentane": "isopentane",
    **{f"n_{name}": name for name in ("hexane", "heptane", "octane", "nonane", "decane")},
}


class _FluidKeys(Table):
    density: Density | None = None
    composition: dict[str, Any] | None = None
    pressure: Any = None
    temperature: Annotated[float, quantity(units.TEMPERATURE)] | None = None
    viscosity: Annotated[float, quantity(units.VISCOSITY)] | None = None
    isentropic_exponent: float | None = Field(default=None, gt=1, lt=1e4, strict=True)


def parse_fluid(table: object, atmosphere: float) -> Fluid:
    keys = parse_table(_FluidKeys, table)
    given = {name: value for name, value in keys if value is not None and name != "composition"}
    if keys.pressure is not None:
        with at_key("pressure"):
            pressure = units.parse_quantity(keys.pressure, units.PRESSURE, atmosphere=atmosphere)
            if pressure <= 0:
                raise ValueError("This is below a vacuum. Give a positive absolute pressure.")
            given["pressure"] = pressure
    if (keys.density is None) == (keys.composition is None):
        raise ValueError('Give either a density, like "36.3 kg/m3", or a [fluid.composition].')
    if keys.composition is not None:
        if keys.pressure is None or keys.temperature is None:
            raise ValueError("A composition needs a pressure and a temperature. Add both.")
        with at_key("composition"):
            given = _gerg_2008(keys.composition, given["pressure"], keys.temperature) | given
    return Fluid(**given)


def _gerg_2008(written: dict[str, Any], pressure: float, temperature: float) -> dict[str, float]:
    try:
        import pyaga8
    except ImportError:
        raise ValueError('This needs AGA 8. Install "edge-mlu[aga8]", or give a density.') from None
    fractions = {}
    for name, amount in written.items():
        if name not in _COMPONENTS:
            raise BadKeyError(name, f'Unknown component "{name}". {suggest(name, _COMPONENTS)}')
        with at_key(name):
            fractions[name] = units.parse_quantity(amount, units.FRACTION)
            if fractions[name] < 0:
                raise ValueError("A component cannot be negative. Drop the sign.")
    total = sum(fractions.values())
    if abs(total - 1) > 0.01:
        raise ValueError(f'These add up to {100 * total:g} %. Make it 100, each like "90 %".')
    composition = pyaga8.Composition()
    for name, fraction in fractions.items():
        setattr(composition, _COMPONENTS[name], fraction / total)
    gas = pyaga8.Gerg2008()
    gas.set_composition(composition)
    gas.pressure, gas.temperature = pressure / 1000, temperature
    try:
        gas.calc_density(1)  # 1: refuse a state that may be two-phase
    except (RuntimeError, ValueError):
        raise ValueError(
            "This is no gas at this pressure and temperature. Give a density."
        ) from None
    gas.calc_properties()
    return {"density": gas.d * gas.mm, "isentropic_exponent": gas.kappa}
