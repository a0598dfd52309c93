"""The flange-tapped orifice of AGA Report 3 (API MPMS 14.3), part 1."""

from math import exp

_INCH = 0.0254


def discharge_coefficient(pipe_diameter: float, beta: float, reynolds: float) -> float:
    """The Reader-Harris/Gallagher equation, in its form of 1990."""
    tap = _INCH / pipe_diameter
    dam = 2 * tap / (1 - beta)
    slow = (19000 * beta / reynolds) ** 0.8
    corner = 0.5961 + 0.0291 * beta**2 - 0.229 * beta**8
    small_pipe = 0.003 * (1 - beta) * max(2.8 - pipe_diameter / _INCH, 0.0)
    upstream = 0.0433 + 0.0712 * exp(-8.5 * tap) - 0.1145 * exp(-6 * tap)
    upstream *= (1 - 0.23 * slow) * beta**4 / (1 - beta**4)
    downstream = -0.0116 * (dam - 0.52 * dam**1.3) * beta**1.1 * (1 - 0.14 * slow)
    slope: float = 0.000511 * (1e6 * beta / reynolds) ** 0.7
    slope += (0.021 + 0.0049 * slow) * beta**4 * (1e6 / reynolds) ** 0.35
    return float(corner + small_pipe + upstream + downstream + slope)


def expansibility_1992(beta: float, drop: float, exponent: float) -> float:
    """Buckingham's. `drop` is dp over the upstream pressure."""
    return 1 - (0.41 + 0.35 * beta**4) * drop / exponent


def expansibility_2013(beta: float, drop: float, exponent: float) -> float:
    expansion: float = 1 - (1 - drop) ** (1 / exponent)
    return 1 - (0.3625 + 0.1027 * beta**4 + 1.132 * beta**8) * expansion
