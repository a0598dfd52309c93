"""The names of a gas's components, and a table of their amounts."""

from collections.abc import Iterable, Mapping

from edge_mlu.config.tables import BadKeyError, at_key
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu_sim.physics.combustion import COMPONENTS
from edge_mlu_sim.physics.gas import HEAVY, HEXANES_PLUS

_SHORT_NAMES = {
    **{"C1": "methane", "C2": "ethane", "C3": "propane", "iC4": "i_butane", "nC4": "n_butane"},
    **{"iC5": "i_pentane", "nC5": "n_pentane", "neoC5": "neo_pentane", "C6+": HEXANES_PLUS},
    **{f"{n}C{carbons}": name for carbons, name in enumerate(HEAVY, 6) for n in ("", "n")},
    **{"N2": "nitrogen", "CO2": "carbon_dioxide", "H2S": "hydrogen_sulfide", "H2": "hydrogen"},
    **{"O2": "oxygen", "CO": "carbon_monoxide", "H2O": "water", "He": "helium", "Ar": "argon"},
}
_NAMES = {name: name for name in (*COMPONENTS, HEXANES_PLUS)} | _SHORT_NAMES
_BY_LETTERS = {written.casefold(): name for written, name in _NAMES.items()}


def component_names(written: Iterable[str]) -> dict[str, str]:
    """The long name of each."""
    names: dict[str, str] = {}
    for key in written:
        name = _BY_LETTERS.get(key.casefold())
        if name is None:
            raise BadKeyError(key, f'Unknown component "{key}". {suggest(key, _NAMES)}')
        if name in names.values():
            raise BadKeyError(key, f"{name} is given twice. Keep one.")
        names[key] = name
    return names


def parse_composition(written: Mapping[str, object]) -> dict[str, float]:
    fractions = {}
    for key, name in component_names(written).items():
        with at_key(key):
            fractions[name] = units.parse_quantity(written[key], units.FRACTION)
            if fractions[name] < 0:
                raise ValueError("A component cannot be negative. Drop the sign.")
    total = sum(fractions.values())
    if abs(total - 1) > 0.01:
        raise ValueError(f'These add up to {100 * total:g} %. Make it 100, each like "90 %".')
    return fractions
