"""The flange-tapped orifice of AGA Report 3 (API MPMS 14.3). The equation of flow is ISO 5167's."""

import math
from dataclasses import replace

from edge_mlu.metrology.elements import ELEMENTS, Element

_INCH = 0.0254


def discharge(pipe: float, bore: float, reynolds: float) -> float:
    """The Reader-Harris/Gallagher equation in its form of 1990, with both taps an inch away."""
    beta, tap = bore / pipe, _INCH / pipe
    downstream, slow = 2 * tap / (1 - beta), (19000 * beta / reynolds) ** 0.8
    corner = 0.5961 + 0.0291 * beta**2 - 0.229 * beta**8
    corner += 0.003 * (1 - beta) * max(2.8 - pipe / _INCH, 0.0)
    before = 0.0433 + 0.0712 * math.exp(-8.5 * tap) - 0.1145 * math.exp(-6 * tap)
    before *= (1 - 0.23 * slow) * beta**4 / (1 - beta**4)
    after = -0.0116 * (downstream - 0.52 * downstream**1.3) * beta**1.1 * (1 - 0.14 * slow)
    slope = 0.000511 * (1e6 * beta / reynolds) ** 0.7
    slope += (0.021 + 0.0049 * slow) * beta**4 * (1e6 / reynolds) ** 0.35
    return float(corner + before + after + slope)


def expansibility_1992(pipe: float, bore: float, p1: float, p2: float, kappa: float) -> float:
    return 1 - (0.41 + 0.35 * (bore / pipe) ** 4) * (1 - p2 / p1) / kappa


def expansibility_2013(pipe: float, bore: float, p1: float, p2: float, kappa: float) -> float:
    beta = bore / pipe
    fall = 1 - math.pow(p2 / p1, 1 / kappa)
    return 1 - (0.3625 + 0.1027 * beta**4 + 1.132 * beta**8) * fall


# Its coefficient is fitted to the same tests as ISO's, and is given the same uncertainty.
_OF_1992 = replace(
    ELEMENTS["orifice"]["flange"],
    discharge=discharge,
    expansibility=expansibility_1992,
    expansibility_uncertainty=lambda beta, kappa: 4.0,
    pipe_range=(0.0428, math.inf),  # the heaviest 2-inch pipe
    reynolds_range=lambda pipe, beta: (4000.0, math.inf),
    smallest_bore=0.0114,
    standard="AGA 3",
    largest_drop=0.2,
)
ORIFICES: dict[str, Element] = {
    "aga-3-1992": _OF_1992,
    "aga-3-2013": replace(
        _OF_1992,
        expansibility=expansibility_2013,
        expansibility_uncertainty=lambda beta, kappa: 2.6,
    ),
}
ISO = "iso-5167"
STANDARDS = (ISO, *ORIFICES)


def element_of(kind: str, variant: str, standard: str) -> Element:
    return ELEMENTS[kind][variant] if standard == ISO else ORIFICES[standard]
