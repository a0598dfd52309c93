"""The units that a recording states, held against those that its reader expects."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.metrology.units.conversion import SAME, Conversion, conversion
from edge_mlu.metrology.units.spelling import DoubtfulUnitError, fraction_size
from edge_mlu.tables.cells import printable, quoted
from edge_mlu.tables.findings import Findings
from edge_mlu.tables.unit_words import is_harmless, is_surely_a_unit

# Historians write "inH2O" whatever its reference temperature, which moves it by up to 0.2 %.
_SAME_SIZE = 0.003
_REFERENCE_TEMPERATURE = re.compile(r"\d ?(?:°|deg)? ?[CF]\)?$", re.IGNORECASE)
_LONGEST_LABEL = 12  # characters: a longer text describes the column


class Expected(NamedTuple):
    key: str  # who expects it, for messages
    unit: str  # may be "" for a plain number or a fraction
    dimension: units.Dimension


class StatedUnits:
    """Readings come out in the expected unit, or where none is, in the first that is stated."""

    def __init__(self, expected: Mapping[str, Sequence[Expected]], findings: Findings) -> None:
        self.first: dict[str, str] = {}
        self.begun: set[str] = set()  # the names that have had a reading
        self._expected, self._findings = expected, findings

    def is_unit(self, name: str, text: str) -> bool:
        if is_surely_a_unit(text):
            return True
        if expected := self._expected.get(name):
            dimension = expected[0].dimension
            return bool(text) and dimension != units.NUMBER and units.is_unit_of(text, dimension)
        return text == self.first.get(name)

    def pass_over(self, name: str, text: str, place: str) -> None:
        """For what stands where a unit could, and is none that is known."""
        if is_harmless(text):
            return
        if not (expected := self._expected.get(name)):
            if len(text) <= _LONGEST_LABEL and " " not in text:
                self.conversion(name, text, place, of_column=True)
        elif expected[0].unit:
            self._findings.say(
                f"{place}: {quoted(text)} is no unit that is known here, so the readings are "
                f'taken in "{expected[0].unit}", as {expected[0].key} has them.'
            )

    def conversion(self, name: str, written: str, place: str, *, of_column: bool) -> Conversion:
        """The station and the head of a column describe the same numbers, so they must agree.

        A cell, or a later export, shows that the file itself changes its unit, and is converted.
        """
        is_first, has_begun = name not in self.first, name in self.begun
        first = self.first.setdefault(name, written)
        if expected := self._expected.get(name):
            must_agree = of_column and is_first and not has_begun
            found = [_to_expected(written, each, place, must_agree) for each in expected]
            target, result = expected[0].unit, found[0]
            if len(set(found)) > 1:
                problem = f"{expected[0].key} and {expected[1].key} read this in different units."
                raise InputError(place, problem, "Give them one unit.")
        elif is_first and has_begun:
            problem = f"{quoted(name)} is in {quoted(written)} here, and had no unit above."
            raise InputError(place, problem, "State it there too.")
        else:
            try:
                target, result = first, conversion(written, first)
            except ValueError as error:
                problem = f"{quoted(name)} changes from {quoted(first)} to {quoted(written)}."
                raise InputError(place, problem, printable(str(error), 300)) from None
        if result != SAME:
            self._findings.say(
                f"{place}: Readings of {quoted(name)} in {quoted(written)} are converted to "
                f"{quoted(target)}.",
                once=(name, written),
            )
        return result


def _to_expected(written: str, expected: Expected, place: str, must_agree: bool) -> Conversion:
    key, unit, dimension = expected
    problem = f'The file says {quoted(written)}, but {key} has unit = "{unit}".'
    if not unit:
        # An analysis is normalised, whether it is in percent or in fractions.
        if dimension == units.FRACTION and (fraction_size(written) or 0) >= 0.01:
            return SAME
        if dimension == units.NUMBER and written != "%":
            return SAME
        problem = f"The file says {quoted(written)}, but {key} has no unit."
        mend = "Give each component its unit." if dimension == units.FRACTION else ""
        raise InputError(place, problem, mend or "Export it as a plain number.")
    try:
        found = conversion(written, unit, dimension)
    except DoubtfulUnitError as doubt:
        # The station's unit settles which is meant, if it is one of them.
        if any(_agrees(choice, expected) for choice in doubt.choices):
            return SAME
        raise InputError(place, problem, str(doubt)) from None
    except ValueError as error:
        raise InputError(place, problem, printable(str(error), 300)) from None
    if abs(found.scale - 1) <= _SAME_SIZE and not found.offset:
        return found if _REFERENCE_TEMPERATURE.search(written) else SAME
    if must_agree:
        raise InputError(place, problem, "Mend whichever is wrong.")
    return found


def _agrees(written: str, expected: Expected) -> bool:
    """In size: what is doubtful about "Mm3" is not whether it is a standard volume."""
    try:
        return conversion(written, expected.unit, expected.dimension) == SAME
    except ValueError:
        return False
