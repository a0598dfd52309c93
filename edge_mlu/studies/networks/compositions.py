"""The composition table: a row for each component, and a column for each analysis."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from edge_mlu.errors import InputError, suggest
from edge_mlu.metrology.instrument import Spread
from edge_mlu.metrology.units.spelling import fraction_size
from edge_mlu.network.compositions import MOST_VARIABLES, Analyses
from edge_mlu.network.model import Array
from edge_mlu.network.species import Species, find_species
from edge_mlu.studies.networks.spreads import bounded, spread_of
from edge_mlu.studies.networks.streams import StreamTable
from edge_mlu.tables.cells import fold, printable, quoted
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.table import Table, read_table
from edge_mlu.tables.table_row import TableRow

Basis = Literal["mole", "mass"]

_OWN_COLUMNS = ("component", "uncertainty", "sigma", "molar_mass")
_MOST_OFF_WHOLE = 0.05  # an analysis that sums further from 100 % has lost or gained a row
_SUM = re.compile(r"(totals?|sum):?", re.IGNORECASE)
_BASIS_IN_UNIT = {"mole": "mol", "mass": r"mass|wt|weight|w/w"}


@dataclass(frozen=True, slots=True)
class CompositionTable:
    table: Table
    components: list[str]
    of_stream: list[str]  # each stream's analysis, which the table may lack
    notes: list[str]

    def fractions(self, analysis: str) -> tuple[Array, float]:
        """NaN for an empty cell; and what the column sums to when whole, 1 or 100."""
        for row in self.table.rows:
            if row.bad_quality:
                problem = f"It has {row.bad_quality}."
                raise InputError(row.place(), problem, "Mend the analysis, or empty its cell.")
        cells = [_fraction(row, analysis) for row in self.table.rows]
        numbers = np.array([math.nan if number is None else number for number, _ in cells])
        for row, number in zip(self.table.rows, numbers, strict=True):
            if not (number >= 1e-30 or number == 0 or math.isnan(number)):
                problem = f"{quoted(row.text(analysis))} is no fraction."
                raise InputError(row.place(analysis), problem, "Write 0 for what is absent.")
        in_percent = "%" in self.table.units[analysis] or any(percent for _, percent in cells)
        place = f"{self.table.place}, column {quoted(analysis)}"
        whole = whole_of(numbers, place, in_percent)
        return numbers / whole, whole

    def species(self) -> list[Species | None]:
        for row in self.table.rows:
            name = row.text("component")
            if "+" in name and (found := find_species(name)) and not row.text("molar_mass"):
                self.notes.append(f"{row.place()}: {quoted(name)} is taken as {found.name}.")
        return [find_species(name) for name in self.components]

    def molar_masses(self) -> Array:
        masses = []
        for row, species in zip(self.table.rows, self.species(), strict=True):
            mass = bounded(row, "molar_mass")
            if mass is None and species:
                mass = species.molar_mass
            if mass is None or mass < 1:
                problem = f"No molar mass is known for {quoted(row.text('component'))}."
                raise InputError(row.place(), problem, "Give it in g/mol, in a column molar_mass.")
            masses.append(mass)
        return np.array(masses)


def _fraction(row: TableRow, analysis: str) -> tuple[float | None, bool]:
    """Also whether it is in percent. It is turned into that unless the column has a unit."""
    number, unit = row.measure(analysis)
    if number is not None and not row.usual_units.get(analysis) and fraction_size(unit):
        return row.in_unit(analysis, number, unit, "%"), True
    return row.number_or_percent(analysis)


def whole_of(numbers: Array, place: str, in_percent: bool = False) -> float:
    total = float(np.nansum(numbers))
    whole = 100.0 if in_percent or total > 2 else 1.0
    lacking = total < whole * (1 - _MOST_OFF_WHOLE) and not np.isnan(numbers).any()
    if lacking or total > whole * (1 + _MOST_OFF_WHOLE):
        problem = f"The analysis sums to {total:.4g}, where 100 or 1 is whole."
        raise InputError(place, problem, "Check it for a missing or mistyped component.")
    return whole


def read_compositions(
    path: Path, read: StreamTable, basis: Basis, options: TableOptions
) -> CompositionTable:
    """A stream's analysis is the one that its row names, or else the one named as it is."""
    spellings: dict[str, str] = {}
    of_stream = []
    for row, name in zip(read.table.rows, read.network.names, strict=True):
        name = row.text("analysis") or name
        if fold(name) in map(fold, _OWN_COLUMNS):
            problem = f"{quoted(name)} heads another column of the composition table."
            raise InputError(row.place(), problem, 'Name its analysis in a column "analysis".')
        of_stream.append(spellings.setdefault(fold(name), name))
    names = list(spellings.values())
    table = read_table(
        path,
        texts=_OWN_COLUMNS[:1],
        numbers=[*_OWN_COLUMNS[1:], *names, *(f"{name}_uncertainty" for name in names)],
        required=["component"],
        readings=names,
        options=options,
    )
    other = "mass" if basis == "mole" else "mole"
    for name in names:
        if re.search(_BASIS_IN_UNIT[other], table.units.get(name, "").casefold()):
            problem = f"{quoted(name)} is in {quoted(table.units[name])}, not by {basis}."
            raise InputError(table.place, problem, f"Add --basis {other}.")
    notes = list(table.notes)
    for heading in table.other_columns:
        mend = suggest(heading, map(printable, names))
        notes.append(
            f"{table.place}: No stream has analysis {quoted(heading)}, so it is left out."
            + (f" {mend}" if mend.startswith("Did") else "")
        )
    table = replace(table, rows=[r for r in table.rows if not _SUM.fullmatch(r.text("component"))])
    return CompositionTable(table, _components(table), of_stream, notes)


def _components(table: Table) -> list[str]:
    first_rows: dict[str, int] = {}
    for row in table.rows:
        name = row.text("component")
        if not name:
            raise InputError(row.place("component"), "The component has no name.", "Give it one.")
        if (first := first_rows.setdefault(fold(name), row.row)) != row.row:
            problem = f"Component {quoted(name)} is already in row {first}."
            raise InputError(row.place("component"), problem, "Rename or remove one of them.")
    return [row.text("component") for row in table.rows]


def analyses_of(
    found: CompositionTable,
    read: StreamTable,
    molar_masses: Array | None,
    averaged: Mapping[str, tuple[Array, float]],
) -> Analyses:
    """`averaged` are the analyses that come from daily data, as `fractions` would give them."""
    names = list(dict.fromkeys(found.of_stream))
    if len(found.of_stream) + len(names) * len(found.components) > MOST_VARIABLES:
        problem = f"There are over {MOST_VARIABLES:,} flows and fractions."
        raise InputError(found.table.place, problem, "Split the network, or lump components.")
    fractions, sigmas = np.full((2, len(names), len(found.components)), math.nan)
    proportional = np.zeros(fractions.shape, dtype=bool)
    for row, name in zip(read.table.rows, found.of_stream, strict=True):
        at, known = names.index(name), name in averaged or name in found.table.units
        if component := row.text("component"):
            if known or row.text("analysis"):
                problem = "The stream has both an analysis and a single component."
                raise InputError(row.place("component"), problem, "Keep one.")
            fractions[at], sigmas[at] = _pure(found, component, row.place("component")), 0.0
        elif known:
            fractions[at], whole = averaged.get(name) or found.fractions(name)
            spreads = _spreads(found.table, name, fractions[at])
            pairs = zip(spreads, fractions[at] * whole, strict=True)
            sigmas[at] = [spread.at(number) / whole for spread, number in pairs]
            proportional[at] = [spread.relative > 0 and not spread.absolute for spread in spreads]
        elif row.text("analysis"):
            require_analysis(found, name, row.place("analysis"))
    if not (sigmas > 0).any():
        mend = 'Head each with the name of its stream, or name it in the streams\' "analysis".'
        raise InputError(found.table.place, "No column is the analysis of a stream.", mend)
    of_stream = [names.index(name) for name in found.of_stream]
    return Analyses(
        names, found.components, fractions, sigmas, proportional, of_stream, molar_masses
    )


def require_analysis(found: CompositionTable, name: str, place: str) -> None:
    if name not in found.table.units:
        problem = f"The composition table has no column {quoted(name)}."
        choices = suggest(name, map(printable, found.table.other_columns))
        raise InputError(place, problem, choices if choices.startswith("Did") else "Add it.")


def _pure(found: CompositionTable, component: str, place: str) -> Array:
    fractions = np.array([fold(name) == fold(component) for name in found.components], float)
    if not fractions.any():
        mend = suggest(component, map(printable, found.components))
        raise InputError(place, f"There is no component {quoted(component)}.", mend)
    return fractions


def _spreads(table: Table, analysis: str, fractions: Array) -> list[Spread]:
    """A 0 without an absolute uncertainty is exact."""
    spreads = []
    for row, fraction in zip(table.rows, fractions.tolist(), strict=True):
        spread = spread_of(row, analysis, table.units.get(analysis, ""))
        if spread is None and fraction > 0:
            mend = 'Give one, like "2 %" of its value, in a column named uncertainty.'
            raise InputError(row.place(), "The component has no uncertainty.", mend)
        spreads.append(spread or Spread())
    return spreads
