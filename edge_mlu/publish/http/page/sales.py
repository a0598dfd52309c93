"""Which quantities a meter can give, and the one of them that the station sells."""

import math
from collections.abc import Collection

from edge_mlu.config.load import StationConfig
from edge_mlu.config.meters import DpMeterConfig, HeadMeterConfig
from edge_mlu.config.settings import Settings
from edge_mlu.meters.fluid import Fluid
from edge_mlu.meters.quantities import (
    CONVERSIONS,
    ENERGY,
    MASS,
    QUANTITIES,
    STANDARD_VOLUME,
    Quantity,
    factors_of,
)

# The tags of each quantity's flow and of its uncertainty.
FLOW_TAGS = {MASS.name: ("flow", "flow_uncertainty")} | {
    name: (each.flow.name, each.uncertainty.name)
    for name, each in CONVERSIONS.items()
    if each.uncertainty
}
FLOWING = {each.name: each for each in QUANTITIES if each.name in FLOW_TAGS}


class Sales:
    """It follows from the station file alone, so a headline keeps its unit through any fault."""

    def __init__(self, config: StationConfig) -> None:
        self._config = config
        self._preferred = _preferred(config.settings)
        self._given: dict[str, Collection[str]] = {}

    def sold_by(self, meter: str) -> str:
        given = self.given_by(meter)
        return next(each.name for each in self._preferred if each.name in given)

    def given_by(self, meter: str) -> Collection[str]:
        if meter not in self._given:
            found = {MASS.name, *self._conversions(meter)}
            self._given[meter] = [name for name in FLOWING if name in found]
        return self._given[meter]

    def is_bidirectional(self, meter: str) -> bool:
        config = self._config.meters[meter]
        if isinstance(config, HeadMeterConfig):
            return config.options.bidirectional
        return any(map(self.is_bidirectional, config.members))

    def is_counted(self, meter: str) -> bool:
        config = self._config.meters[meter]
        if config.type == "parallel":
            return all(map(self.is_counted, config.members))
        return "counter" in config.inputs

    def _conversions(self, name: str) -> Collection[str]:
        meter = self._config.meters[name]
        if isinstance(meter, DpMeterConfig | HeadMeterConfig):
            fluid = Fluid(meter.inputs, meter.options, self._config.settings)
            return factors_of(fluid, dict.fromkeys(meter.inputs, math.nan)).keys()
        first, *rest = (set(self.given_by(member)) for member in meter.members)
        return first.union(*rest) if meter.type == "series" else first.intersection(*rest)


def _preferred(settings: Settings) -> list[Quantity]:
    """That of the price, then those whose units are stated, then any."""
    priced = [FLOWING[settings.price.per_si_unit()[1]]] if settings.price else []
    written = settings.units.model_fields_set
    stated = [
        each
        for each in (ENERGY, STANDARD_VOLUME, MASS)
        if {each.kind, f"{each.kind}_flow"} & written
    ]
    return [*priced, *stated, STANDARD_VOLUME, ENERGY, MASS]
