"""A DP meter as stated, at one DP: what model.py works out, and every estimate starts from."""

import math
from dataclasses import dataclass

from edge_mlu.estimation.combine import Loadings
from edge_mlu.meters.dp.coefficients import Triple
from edge_mlu.meters.fluid import FluidState


@dataclass(slots=True)
class Geometry:
    pipe: float
    size: float
    beta: float
    area: float  # of the pipe
    throat: float  # E·At


@dataclass(slots=True)
class OperatingPoint:
    factor: float  # of `dp`: m = factor·sqrt(2 rho dp)
    expansibility: float
    reynolds: float


@dataclass(slots=True)
class Nominal:
    """The meter as stated, at one DP."""

    dp: float
    geometry: Geometry
    fluid: FluidState
    point: OperatingPoint
    factors: Triple
    scale: float
    shares: Triple  # of `dp`, in each DP
    errors: Loadings  # common to all three flows
    expansibility_slope: float  # per Pa; it falls almost linearly
    is_within_limits: bool = False  # known to be, without asking

    def expansibility_at(self, nearby_dp: float) -> float:
        return self.point.expansibility + self.expansibility_slope * (nearby_dp - self.dp)

    def root_at(self, nearby_dp: float) -> float:
        """What turns a factor times the root of its DP into mass flow."""
        change = self.expansibility_slope * (nearby_dp - self.dp) / self.point.expansibility
        return math.sqrt(2.0 * self.fluid.density) * (1.0 + change)

    def flow_hidden_by(self, cutoff: float) -> float:
        return self.scale * self.root_at(self.dp) * math.sqrt(cutoff)
