"""How far liquid makes a Venturi or an orifice over-read its gas, by ISO/TR 11583.

X = (liquid / gas) sqrt(r)        r = gas density / liquid density
Fr = 4 m / (rho pi D² sqrt(g D)) sqrt(r / (1 - r))
over-reading = sqrt(1 + (r^n + r^-n) X + X²)
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

_GRAVITY = 9.81  # as in the report's examples
LIQUIDS = {"hydrocarbon": 1.0, "water": 1.35}  # the report's H, for surface tension
MOST_LOADING = 0.3
_SATURATED_LOSS = 0.95  # of the most that liquid can add: the inverse has a pole at 1

Limit = tuple[str, float, float, float]  # what it is, its value, and its range


class Wetness(NamedTuple):
    """The state of the two phases in one meter."""

    pipe: float
    beta: float
    liquid: str
    density_ratio: float
    froude: float


def froude_number(flow: float, pipe: float, gas_density: float, density_ratio: float) -> float:
    speed = 4 * flow / (gas_density * math.pi * pipe * pipe)
    return speed * math.sqrt(density_ratio / (1 - density_ratio) / (_GRAVITY * pipe))


class Correlation(ABC):
    """`excess` is the loss ratio less that of dry gas; None where the liquid is stated."""

    def over_reading(self, state: Wetness, loading: float) -> float:
        chisholm = state.density_ratio ** self._exponent(state)
        return math.sqrt(1 + (chisholm + 1 / chisholm) * loading + loading * loading)

    def breach(self, state: Wetness, loading: float, excess: float | None) -> str:
        """Why it does not apply, or ""."""
        limits: list[Limit] = [
            ("liquid loading X", loading, 0.0, MOST_LOADING),
            ("pipe diameter (m)", state.pipe, 0.05, math.inf),
            *self._limits(state, loading, excess),
        ]
        for name, value, low, high in limits:
            if not low <= value <= high:
                side, limit = ("under", low) if value < low else ("over", high)
                return (
                    f"The {name} is {value:.3g}, {side} the limit of {limit:.3g} in ISO/TR 11583."
                )
        return ""

    def discharge(self, state: Wetness, loading: float) -> float | None:
        """None where the dry coefficient stands."""
        return None

    @abstractmethod
    def loading_from(self, state: Wetness, excess: float) -> float: ...

    @abstractmethod
    def uncertainty(self, state: Wetness, loading: float, excess: float | None) -> float:
        """Of the gas flow, in % at 95 %."""

    @abstractmethod
    def _exponent(self, state: Wetness) -> float: ...

    @abstractmethod
    def _limits(self, state: Wetness, loading: float, excess: float | None) -> Iterable[Limit]: ...


class Venturi(Correlation):
    @staticmethod
    def dry_loss_ratio(beta: float) -> float:
        return 0.0896 + 0.48 * beta**9

    def discharge(self, state: Wetness, loading: float) -> float:
        at_throat = state.froude / math.pow(state.beta, 2.5)
        return 1 - 0.0463 * math.exp(-0.05 * at_throat) * min(1.0, math.sqrt(loading / 0.016))

    def loading_from(self, state: Wetness, excess: float) -> float:
        share = min(max(self._share_of_most(state, excess), 0.0), _SATURATED_LOSS)
        steepness = 35 * math.exp(-0.28 * state.froude / LIQUIDS[state.liquid])
        return math.pow(-math.log(1 - share) / steepness, 4 / 3)

    def uncertainty(self, state: Wetness, loading: float, excess: float | None) -> float:
        if excess is None:
            return 3.0 if loading <= 0.15 else 2.5
        return 4.0 if self._share_of_most(state, excess) < 0.6 else 6.0

    def _share_of_most(self, state: Wetness, excess: float) -> float:
        power = 11 * state.density_ratio + 0.045 * state.froude / LIQUIDS[state.liquid]
        return excess / (0.61 * math.exp(-power))

    def _exponent(self, state: Wetness) -> float:
        by_speed = 0.583 - 0.578 * math.exp(-0.8 * state.froude / LIQUIDS[state.liquid])
        return max(by_speed, 0.392) - 0.18 * state.beta**2

    def _limits(self, state: Wetness, loading: float, excess: float | None) -> Iterable[Limit]:
        is_stated = excess is None
        yield "diameter ratio", state.beta, 0.4, 0.75
        yield "ratio of densities", state.density_ratio, 0.02, 1.0 if is_stated else 0.09
        at_throat = state.froude / state.beta**2.5
        yield "Froude number at the throat", at_throat, 3.0 if is_stated else 4.0, math.inf
        if excess is not None:
            yield "Froude number", state.froude, 0.0, 5.5 * LIQUIDS[state.liquid]
            yield "added loss, over its most,", self._share_of_most(state, excess), -math.inf, 0.65


class Orifice(Correlation):
    def loading_from(self, state: Wetness, excess: float) -> float:
        per_excess = 6.41 * math.pow(state.density_ratio, 0.92) / math.pow(state.beta, 4.9)
        return per_excess * max(excess, 0.0)

    def uncertainty(self, state: Wetness, loading: float, excess: float | None) -> float:
        return (2.0 if excess is None else 6.0) + (state.liquid == "water")

    def _exponent(self, state: Wetness) -> float:
        return (
            0.214 if state.froude <= 1.5 else (math.sqrt(0.5) - 0.3 / math.sqrt(state.froude)) ** 2
        )

    def _limits(self, state: Wetness, loading: float, excess: float | None) -> Iterable[Limit]:
        yield "diameter ratio", state.beta, 0.24, 0.73
        yield "ratio of densities", state.density_ratio, 0.014, 1.0
        yield "Froude number", state.froude, 0.2, math.inf
        if excess is not None:
            yield "diameter ratio", state.beta, 0.5, 0.68
            yield "liquid loading X", loading, 0.0, 0.45 * state.density_ratio**0.46
            yield "ratio of densities", state.density_ratio, 0.0, 0.21 * state.beta - 0.09


CORRELATIONS: dict[str, Correlation] = {"venturi": Venturi(), "orifice": Orifice()}
