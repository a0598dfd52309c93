"""Reads a certificate's table into SI."""

import math
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path

import numpy as np

from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import FLOW_DIMENSIONS, LOW_RANGE, possible_range
from edge_mlu.config.settings import Settings
from edge_mlu.errors import InputError
from edge_mlu.meters.dp.tuning import SWITCH_UP
from edge_mlu.metrology import units
from edge_mlu.reports.wording import counted, listed
from edge_mlu.studies.calibration.columns import (
    INDICATED_AMOUNT,
    REFERENCE_AMOUNT,
    Column,
    header_score,
    match_columns,
    possible_columns,
    primary_of,
)
from edge_mlu.studies.calibration.model.certificate import REFERENCES, Certificate
from edge_mlu.studies.calibration.model.conditions import CONDITIONS, Measuring
from edge_mlu.studies.calibration.model.tuning import FEWEST_POINTS
from edge_mlu.tables.cells import fold, printable, quoted, split_unit
from edge_mlu.tables.findings import Findings
from edge_mlu.tables.header_search import open_grid
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.stated_units import Expected, StatedUnits
from edge_mlu.tables.table import Table, read_table
from edge_mlu.tables.table_row import TableRow
from edge_mlu.tables.unit_words import unit_ending

_MOST_POINTS = 2000  # rows: a longer table is a log, whose rows are not independent runs


def read_certificate(
    path: Path, meter: Measuring, settings: Settings, options: TableOptions
) -> tuple[Certificate, list[str]]:
    """Also what was assumed, and what was left out."""
    grid, columns = open_grid(path, partial(header_score, meter), options), possible_columns(meter)
    headings, source = match_columns(grid, meter, columns), grid.source.name
    names = list(headings.values())
    table = read_table(
        path, texts=(), numbers=names, required=names, readings=names, options=options
    )
    notes = [*table.notes, *_unread(table, source, [number for number, _ in grid.titles])]
    notes += [f"{r.place()}: Left out, for {r.bad_quality}." for r in table.rows if r.bad_quality]
    rows = [row for row in table.rows if not row.bad_quality]
    if len(rows) < FEWEST_POINTS:
        problem = f"It has {counted(len(rows), 'usable point')}, too few to show their scatter."
        raise InputError(source, problem, f"Give at least {FEWEST_POINTS}, and better 6 or more.")
    if len(rows) > _MOST_POINTS:
        problem = f"It has over {_MOST_POINTS:,} points."
        raise InputError(source, problem, "Give one row for each run, with its means.")
    cells = _Cells(columns, headings, settings)
    points = [cells.point(row) for row in rows]
    found = {name: np.array([point[name] for point in points]) for name in points[0]}
    if REFERENCE_AMOUNT in found:
        kind = primary_of(meter)
        reference = found[kind] * found.pop(REFERENCE_AMOUNT) / found.pop(INDICATED_AMOUNT)
    else:
        name = next(name for name in REFERENCES if name in found)
        kind, reference = REFERENCES[name], found.pop(name)
    certificate = Certificate(
        source,
        [row.row for row in rows],
        reference,
        kind,
        found,
        cells.steps,
        bool(cells.kinematic),
        _lookalikes(table),
    )
    return certificate, notes + list(cells.findings.assumed.values())


def _unread(table: Table, source: str, titles: list[int]) -> Iterator[str]:
    if titles:
        yield (
            f"{source}: The text above the header is not read (row {listed(map(str, titles))}). "
            "If it gives the rig's conditions, make them columns."
        )
    if table.other_columns:
        yield f"{source}: Not used: column {', '.join(map(quoted, table.other_columns))}."


def _lookalikes(table: Table) -> dict[str, str]:
    """A slip in the heading of a condition would put the station's figure in its place."""
    kinds = [*CONDITIONS.items(), ("viscosity", units.KINEMATIC_VISCOSITY)]
    found = {}
    for heading in table.other_columns:
        label, unit = split_unit(heading)
        for name, dimension in kinds:
            fits = bool(dimension.si) and units.is_unit_of(unit or unit_ending(heading), dimension)
            is_other = "dp" in fold(label) or name == "standard_density"
            if (fits and not is_other) or fold(name) in fold(label):
                found[name] = quoted(heading)
    return found


class _Cells:
    def __init__(
        self, columns: Mapping[str, Column], headings: Mapping[str, str], settings: Settings
    ) -> None:
        self._columns, self._headings, self._settings = columns, headings, settings
        self.findings = Findings()
        self.steps: dict[str, float] = {}
        self.kinematic: bool | None = None

    def point(self, row: TableRow) -> dict[str, float]:
        values = {name: self._value(row, name) for name in self._headings}
        for name in [name for name in values if name.endswith(LOW_RANGE)]:
            low, high, entry = (
                values.pop(name),
                name.removesuffix(LOW_RANGE),
                self._columns[name].entry,
            )
            if entry and low < SWITCH_UP * (entry.errors.span or 0.0):
                values[high] = low
        for name, value in values.items():
            heading, dimension = self._headings[name], self._columns[name].dimension
            if math.isnan(value):
                mend = "Fill it in, or remove the row."
                raise InputError(row.place(heading), "There is no value.", mend)
            kinematic = name == "viscosity" and bool(self.kinematic)
            least, most = possible_range(Input(name, dimension, kinematic=kinematic))
            if name not in CONDITIONS and dimension != units.FRACTION:
                least, most = 1e-12, 1e12
                if value <= 0:
                    problem = f"{quoted(row.text(heading))} is not a forward flow."
                    raise InputError(row.place(heading), problem, "Remove the row.")
            if not least <= value <= most:
                problem = f"{quoted(row.text(heading))} is not a possible {name}."
                raise InputError(row.place(heading), problem, "Check the number and its unit.")
        return values

    def _value(self, row: TableRow, name: str) -> float:
        heading = self._headings[name]
        number, unit = row.measure(heading)
        if number is None:
            return math.nan
        try:
            scale, offset = self._conversion(row, name, unit)
        except ValueError as error:
            raise InputError(row.place(heading), printable(str(error), 300)) from None
        # The finest in the column, since a spreadsheet drops the zeros at a number's end.
        step = scale * 10.0 ** min(int(Decimal(f"{number:.12g}").as_tuple().exponent), 0)
        self.steps[name] = min(self.steps.get(name, math.inf), step)
        return number * scale + offset

    def _conversion(self, row: TableRow, name: str, unit: str) -> tuple[float, float]:
        heading, (_, dimension, entry) = self._headings[name], self._columns[name]
        where = f"{row.source}, column {quoted(heading)}"
        if not unit and entry and entry.unit:
            unit = entry.unit
            self.findings.say(f'{where}: It has no unit, so the station\'s "{unit}" is taken.')
        if not unit and dimension.si:
            raise ValueError(f'It has no unit. Head it like "{heading} [{dimension.examples[0]}]".')
        if entry and dimension in FLOW_DIMENSIONS:
            # As `replay` has it, so that "inH2O" is the same water in both.
            expected = {name: [Expected(entry.key, entry.unit, dimension)]}
            change = StatedUnits(expected, Findings()).conversion(
                name, unit, row.place(heading), of_column=False
            )
            return change.scale * entry.scale, 0.0
        if name == "viscosity":
            kinematic = units.is_unit_of(unit, units.KINEMATIC_VISCOSITY)
            if self.kinematic not in (None, kinematic):
                raise ValueError("The column has kinematic and dynamic viscosities. Use one kind.")
            self.kinematic = kinematic
            dimension = units.KINEMATIC_VISCOSITY if kinematic else units.VISCOSITY
        found = units.parse_unit("" if unit == "-" else unit, dimension)
        if found.gauge:
            self.findings.say(f"{where}: The rig's atmosphere is taken to be the station's.")
        elif dimension == units.PRESSURE and not found.absolute:
            if entry and entry.offset:
                raise ValueError(
                    f'"{unit}" may be gauge, as the station\'s is, or absolute. '
                    'Say which, like "barg" or "bara".'
                )
            self.findings.say(f'{where}: "{printable(unit)}" is taken as absolute.')
        return found.scale, units.zero_of(found, self._settings.atmospheric_pressure)
