"""The true process and its instruments, in SI, with no I/O and none of the product's physics."""

from edge_mlu_sim.physics.element import Element, Fluid
from edge_mlu_sim.physics.meter import Meter
from edge_mlu_sim.physics.profile import FlowProfile, Hold, Ramp, Stop, Swing
from edge_mlu_sim.physics.transmitter import Instrument

__all__ = [
    "Element",
    "FlowProfile",
    "Fluid",
    "Hold",
    "Instrument",
    "Meter",
    "Ramp",
    "Stop",
    "Swing",
]
