"""What a flash needs from the tables: each well's fluids, and each node's conditions."""

import math

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.network.model import Array, without_phase
from edge_mlu.network.phases import MOST_FLOWS, PHASES, Fluids
from edge_mlu.network.species import SPECIES, WATER, Species
from edge_mlu.studies.networks.compositions import Basis, CompositionTable, require_analysis
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.tables.cells import fold, quoted

# The dimension of each, its range in SI, and a unit to suggest.
_CONDITIONS = {
    "pressure": (units.PRESSURE, 1e3, 1e8, "bara"),
    "temperature": (units.TEMPERATURE, 200.0, 600.0, "degC"),
}


def read_fluids(
    read: StreamTable, found: CompositionTable, basis: Basis
) -> tuple[Fluids, list[Species]]:
    if len(read.table.rows) > MOST_FLOWS:
        problem = f"A flash takes at most {MOST_FLOWS:,} rows."
        raise InputError(read.table.rows[MOST_FLOWS].place(), problem, "Split the network.")
    phases = []
    for row in read.table.rows:
        if fold(row.text("phase")) not in PHASES:
            problem = f"A flash has no phase {quoted(row.text('phase'))}."
            raise InputError(row.place("phase"), problem, "Write gas, oil or water.")
        if row.number("transfer") is not None:
            problem = "The flash computes the transfer coefficients."
            raise InputError(row.place("transfer"), problem, "Remove the column, or --flash.")
        phases.append(PHASES.index(fold(row.text("phase"))))
    listed = _species(found)
    species = list(dict.fromkeys([*listed, WATER]))
    sources = {}
    for at, (row, stream) in enumerate(zip(read.table.rows, read.network.streams, strict=True)):
        name = found.of_stream[at]
        if stream.source:
            continue
        fractions = np.zeros(len(species))
        if PHASES[phases[at]] == "water" and not (
            row.text("analysis") or name in found.table.units
        ):
            fractions[species.index(WATER)] = 1.0
        else:
            require_analysis(found, name, row.place("analysis"))
            np.add.at(fractions, list(map(species.index, listed)), _complete(found, name))
        if basis == "mole":
            fractions *= [each.molar_mass for each in species]
        sources[at] = fractions / fractions.sum()
    return Fluids(phases, sources, _conditions(read)), species


def _species(found: CompositionTable) -> list[Species]:
    listed = []
    for row, species in zip(found.table.rows, found.species(), strict=True):
        if species is None or row.text("molar_mass"):
            problem = f"A flash cannot model {quoted(row.text('component'))} as it is given."
            known = ", ".join(each.short_name for each in SPECIES)
            raise InputError(row.place(), problem, f"Use these, with no molar_mass: {known}.")
        listed.append(species)
    return listed


def _complete(found: CompositionTable, analysis: str) -> Array:
    fractions = found.fractions(analysis)[0]
    for row, fraction in zip(found.table.rows, fractions, strict=True):
        if np.isnan(fraction):
            mend = "Write 0 for what is absent."
            raise InputError(row.place(analysis), "A flash needs every fraction.", mend)
    return fractions


def _conditions(read: StreamTable) -> dict[str, tuple[float, float]]:
    pressures, temperatures = (_at_nodes(read, column) for column in _CONDITIONS)
    return {node: (pressures[node], temperatures[node]) for node in pressures}


def _at_nodes(read: StreamTable, column: str) -> dict[str, float]:
    """A node has the conditions of the streams that leave it. One of their rows must say."""
    dimension, lowest, highest, example = _CONDITIONS[column]
    leaving = [
        (row, without_phase(stream.source))
        for row, stream in zip(read.table.rows, read.network.streams, strict=True)
        if stream.source
    ]
    values: dict[str, float] = {}
    for row, node in leaving:
        number, written = row.measure(column)
        if number is None and column in read.table.units:
            continue
        try:
            unit = units.parse_unit(written or "?", dimension)
            value = (number or 0.0) * unit.scale + units.zero_of(unit, None)
        except ValueError:
            problem = f"A flash needs a {column} column, with an absolute unit."
            raise InputError(
                row.place(column), problem, f'Head it "{column} [{example}]".'
            ) from None
        if not lowest <= value <= highest:
            problem = f"{quoted(row.text(column))} is out of the flash's range."
            raise InputError(row.place(column), problem, "Check it, and the unit in the heading.")
        if not math.isclose(values.setdefault(node, value), value):
            problem = f"Another stream leaves {quoted(node)} at another {column}."
            raise InputError(row.place(column), problem, "Put a node between where it changes.")
    for row, node in leaving:
        if node not in values:
            problem = f"No stream that leaves {quoted(node)} has a {column}."
            raise InputError(row.place(column), problem, "Give that at its meter.")
    return values
