"""The 21 components of AGA 8, and a rough test of whether a mixture of them is a gas."""

import math
from collections.abc import Mapping
from typing import NamedTuple


class Component(NamedTuple):
    aga8_name: str
    critical_temperature: float  # K
    critical_pressure: float  # MPa
    acentric_factor: float


COMPONENTS = {
    "methane": Component("methane", 190.56, 4.599, 0.011),
    "nitrogen": Component("nitrogen", 126.19, 3.396, 0.037),
    "carbon_dioxide": Component("carbon_dioxide", 304.13, 7.377, 0.224),
    "ethane": Component("ethane", 305.32, 4.872, 0.099),
    "propane": Component("propane", 369.83, 4.248, 0.152),
    "i_butane": Component("isobutane", 407.82, 3.640, 0.184),
    "n_butane": Component("n_butane", 425.13, 3.796, 0.200),
    "i_pentane": Component("isopentane", 460.35, 3.378, 0.227),
    "n_pentane": Component("n_pentane", 469.70, 3.370, 0.251),
    "n_hexane": Component("hexane", 507.82, 3.034, 0.299),
    "n_heptane": Component("heptane", 540.13, 2.736, 0.349),
    "n_octane": Component("octane", 569.32, 2.497, 0.395),
    "n_nonane": Component("nonane", 594.55, 2.281, 0.443),
    "n_decane": Component("decane", 617.70, 2.103, 0.488),
    "hydrogen": Component("hydrogen", 33.19, 1.315, -0.219),
    "oxygen": Component("oxygen", 154.59, 5.043, 0.022),
    "carbon_monoxide": Component("carbon_monoxide", 132.86, 3.494, 0.050),
    "water": Component("water", 647.10, 22.064, 0.344),
    "hydrogen_sulfide": Component("hydrogen_sulfide", 373.10, 9.000, 0.100),
    "helium": Component("helium", 5.20, 0.228, -0.385),
    "argon": Component("argon", 150.69, 4.863, -0.002),
}


def holds_liquid(
    fractions: Mapping[str, float], pressure: float, temperature: float, share: float
) -> bool:
    """Whether over `share` of the moles are liquid, by Rachford-Rice with Wilson's K-values.

    Wilson's values find liquid in any dense gas, so a mixture well above its
    pseudo-critical temperature is taken as a gas without asking them.
    """
    critical = sum(COMPONENTS[name].critical_temperature * x for name, x in fractions.items())
    if temperature > 1.2 * critical:
        return False
    balance = 0.0
    for name, fraction in fractions.items():
        _, t_c, p_c, omega = COMPONENTS[name]
        k = p_c * 1e6 / pressure * math.exp(5.373 * (1 + omega) * (1 - t_c / temperature))
        if fraction > 0.5 and temperature > t_c:
            k = max(k, 2.0)  # a solvent above its own critical point does not condense
        balance += fraction * (k - 1) / (1 + (1 - share) * (k - 1))
    return balance < 0
