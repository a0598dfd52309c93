"""The true process and its instruments, in SI, with no I/O and none of the product's physics."""

from edge_mlu_sim.physics.chromatograph import Chromatograph
from edge_mlu_sim.physics.counter import Counter
from edge_mlu_sim.physics.element import Element
from edge_mlu_sim.physics.flow_computer import FlowComputer, Keyed
from edge_mlu_sim.physics.fluid import Base, Fluid
from edge_mlu_sim.physics.gas import Gas
from edge_mlu_sim.physics.head import Head
from edge_mlu_sim.physics.line import Change, Line
from edge_mlu_sim.physics.meter import Meter
from edge_mlu_sim.physics.oil import Oil
from edge_mlu_sim.physics.profile import FlowProfile, Hold, Ramp, Stop, Swing
from edge_mlu_sim.physics.transmitter import Instrument
from edge_mlu_sim.physics.water import Water
from edge_mlu_sim.physics.wetness import Wetness

__all__ = [
    "Base",
    "Change",
    "Chromatograph",
    "Counter",
    "Element",
    "FlowComputer",
    "FlowProfile",
    "Fluid",
    "Gas",
    "Head",
    "Hold",
    "Instrument",
    "Keyed",
    "Line",
    "Meter",
    "Oil",
    "Ramp",
    "Stop",
    "Swing",
    "Water",
    "Wetness",
]
