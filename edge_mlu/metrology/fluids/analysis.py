"""A meter's composition inputs, as normalised mole fractions of pure components."""

import math
from collections.abc import Collection, Mapping

from edge_mlu.metrology.fluids.components import HEXANES_PLUS
from edge_mlu.metrology.fluids.model import Basis, Values

PREFIX = "composition."
_SUM_REFUSED = 0.1  # a sum that is further than this share from the whole is junk

Fractions = Mapping[str, float]  # mole fractions by component, which sum to one


class Analysis:
    def __init__(
        self, inputs: Collection[str], basis: Basis, lumps: Mapping[str, str] | None = None
    ) -> None:
        """`lumps` names the components that are to be counted as another."""
        split = dict(zip(HEXANES_PLUS, basis.hexanes_plus, strict=True))
        self.parts: dict[str, Fractions] = {}  # what each input is made of
        for name in inputs:
            if name.startswith(PREFIX):
                component = name.removeprefix(PREFIX)
                component = (lumps or {}).get(component, component)
                self.parts[name] = split if component == "hexanes_plus" else {component: 1.0}
        self._readings: list[float] = []
        self._normalised: tuple[Fractions, float] = {}, math.nan

    def read(self, values: Values) -> tuple[Fractions, float]:
        """The fractions, and the sum that they had in whichever unit: NaN while one is missing.

        An unchanged analysis gives the same object again. Raises ValueError if the sum is junk.
        """
        readings = [values[name] for name in self.parts]
        if readings != self._readings:
            total = sum(readings)
            if math.isnan(total):
                return {}, total
            if min(abs(total - 1), abs(total / 100 - 1)) > _SUM_REFUSED:
                raise ValueError(f"The composition sums to {total:.4g}, not to 1 or 100 %.")
            present = sum(max(reading, 0.0) for reading in readings)
            fractions: dict[str, float] = {}
            for parts, reading in zip(self.parts.values(), readings, strict=True):
                for component, share in parts.items():
                    added = share * max(reading, 0.0) / present
                    fractions[component] = fractions.get(component, 0.0) + added
            self._readings, self._normalised = readings, (fractions, total)
        return self._normalised


def moved(before: Fractions, after: Fractions) -> float:
    """The share of the moles that are of another component than they were."""
    if before is after:
        return 0.0
    return 1 - sum(min(x, before.get(name, 0.0)) for name, x in after.items())
