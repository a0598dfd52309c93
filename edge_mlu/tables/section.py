"""One export's part of a recording: how its times and numbers are written."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import UTC, tzinfo

from edge_mlu.errors import InputError
from edge_mlu.metrology.units.conversion import SAME, Conversion, conversion
from edge_mlu.tables.cells import Row, StoredNumber, quoted, trim
from edge_mlu.tables.findings import Findings
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.numbers import find_decimal_mark, is_number, parse_number, split_number
from edge_mlu.tables.options import DateOrder, RecordingOptions
from edge_mlu.tables.sides import Sides
from edge_mlu.tables.stated_units import StatedUnits
from edge_mlu.tables.stated_zones import Zone, in_title, stated_zone
from edge_mlu.tables.time_search import find_time_column, zone_of_flag
from edge_mlu.tables.times import NotATimeError, TimeColumn
from edge_mlu.tables.unit_words import is_harmless, is_surely_a_unit, unbracketed

_UNIT_LABEL = re.compile(r"\b(?:units?|uom|einheit)\b[\s:=]*(.+)", re.IGNORECASE)
_SWITCH = {"true": 1.0, "false": 0.0}


@dataclass(slots=True)
class Shared:
    """What all sections of a file have in common."""

    options: RecordingOptions
    findings: Findings
    units: StatedUnits
    date_order: DateOrder | None = None  # as an earlier section showed it
    stated_zone: str = ""  # as an earlier section wrote it, unless that was UTC
    had_no_zone: bool = False
    times: list[TimeColumn] = field(default_factory=list)  # of each section


@dataclass(slots=True)
class Column:
    """Where one name's readings are, and what the file has said of them."""

    name: str
    at: int
    sides: Sides = field(default_factory=Sides)
    conversion: Conversion = SAME
    said: str = ""  # the unit stated since the last reading
    others: list[tuple[str, str]] = field(default_factory=list)  # what stood there, and where
    by_row: dict[str, Conversion] = field(default_factory=dict)  # by a row's or a cell's own unit


class Section:
    def __init__(
        self, grid: Grid, numeric: Sequence[int], taken: Collection[int], shared: Shared
    ) -> None:
        self.grid, self._shared, self.numeric = grid, shared, list(numeric)
        options = shared.options
        # Any column may show the mark, but the wanted ones are asked first.
        telling = [*numeric, *sorted(set(range(len(grid.header))) - {*taken, *numeric})]
        notes: list[str] = []
        self._decimal = options.decimal or find_decimal_mark(grid, telling, notes)
        for note in notes:
            shared.findings.say(note)
        self.times = find_time_column(
            grid, {*numeric, *taken}, self._decimal, options, shared.date_order
        )
        shared.times.append(self.times)
        shared.date_order = self.times.order or shared.date_order
        self._flag = None if options.timezone is None else zone_of_flag(options.timezone)
        self._stated_zone = ""
        for at in self.times.columns:
            self._heed_zone(grid.header[at])

    @property
    def zone(self) -> tzinfo:
        return self.times.zone or UTC

    def hear_titles(self, titles: Sequence[Row]) -> None:
        """At each place where its header stands."""
        for row in titles:
            self.hear(row, is_under_header=False)
        above = self._shared.stated_zone
        if above and not (self._stated_zone or self._flag):
            doubt = f"The times above are {quoted(above)}, and these do not say."
            self.times.zone_doubt = f"{doubt} State their zone too."

    def hear(self, row: Row, *, is_under_header: bool) -> None:
        """Takes what a title, or a row of text, says of the times."""
        cells = row[1]
        if label := in_title(cells):
            self._heed_zone(label, is_label=True)
        elif is_under_header and len(cells) >= len(self.grid.header):
            for at in self.times.columns:
                self._heed_zone(cells[at])

    def refuse_late_zone(self, footer: Row) -> None:
        """Its rows have been read by now."""
        found = (
            stated_zone(label, self._flag, is_label=True)
            if (label := in_title(footer[1]))
            else None
        )
        if found and (found.doubt or found.zone != self.zone):
            problem = f"This says that the times above are {quoted(label)}."
            mend = found.doubt if self._flag else "Say so with --timezone."
            raise InputError(self.grid.place(footer[0]), problem, mend)

    def unit_in_title(self, title: Row, names: int) -> str:
        """As in "Unit: kg/h". With several `names`, nothing tells whose it is."""
        found = _UNIT_LABEL.search(" ".join(filter(None, map(trim, title[1][:20])))[:200])
        unit = unbracketed(found[1]) if found else ""
        if not is_surely_a_unit(unit):
            return ""
        if names > 1:
            self._shared.findings.say(
                f"{self.grid.place(title[0])}: This names the unit {quoted(unit)}, but no column "
                "for it, so it is not used."
            )
        return unit if names == 1 else ""

    def _heed_zone(self, text: str, is_label: bool = False) -> None:
        found: Zone | None = stated_zone(text, self._flag, is_label=is_label)
        # "Local time" adds nothing to a title that has named the place.
        if found and not (found.doubt and self.times.zone_is_stated and not self._flag):
            self.times.zone, self.times.zone_doubt = found
            self.times.zone_is_stated = not found.doubt
            self._stated_zone = text

    def settle_zone(self, number: int) -> None:
        """At the first reading that follows a header or text."""
        shared, stated = self._shared, "" if self.zone is UTC else self._stated_zone
        if stated and shared.had_no_zone and not self._flag:
            shared.findings.say(
                f"{self.grid.place(number)}: These times are {quoted(stated)}. Those above state "
                "no zone, and are taken as UTC unless they have an offset.",
                once="zone",
            )
        shared.stated_zone = stated or shared.stated_zone
        shared.had_no_zone |= not self._stated_zone

    def time(self, number: int, cells: list[str], previous: float | None) -> float | None:
        """None for a row of text: units, a title, a footer."""
        try:
            return self.times.of_row(cells, previous)
        except NotATimeError:
            text = self.times.text(cells)
            is_label = re.match(r"\W*[^\W\d]\D*$|\s*#", text) or in_title(cells)
            if is_label or not any(self._is_reading(cells[at]) for at in self.numeric):
                return None
            order = f" in the order {self.times.order}" if self.times.order else ""
            problem = f"{quoted(text)} is not a date and time{order}."
            problem += " Write it like 2026-04-03 14:30:00, or remove the row."
        except ValueError as error:
            problem = str(error)
        raise InputError(self.grid.place(number, self.times.column), problem)

    def _is_reading(self, cell: str) -> bool:
        figure, unit = split_number(cell)
        return is_number(figure) and (not unit or "/" in unit or unit == "%")

    def state_unit(self, column: Column, cell: str, place: str) -> None:
        """For what a heading, or a row of text, has where a unit could stand."""
        text, units = unbracketed(cell), self._shared.units
        if not units.is_unit(column.name, text):
            column.others.append((text, place))
            return
        if column.said and not _are_one(text, column.said):
            problem = f"The file says both {quoted(column.said)} and {quoted(text)}."
            raise InputError(place, problem, "Mend whichever is wrong.")
        column.conversion = units.conversion(column.name, text, place, of_column=True)
        column.said = text

    def begin(self, column: Column) -> None:
        """Before the first reading that follows a header or text."""
        units = self._shared.units
        if not column.said:
            for text, place in column.others[:3]:
                units.pass_over(column.name, text, place)
        column.said, column.others = "", []

    def reading(self, column: Column, number: int, cells: list[str]) -> float | None:
        """In the unit that is expected. NaN if it is bad, and None if there is none."""
        cell, sides = cells[column.at], column.sides
        scale, offset = column.conversion
        if sides.unit is not None and (unit := cells[sides.unit]):
            scale, offset = column.by_row.get(unit) or self._row_unit(column, unit, number)
        value = math.nan
        # float() is quick, but also takes "1_0", "inf" and a point between thousands.
        if "_" not in cell and (
            self._decimal == "point" or "." not in cell or isinstance(cell, StoredNumber)
        ):
            try:  # noqa: SIM105 - every cell comes through here, and suppress() is slower
                value = float(cell if self._decimal == "point" else cell.replace(",", "."))
            except ValueError:
                pass
        if math.isfinite(value):
            value = value * scale + offset
        elif (spelled := self._spelled(column, number, cell, Conversion(scale, offset))) is None:
            is_marked = any(
                trim(cells[q.at]) and not q.is_good(cells[q.at]) for q in sides.qualities
            )
            return math.nan if is_marked else None
        else:
            value = spelled
        for quality in sides.qualities:
            if not quality.is_good(cells[quality.at]):
                self._shared.findings.add_bad_quality(number, quality.label)
                return math.nan
        return math.nan if math.isinf(value) else value

    def _row_unit(self, column: Column, cell: str, number: int) -> Conversion:
        units, text, found = self._shared.units, unbracketed(cell), column.conversion
        place = self.grid.place(number, column.sides.unit)
        if is_harmless(text):
            return column.by_row.setdefault(cell, found)
        if units.is_unit(column.name, text):
            found = units.conversion(column.name, text, place, of_column=True)
        elif (before := units.first.get(column.name)) and not _are_one(text, before):
            problem = f"{quoted(column.name)} changes from {quoted(before)} to {quoted(text)}."
            raise InputError(place, problem, "Export it in one unit, or split the file here.")
        else:
            units.pass_over(column.name, text, place)
            units.first.setdefault(column.name, text)
        units.begun.add(column.name)
        column.by_row[cell] = found
        return found

    def _spelled(self, column: Column, number: int, cell: str, usual: Conversion) -> float | None:
        if not cell or not (text := trim(cell)):
            return None
        figure, unit = split_number(cell)
        units = self._shared.units
        if unit and unit not in column.by_row and not units.is_unit(column.name, unit):
            figure, unit = cell, ""
        try:
            value = parse_number(figure, self._decimal)
        except ValueError as error:
            raise InputError(self.grid.place(number, column.at), str(error)) from None
        if value is None:
            if (value := _SWITCH.get(text.lower())) is None:
                self._shared.findings.add_word(number, text)
            return math.nan if value is None else value
        if unit and unit not in column.by_row:
            place = self.grid.place(number, column.at)
            column.by_row[unit] = units.conversion(column.name, unit, place, of_column=False)
        scale, offset = column.by_row[unit] if unit else usual
        return value * scale + offset


def _are_one(unit: str, other: str) -> bool:
    try:
        return conversion(unit, other) == SAME
    except ValueError:
        return False
