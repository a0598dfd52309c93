"""A mixture by Peng and Robinson's equation (1976): good for its phases, not for its density."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_mlu.metrology.fluids.analysis import Fractions
from edge_mlu.metrology.fluids.components import COMPONENTS

Vector = NDArray[np.float64]

_OMEGA_A, _OMEGA_B = 0.457236, 0.077796
_CRITICAL_VOLUME = 3.9514  # in co-volumes
_ROOT_2 = math.sqrt(2)
_HEAVY = ("n_hexane", "n_heptane", "n_octane", "n_nonane", "n_decane")
_LIGHT = ("ethane", "propane", "i_butane", "n_butane", "i_pentane", "n_pentane")
_HYDROCARBONS = ("methane", *_LIGHT, *_HEAVY)
# Round figures of the usual size for the binary interactions; a later row overrides an earlier.
_INTERACTIONS = {
    frozenset((one, other)): figure
    for one, others, figure in (
        ("methane", _LIGHT[1:], 0.02),
        ("methane", _HEAVY, 0.04),
        ("nitrogen", _HYDROCARBONS, 0.09),
        ("nitrogen", ("methane", "ethane"), 0.035),
        ("carbon_dioxide", (*_HYDROCARBONS, "oxygen", "argon", "hydrogen"), 0.12),
        ("carbon_dioxide", ("methane", "hydrogen_sulfide"), 0.1),
        ("carbon_dioxide", ("nitrogen", "carbon_monoxide"), -0.02),
        ("hydrogen_sulfide", _HYDROCARBONS, 0.08),
        ("hydrogen_sulfide", ("nitrogen",), 0.17),
        ("water", (*_HYDROCARBONS, "nitrogen"), 0.5),
        ("water", ("carbon_dioxide", "hydrogen_sulfide"), 0.15),
    )
    for other in others
}


class Phase(NamedTuple):
    log_fugacities: Vector  # of each component's coefficient
    compressibility: float
    liquid: bool  # dense, and colder than a pure fluid like it would have its critical point


class Mixture:
    """Some components at one pressure and temperature."""

    def __init__(self, fractions: Fractions, pressure: float, temperature: float) -> None:
        self.names = [name for name, x in fractions.items() if x > 0]
        self.feed = np.array([fractions[name] for name in self.names])
        self.feed /= self.feed.sum()
        t_c, p_c, omega = np.array([COMPONENTS[name][1:] for name in self.names]).T
        t_r, p_r = temperature / t_c, pressure / 1e6 / p_c
        slope = 0.37464 + 1.54226 * omega - 0.26992 * omega**2
        root_a = np.sqrt(_OMEGA_A * p_r) / t_r * np.abs(1 + slope * (1 - np.sqrt(t_r)))
        interactions = [
            [_INTERACTIONS.get(frozenset((one, other)), 0.0) for other in self.names]
            for one in self.names
        ]
        self._a = np.outer(root_a, root_a) * (1 - np.array(interactions))
        self._b = _OMEGA_B * p_r / t_r
        self.wilson = 5.373 * (1 + omega) * (1 - 1 / t_r) - np.log(p_r)  # ln K, as a first guess

    def phase(self, x: Vector) -> Phase:
        """The root of least Gibbs energy."""
        attractions = self._a @ x
        a, b = float(x @ attractions), float(x @ self._b)

        def pull(z: float) -> float:
            return math.log((z + (1 + _ROOT_2) * b) / (z + (1 - _ROOT_2) * b)) / (2 * _ROOT_2 * b)

        roots = _cubic_roots(b - 1, a - 3 * b * b - 2 * b, b * (b * b + b - a))
        z = min((z for z in roots if z > b), key=lambda z: z - math.log(z - b) - a * pull(z))
        logs = (z - 1 + a * pull(z)) / b * self._b - 2 * pull(z) * attractions - math.log(z - b)
        return Phase(logs, z, z < _CRITICAL_VOLUME * b and a / b > _OMEGA_A / _OMEGA_B)


def _cubic_roots(c2: float, c1: float, c0: float) -> tuple[float, ...]:
    """The least and the greatest real root of z³ + c2 z² + c1 z + c0, by Cardano and Viète."""
    q, r = (c2 * c2 - 3 * c1) / 9, (2 * c2**3 - 9 * c2 * c1 + 27 * c0) / 54
    if r * r < q**3:
        angle, size = math.acos(max(-1.0, min(1.0, r / math.sqrt(q**3)))), -2 * math.sqrt(q)
        return tuple(size * math.cos((angle + turn) / 3) - c2 / 3 for turn in (0, 2 * math.pi))
    part = -math.copysign(math.cbrt(abs(r) + math.sqrt(r * r - q**3)), r)
    return (part + (q / part if part else 0.0) - c2 / 3,)
