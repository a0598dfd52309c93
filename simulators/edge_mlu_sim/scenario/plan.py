"""A meter of a scenario, in SI and ready to be built."""

from dataclasses import dataclass, field
from typing import Literal

from edge_mlu.metrology import units
from edge_mlu_sim.physics.chromatograph import Chromatograph
from edge_mlu_sim.physics.counter import Counter
from edge_mlu_sim.physics.element import Element
from edge_mlu_sim.physics.flow_computer import Keyed
from edge_mlu_sim.physics.fluid import Measure
from edge_mlu_sim.physics.head import Head
from edge_mlu_sim.physics.transmitter import Instrument
from edge_mlu_sim.physics.wetness import Wetness
from edge_mlu_sim.scenario.devices import Channel

TRUE_FLOWS: dict[str, Measure] = {
    "true_flow": "mass",
    "true_standard_volume_flow": "standard_volume",
    "true_energy_flow": "energy",
}


@dataclass(slots=True)
class MeterPlan:
    flow_share: float
    element: Element | None = None
    instruments: dict[str, Instrument] = field(default_factory=dict)
    dimensions: dict[str, units.Dimension] = field(default_factory=dict)  # of the instruments
    channels: list[Channel] = field(default_factory=list)
    hold_up: float = 0.0
    calculated: str | None = None
    head: Head = field(default_factory=Head)
    counter: Counter | None = None
    chromatograph: Chromatograph | None = None
    wetness: Wetness | None = None
    downstream_thermowell: bool = False
    heating_value_per: Literal["standard_volume", "mass"] = "standard_volume"
    computer: Keyed | None = None
