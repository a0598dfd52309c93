"""The true conditions in the line, through time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from edge_mlu_sim.physics.fluid import METRIC_BASE, Base, Fluid, Substance
from edge_mlu_sim.physics.gas import Gas


@dataclass(frozen=True, slots=True, kw_only=True)
class Change:
    """From `start`, what is given moves to its new value in a straight line, over `ramp`."""

    start: float
    ramp: float = 0.0
    pressure: float | None = None
    temperature: float | None = None
    composition: Mapping[str, float] | None = None

    def share_at(self, time: float) -> float:
        age = time - self.start
        return 0.0 if age < 0 else 1.0 if age >= self.ramp else age / self.ramp


@dataclass(slots=True)
class Line:
    """The errors are the equations' own, which no computer knows: true = computed × (1 + error).

    `stated` has fields of Fluid that take the computed ones' place.
    """

    substance: Substance
    pressure: float
    temperature: float
    base: Base = METRIC_BASE
    changes: Sequence[Change] = ()
    density_error: float = 0.0
    heating_value_error: float = 0.0
    stated: Mapping[str, float] = field(default_factory=dict)
    _last: tuple[list[float], Fluid] | None = field(default=None, init=False, repr=False)

    def at(self, time: float) -> Fluid:
        shares = [change.share_at(time) for change in self.changes]
        if self._last is None or self._last[0] != shares:
            self._last = shares, self._fluid(shares)
        return self._last[1]

    def _fluid(self, shares: list[float]) -> Fluid:
        substance, pressure, temperature = self.substance, self.pressure, self.temperature
        for change, share in zip(self.changes, shares, strict=True):
            pressure += share * ((change.pressure or pressure) - pressure)
            temperature += share * ((change.temperature or temperature) - temperature)
            if share and change.composition and isinstance(substance, Gas):
                old, new = substance.fractions, Gas(change.composition).fractions
                blend = {n: (1 - share) * old.get(n, 0) + share * new.get(n, 0) for n in old | new}
                substance = Gas(blend, substance.equation)
        fluid = substance.at(pressure, temperature, self.base)
        fluid = replace(fluid, **self.stated)  # type: ignore[arg-type]
        return replace(
            fluid,
            density=fluid.density * (1 + self.density_error),
            heating_value=fluid.heating_value * (1 + self.heating_value_error),
        )
