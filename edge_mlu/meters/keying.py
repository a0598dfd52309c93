"""What a flow computer might have been told otherwise, to differ by as much as it does."""

import math
from collections import deque
from collections.abc import Iterator

from edge_mlu.config.meters import MeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters import tuning
from edge_mlu.meters.input_errors import UNKNOWN_FACTOR
from edge_mlu.meters.quantities import ENERGY, STANDARD_VOLUME
from edge_mlu.meters.run import Keying, Outcome
from edge_mlu.metrology import units
from edge_mlu.metrology.fluids.analysis import PREFIX
from edge_mlu.metrology.fluids.model import Values

QUANTITY_OF = {
    units.MASS_FLOW: "",
    units.STANDARD_VOLUME_FLOW: STANDARD_VOLUME.name,
    units.ENERGY_FLOW: ENERGY.name,
}
_BASES = (
    *((f"{psia} psia", "60 degF") for psia in (14.65, 14.696, 14.73, 15.025)),
    *(("101.325 kPa", f"{celsius} degC") for celsius in (0, 15, 20, 25)),
)
_STANDARDS = {"iso-5167": "ISO 5167", "aga-3-1992": "AGA 3 of 1992", "aga-3-2013": "AGA 3 of 2013"}
_LIGHTEST_LIQUID = 300.0  # kg/m3 at base conditions
# [1/K] Of a natural gas's compressibility at base conditions, and of an oil's volume.
_GAS_WARMING, _OIL_WARMING = 3e-5, 9e-4
_NET_OVER_GROSS = 0.903, 0.005  # of a natural gas's heating value, and how far that varies
_MOST_MISKEYED = 0.25  # of a diameter: more would be no slip


class Explainer:
    def __init__(self, config: MeterConfig, settings: Settings) -> None:
        self._quantity = QUANTITY_OF[config.inputs["flow_computer"].dimension]
        self._base, self._atmosphere = settings.base, settings.atmospheric_pressure
        self._has_analysis = any(name.startswith(PREFIX) for name in config.inputs)
        self._computes_density = self._has_analysis and "density" not in config.inputs
        # The standard density and the factor when it last agreed, and the difference then.
        self.agreed: list[float] | None = None
        self._gases: deque[list[float]] = deque(maxlen=tuning.SAMPLES_COMPARED)

    def _gas(self, outcome: Outcome) -> list[float]:
        density = outcome.factors.get(STANDARD_VOLUME.name, UNKNOWN_FACTOR).kilograms
        return [density, outcome.factors[self._quantity].kilograms if self._quantity else 1.0]

    def note_agreement(self, outcome: Outcome, difference: float) -> None:
        """Keeps the gas at the best agreement, so that a slow drift does not carry it along."""
        self._gases.append(self._gas(outcome))
        gas = self._gases[0]  # the latest may have changed, and not yet shown
        is_nearer = (
            self.agreed is None
            or abs(difference) <= abs(self.agreed[2]) + 2 * tuning.COMPUTER_FLOOR
        )
        if self._has_analysis and math.isfinite(sum(gas)) and is_nearer:
            self.agreed = [*gas, difference]

    def advice(
        self,
        difference: float,
        margin: float,
        outcome: Outcome,
        values: Values,
        keying: Keying | None,
    ) -> str:
        way = "high" if difference > 0 else "low"
        finding = f"The flow computer reads {abs(difference) * 100:.2f} % {way}."
        if difference < -0.99:
            return (
                f"{finding} It shows no flow: check its low-flow cut-off, its inputs and the unit."
            )
        near = margin + tuning.CAUSE_FITS * abs(difference) + 2 * tuning.COMPUTER_FLOOR
        fitting = [
            cause
            for cause, expected, slack in self._causes(outcome, values, keying)
            if abs(expected - difference) <= near + slack
        ]
        keyed = " or ".join(self._miskeyed(difference, keying))
        if fitting:
            others = f" So would {keyed}." * bool(keyed)
            return (
                f"{finding} This fits {', or '.join(fitting)}.{others} Compare its configuration."
            )
        fits = f" This fits {keyed}." * bool(keyed)
        gas = "its composition, which may be stale, " if self._has_analysis else "its density, "
        return f"{finding}{fits} Compare {gas}its other constants, its ranges and its units."

    def _causes(
        self, outcome: Outcome, values: Values, keying: Keying | None
    ) -> Iterator[tuple[str, float, float]]:
        """Each with the difference that it would make, and how well that is known."""
        density, factor = self._gas(outcome)
        power = keying.density_power * self._computes_density if keying else 0.0
        if keying and self.agreed is not None:
            moved = (self.agreed[0] / density) ** power * factor / self.agreed[1] - 1
            cause = "a stale composition (the gas has changed since the two last agreed)"
            if abs(moved) > tuning.COMPUTER_FLOOR:
                yield cause, self.agreed[2] + moved, tuning.COMPOSITION_FITS * abs(moved)
        if self._quantity == STANDARD_VOLUME.name:
            yield from self._other_bases(density > _LIGHTEST_LIQUID)
        if self._quantity == ENERGY.name:
            yield "a net heating value", _NET_OVER_GROSS[0] - 1, _NET_OVER_GROSS[1]
        if keying is None:
            return
        for standard, ratio in keying.standards.items():
            yield f"another standard, {_STANDARDS[standard]}", ratio - 1, 0.0
        if power and self._atmosphere and values["pressure"] > self._atmosphere:
            short = (1 - self._atmosphere / values["pressure"]) ** power - 1
            yield "a gauge pressure taken as absolute", short * 1.1, abs(short) * 0.1

    def _other_bases(self, is_liquid: bool) -> Iterator[tuple[str, float, float]]:
        for written in _BASES[2:] if is_liquid else _BASES:
            pressure = units.parse_quantity(written[0], units.PRESSURE)
            temperature = units.parse_quantity(written[1], units.TEMPERATURE)
            warmer = temperature - self._base[1]
            if is_liquid and warmer and written[0] != "15.025 psia":
                growth = _OIL_WARMING * warmer
                yield f"another base temperature, {written[1]}", growth, abs(growth) / 3
            elif not is_liquid:
                ratio = self._base[0] / pressure * temperature / self._base[1]
                if abs(change := ratio * (1 + _GAS_WARMING * warmer) - 1) > tuning.COMPUTER_FLOOR:
                    yield f"other base conditions, {' and '.join(written)}", change, 0.0

    def _miskeyed(self, difference: float, keying: Keying | None) -> Iterator[str]:
        if keying is None:
            return
        if not keying.lengths:
            yield f"a meter factor or K-factor that is out by {abs(difference) * 100:.2f} %"
        for name, (length, power) in keying.lengths.items():
            if abs(change := math.log1p(difference) / power) < _MOST_MISKEYED:
                keyed = length * math.exp(change)
                yield (
                    f"a {name.replace('_', ' ')} keyed as {keyed * 1e3:.2f} mm "
                    f"({keyed / 0.0254:.3f} in) for {length * 1e3:.2f} mm"
                )
