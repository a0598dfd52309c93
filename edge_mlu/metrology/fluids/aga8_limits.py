"""How far AGA 8's density can be trusted, for one composition. See docs/verification.md."""

import math
from typing import NamedTuple

from edge_mlu.metrology.fluids import phases
from edge_mlu.metrology.fluids.aga8_solver import (
    DETAIL,
    GERG,
    USE_GERG,
    Solver,
    conditions,
    is_co2_stream,
)
from edge_mlu.metrology.fluids.analysis import Fractions
from edge_mlu.metrology.fluids.components import COMPONENTS
from edge_mlu.metrology.fluids.heating_table import TABLE
from edge_mlu.metrology.fluids.model import Properties, Validity

# The largest mole fraction of each group in the expanded range of AGA 8 part 1.
_DETAIL_COMPOSITION_LIMITS = {
    ("propane",): 0.12,
    ("i_butane", "n_butane"): 0.06,
    ("i_pentane", "n_pentane"): 0.04,
    ("helium",): 0.03,
    ("carbon_monoxide",): 0.03,
    ("argon",): 0.01,
    ("oxygen",): 0.21,
}
# The same for pipeline gas. At twice any of these a gas counts as wholly unlike it.
_PIPELINE_GAS = {
    ("nitrogen",): 0.2,
    ("carbon_dioxide",): 0.05,
    ("ethane",): 0.1,
    ("propane",): 0.035,
    ("i_butane", "n_butane"): 0.015,
    ("i_pentane", "n_pentane"): 0.005,
    ("n_hexane", "n_heptane", "n_octane", "n_nonane", "n_decane"): 0.002,
    ("hydrogen",): 0.1,
    ("hydrogen_sulfide",): 0.005,
    ("water",): 0.005,
    ("helium", "argon", "oxygen", "carbon_monoxide"): 0.03,
}
# (coldest, hottest, highest pressure, uncertainty of density in %), narrowest first.
_REGIONS = {
    DETAIL: (
        (265.15, 335.15, 12e6, 0.1),
        (213.15, 393.15, 17e6, 0.3),
        (143.15, 473.15, 70e6, 0.5),
    ),
    GERG: ((250.0, 450.0, 35e6, 0.1), (90.0, 450.0, 35e6, 0.5)),
}
_AT_BEST = 0.1  # %: for pipeline gas
_OUT_OF_SPEC = 1.0  # %: a larger uncertainty is a breach, and a breach has at least this
_OUT_OF_SPEC_CO2 = 2.0  # %: a few percent of the usual impurities reach 1 % in ordinary service
_UNCHECKED = 10.0  # %: where GERG-2008 has no density by which to judge DETAIL's

# An equation's error is mostly one of pressure, and grows with density. So these are in % for
# each unit of softness: the density over the critical one, times d ln(density) / d ln(pressure).
_UNLIKE_PIPELINE_GAS = 0.4
_PURE_FLUID = 0.15
# Fluids that condense more readily than CO2 have short equations. These add, in %: for each unit by
# which d ln(density) / d ln(pressure) is over 1, as near saturation; and at the critical density.
_HEAVY_VAPOUR, _HEAVY_DENSE = 2.0, 0.15
# What an impurity adds, in % for each unit of its mole fraction: by softness, and by density over
# the critical one. Those named are where GERG-2008 strays most from newer equations for CO2.
_IMPURITY = (15.0, 5.0)
_POORLY_KNOWN = {
    "oxygen": (40.0, 5.0),
    "argon": (35.0, 7.0),
    "hydrogen": (50.0, 22.0),
    "carbon_monoxide": (100.0, 8.0),
}
_NEARLY_PURE = 0.98  # mole fraction. GERG-2008 has an equation for each pure fluid; DETAIL has not
_DENSE = 0.5  # of the critical density
_CRITICAL_COMPRESSIBILITY = 0.28

_DEW_MARGIN = 2.5  # K: what the dew line may be out by, with half a cell
_BUBBLE_MARGIN = 0.05  # of pressure: the same for CO2, whose light impurities are harder to place
_WET = 0.002  # the share of the mass in a second phase from which it is a breach
_FLASH_OF_CO2 = 2.0  # how many times too little swelling the flash may find in boiling CO2
_CHANGE_OF_PHASE = 1.5  # a ratio of densities across the margins that no one phase shows

# A survey takes milliseconds, so one serves a cell of this share of pressure and these kelvin.
_CELL_PRESSURE, _CELL_TEMPERATURE = 0.02, 1.0
_CELLS_KEPT = 500
# Cells serve until a fraction moves by this share of itself, since a trace of heavy ends sets the
# dew line; but by no more and no less than these mole fractions.
_ALIKE_SHARE, _ALIKE_AT_MOST, _ALIKE_AT_LEAST = 0.05, 0.002, 1e-5


class _Survey(NamedTuple):
    equation: float  # %: the least that the equation's own uncertainty can be
    second_phase: float  # %: what one may add
    breach: str  # with {} for the conditions


class Limits:
    def __init__(self, equation: str, is_wet: bool = False) -> None:
        self._equation, self._is_wet = equation, is_wet
        self._own, self._other = Solver(equation), Solver(GERG if equation == DETAIL else DETAIL)
        self._seen: Fractions = {}
        self._surveyed: Fractions = {}
        self._cells: dict[tuple[int, int], _Survey] = {}
        self._too_rich = ""

    def at(self, fractions: Fractions, pressure: float, temperature: float) -> Validity:
        if not (0 < pressure < math.inf and 0 < temperature < math.inf and fractions):
            return Validity(math.nan, "")
        if fractions is not self._seen:
            self._follow(fractions)
        cell = round(math.log(pressure) / _CELL_PRESSURE), round(temperature / _CELL_TEMPERATURE)
        if (survey := self._cells.get(cell)) is None:
            if len(self._cells) >= _CELLS_KEPT:
                del self._cells[next(iter(self._cells))]
            survey = self._cells[cell] = self._survey(
                math.exp(cell[0] * _CELL_PRESSURE), max(cell[1] * _CELL_TEMPERATURE, 60.0)
            )
        breach = survey.breach or self._too_rich
        if (stated := _of_region(self._equation, pressure, temperature)) is None:
            stated, breach = _OUT_OF_SPEC, breach or "The gas is at {}, outside the range of AGA 8."
        percent = math.hypot(max(stated, survey.equation), survey.second_phase)
        if not breach:
            return Validity(percent, "")
        return Validity(
            max(percent, _OUT_OF_SPEC), breach.format(conditions(pressure, temperature))
        )

    def _follow(self, fractions: Fractions) -> None:
        self._seen = fractions
        self._too_rich = _beyond_detail(fractions) if self._equation == DETAIL else ""
        if fractions.keys() != self._surveyed.keys() or any(
            abs(x - self._surveyed[name]) > min(_ALIKE_SHARE * x + _ALIKE_AT_LEAST, _ALIKE_AT_MOST)
            for name, x in fractions.items()
        ):
            self._surveyed, self._cells = fractions, {}

    def _survey(self, pressure: float, temperature: float) -> _Survey:
        equation, breach = self._doubt_of_equation(pressure, temperature)
        second_phase, phase_breach = _doubt_of_phase(self._surveyed, pressure, temperature)
        return _Survey(equation, second_phase, breach if self._is_wet else phase_breach or breach)

    def _doubt_of_equation(self, pressure: float, temperature: float) -> tuple[float, str]:
        """The worst of the cell's middle and its lightest and densest corners."""
        doubt, densest = 0.0, 0.0
        for side in (-0.5, 0.0, 0.5):
            at = pressure * math.exp(side * _CELL_PRESSURE), temperature - side * _CELL_TEMPERATURE
            if own := _state(self._own, self._surveyed, *at):
                reduced = own.density / _critical_density(self._surveyed)
                doubt, densest = max(doubt, self._doubt(own, reduced, *at)), max(densest, reduced)
        if self._equation == DETAIL and is_co2_stream(self._surveyed) and densest > _DENSE:
            return doubt, f"AGA 8 DETAIL is not for dense CO2, as at {{}}. {USE_GERG}"
        if not densest:
            return _UNCHECKED, "The fluid is at {}, at the edge of where AGA 8 has a density."
        limit = _OUT_OF_SPEC_CO2 if is_co2_stream(self._surveyed) else _OUT_OF_SPEC
        if doubt <= limit:
            return doubt, ""
        return doubt, (
            "At {} this fluid is too far from pipeline gas, or too near its critical point, for "
            f"AGA 8 to give its density within {limit:g} %. Give the meter a density input."
        )

    def _doubt(self, own: Properties, reduced: float, pressure: float, temperature: float) -> float:
        fractions, softness = self._surveyed, reduced * own.by_pressure
        unlike = _unlikeness(fractions)
        one_fluid = is_co2_stream(fractions) or max(fractions.values()) >= _NEARLY_PURE
        if one_fluid and unlike and self._equation == GERG:
            return _doubt_of_one_fluid(fractions, own.by_pressure, reduced)
        if other := _state(self._other, fractions, pressure, temperature):
            apart = 100 * abs(own.density - other.density) / min(own.density, other.density)
        else:
            apart = _UNCHECKED
        return math.hypot(max(apart, _AT_BEST), _UNLIKE_PIPELINE_GAS * unlike * softness)


def _of_region(equation: str, pressure: float, temperature: float) -> float | None:
    for coldest, hottest, highest, percent in _REGIONS[equation]:
        if coldest <= temperature <= hottest and pressure <= highest:
            return percent
    return None


def _doubt_of_one_fluid(fractions: Fractions, by_pressure: float, reduced: float) -> float:
    softness = reduced * by_pressure
    main, percent = max(fractions, key=fractions.__getitem__), _PURE_FLUID * softness
    if COMPONENTS[main].critical_temperature > COMPONENTS["carbon_dioxide"].critical_temperature:
        percent += _HEAVY_VAPOUR * max(by_pressure - 1, 0.0) + _HEAVY_DENSE * reduced
    for name, x in fractions.items():
        if name != main:
            by_softness, by_density = _POORLY_KNOWN.get(name, _IMPURITY)
            percent += x * (by_softness * softness + by_density * reduced)
    return percent


def _doubt_of_phase(fractions: Fractions, pressure: float, temperature: float) -> tuple[float, str]:
    """What a second phase may do to the density, in %, if the dew line is out by its margin."""
    colder = phases.split(fractions, pressure, temperature - _DEW_MARGIN)
    if not (colder.error or phases.may_be_liquid(fractions, temperature - _DEW_MARGIN)):
        return 0.0, ""
    slack = _BUBBLE_MARGIN if is_co2_stream(fractions) else _CELL_PRESSURE / 2
    here = phases.split(fractions, pressure, temperature)
    lighter = phases.split(fractions, pressure * (1 - slack), temperature + _DEW_MARGIN)
    denser = phases.split(fractions, pressure * (1 + slack), temperature - _DEW_MARGIN)
    percent = 100 * max(each.error for each in (colder, here, lighter, denser))
    if is_co2_stream(fractions):
        percent *= _FLASH_OF_CO2
    if here.second_phase > _WET:
        what = (
            "is probably part liquid and part vapour"
            if is_co2_stream(fractions)
            else "probably holds liquid"
        )
        return percent, (
            f"The fluid {what} at {{}}; AGA 8 is for a single phase. "
            "Check the analysis, or meter it further from its dew line."
        )
    if (
        percent > _OUT_OF_SPEC
        or lighter.compressibility > _CHANGE_OF_PHASE * denser.compressibility
    ):
        return percent, (
            "At {} the fluid is near its dew line, bubble line or critical point; AGA 8 is for a "
            "single phase. Meter it further from there, or give the meter a density input."
        )
    return percent, ""


def _state(
    solver: Solver, fractions: Fractions, pressure: float, temperature: float
) -> Properties | None:
    try:
        return solver.state(fractions, pressure, temperature)
    except ValueError:
        return None


def _share(fractions: Fractions, names: tuple[str, ...]) -> float:
    return sum(fractions.get(name, 0.0) for name in names)


def _unlikeness(fractions: Fractions) -> float:
    """0 for pipeline gas, and up to 1."""
    most = max(_share(fractions, names) / limit for names, limit in _PIPELINE_GAS.items())
    return min(1.0, max(0.0, most - 1))


def _beyond_detail(fractions: Fractions) -> str:
    for names, limit in _DETAIL_COMPOSITION_LIMITS.items():
        if _share(fractions, names) > limit:
            return (
                f"The gas has over {limit:.0%} {' and '.join(names)}, "
                f"the limit of AGA 8 DETAIL. {USE_GERG}"
            )
    return ""


def _critical_density(fractions: Fractions) -> float:
    """Roughly, in kg/m3, from the mean of the components' critical volumes."""
    mass = sum(TABLE[name].molar_mass * x for name, x in fractions.items())
    volume = sum(
        x * COMPONENTS[name].critical_temperature / COMPONENTS[name].critical_pressure
        for name, x in fractions.items()
    )
    return 1000 * mass / (_CRITICAL_COMPRESSIBILITY * 8.314 * volume)
