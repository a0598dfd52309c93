"""One input of a simulated meter: its errors, its unit, and where it is served."""

import re
from math import inf
from typing import Annotated, Any

from edge_mlu.config.tables import BadKeyError, Delay, Duration, at_key
from edge_mlu.metrology import units
from edge_mlu_sim.physics.transmitter import Instrument
from edge_mlu_sim.scenario.devices import Place
from edge_mlu_sim.scenario.site import Site
from edge_mlu_sim.scenario.values import Error, share

DIMENSIONS = {
    "dp": units.DP,
    "dp_recovered": units.DP,
    "dp_loss": units.DP,
    "density": units.DENSITY,
    "pressure": units.PRESSURE,
    "temperature": units.TEMPERATURE,
    "mass_flow": units.MASS_FLOW,
    "volume_flow": units.VOLUME_FLOW,
    "standard_volume_flow": units.STANDARD_VOLUME_FLOW,
    "standard_density": units.STANDARD_DENSITY,
    "speed_of_sound": units.SPEED,
    "liquid_density": units.DENSITY,
    "liquid_to_gas": units.NUMBER,
}


class ReadingKeys(Place):
    unit: str

    def parsed_unit(self, dimension: units.Dimension, site: Site) -> units.Unit:
        with at_key("unit"):
            return site.unit(self.unit, dimension)


class InstrumentKeys(ReadingKeys):
    span: Any = None
    uncertainty: Any = None
    zero_uncertainty: Any = None
    noise: Any = None
    span_error: Error | None = None
    zero_offset: Any = None
    stability: Duration = Instrument().stability
    damping: Delay = 0.0
    ambient: Annotated[float, share(0, 100)] = 0.0
    static: Annotated[float, share(0, 100)] = 0.0
    spike_every: Duration | None = None
    spike_size: Annotated[float, share(0, 1000)] = Instrument().spike_size
    refresh: Delay = 0.0
    deadband: Any = None
    resolution: Any = None
    compression: Any = None

    def instrument(self, dimension: units.Dimension, site: Site) -> Instrument:
        span = inf
        if self.span is not None:
            with at_key("span"):
                span = site.quantity(self.span, dimension)
                if span <= 0:
                    raise ValueError("A span must be positive. Give the top of the range.")

        def amount(name: str) -> tuple[float, float]:
            with at_key(name):
                relative, absolute = _parse_amount(getattr(self, name), dimension, span, site)
                if relative and name not in ("uncertainty", "noise"):
                    raise ValueError(
                        'An offset or a step is not a share of the reading. Write "0.1 % of span", '
                        "or give a unit."
                    )
                if min(relative, absolute) < 0 and name != "zero_offset":
                    raise ValueError("This cannot be negative. Drop the sign.")
            return relative, absolute

        uncertainty, absolute_uncertainty = amount("uncertainty")
        zero_uncertainty = amount("zero_uncertainty")[1]
        noise, absolute_noise = amount("noise")
        if absolute_uncertainty and zero_uncertainty:
            raise BadKeyError(
                "uncertainty", "This and zero_uncertainty are both offsets. Keep one."
            )
        if self.ambient + self.static > 1:
            raise BadKeyError("static", "This and ambient are parts of one whole. Lower either.")
        return Instrument(
            uncertainty=uncertainty,
            zero_uncertainty=zero_uncertainty or absolute_uncertainty,
            span_error=self.span_error,
            zero_offset=None if self.zero_offset is None else amount("zero_offset")[1],
            stability=self.stability,
            noise=noise,
            absolute_noise=absolute_noise,
            damping=self.damping,
            span=span,
            ambient=self.ambient,
            static=self.static,
            spike_every=self.spike_every or inf,
            spike_size=self.spike_size,
            refresh=self.refresh,
            deadband=amount("deadband")[1],
            resolution=amount("resolution")[1],
            compression=amount("compression")[1],
        )


class RatioKeys(InstrumentKeys):
    unit: str = ""


def _parse_amount(
    written: object, dimension: units.Dimension, span: float, site: Site
) -> tuple[float, float]:
    """The relative and the absolute part of "0.2 %", "0.1 % of span" or "32 Pa"."""
    if written is None:
        return 0.0, 0.0
    number, unit = units.split_quantity(written)
    percent = re.fullmatch(r"%\s*(?:of\s+)?(span|reading|value)?", unit.lower())
    if percent is None:
        return 0.0, site.quantity(written, dimension, difference=True) if number else 0.0
    if dimension == units.TEMPERATURE:
        raise ValueError('A percentage of a temperature means nothing. Write it like "0.2 K".')
    if abs(number) > 100:
        raise ValueError(f'"{written}" is more than the value itself. Give at most "100 %".')
    if percent[1] != "span":
        return number / 100, 0.0
    if span == inf:
        raise ValueError('"% of span" needs the span. Add one, like span = "100 kPa".')
    return 0.0, number / 100 * span
