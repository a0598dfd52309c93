"""Whether a mixture is one phase or two, and how much a second one matters."""

import math
from typing import NamedTuple

import numpy as np

from edge_mlu.metrology.fluids.analysis import Fractions
from edge_mlu.metrology.fluids.components import COMPONENTS
from edge_mlu.metrology.fluids.heating_table import TABLE
from edge_mlu.metrology.fluids.peng_robinson import Mixture, Vector

_ROUNDS = 80  # of substitution; only next to a critical point are they all used
_SETTLED = 1e-9  # the squared step of ln K at which it stops
_SAME_PHASE = 1e-3  # a trial whose squared distance in ln x is less has fallen back on the feed
_NEVER_LIQUID = 1.2  # times the mean of the components' critical temperatures
_WATER_VOLUME = 18.07e-6 / 8.314462  # the liquid's molar volume over R, in K/Pa
# Wagner and Pruss (1993): the vapour pressure of water, as (coefficient, exponent).
_WATER_VAPOUR = (
    (-7.85951783, 1),
    (1.84408259, 1.5),
    (-11.7866497, 3),
    (22.6807411, 3.5),
    (-15.9618719, 4),
    (1.80122502, 7.5),
)


class Split(NamedTuple):
    second_phase: float  # the share of the mass that is outside the main phase
    error: float  # the share by which taking it all as one phase may misstate the density
    compressibility: float  # as one phase, and roughly


def may_be_liquid(fractions: Fractions, temperature: float) -> bool:
    mean = sum(COMPONENTS[name].critical_temperature * x for name, x in fractions.items())
    return temperature < _NEVER_LIQUID * mean


def is_liquid(fractions: Fractions, pressure: float, temperature: float) -> bool:
    """Whether the mixture, taken as one phase, would be a liquid."""
    mixture = Mixture(fractions, pressure, temperature)
    return mixture.phase(mixture.feed).liquid


def split(fractions: Fractions, pressure: float, temperature: float) -> Split:
    water = 0.0
    if 0 < fractions.get("water", 0.0) < 0.5:  # it makes a phase of its own, so it is taken apart
        water = _free_water(fractions, pressure, temperature)
        fractions = {**fractions, "water": 0.0}
    mixture = Mixture(fractions, pressure, temperature)
    whole = mixture.phase(mixture.feed).compressibility
    if (log_k := _unstable(mixture)) is None:
        return Split(water, water, whole)
    share, x, y = _flash(mixture, log_k)
    masses = np.array([TABLE[name].molar_mass for name in mixture.names])
    by_mass = share * float(y @ masses) / float(mixture.feed @ masses)
    lesser = max(0.0, min(by_mass, 1 - by_mass))
    both = share * mixture.phase(y).compressibility + (1 - share) * mixture.phase(x).compressibility
    return Split(lesser + water, max(lesser, abs(both / whole - 1)) + water, whole)


def _unstable(mixture: Mixture) -> Vector | None:
    """ln K of a phase that would form, by Michelsen's tangent-plane test (1982), or None."""
    log_feed = np.log(mixture.feed)
    plane = log_feed + mixture.phase(mixture.feed).log_fugacities
    # A full step from Wilson's guess can leap over a phase that is much like the feed.
    for reach in (-1.0, 1.0, -1 / 3, 1 / 3):
        trial = log_feed + reach * mixture.wilson
        for _ in range(_ROUNDS):
            amounts = np.exp(trial - trial.max())
            after = plane - mixture.phase(amounts / amounts.sum()).log_fugacities
            step, log_k, trial = after - trial, after - log_feed, after
            if log_k @ log_k < _SAME_PHASE or step @ step < _SETTLED:
                break
        if log_k @ log_k >= _SAME_PHASE and np.exp(trial).sum() > 1 + math.sqrt(_SETTLED):
            return np.asarray(log_k)
    return None


def _flash(mixture: Mixture, log_k: Vector) -> tuple[float, Vector, Vector]:
    """The new phase's share of the moles, then the old and the new phase's fractions."""
    for _ in range(_ROUNDS):
        k = np.exp(np.clip(log_k, -200, 200))
        share = _rachford_rice(mixture.feed, k)
        x = mixture.feed / (1 - share + share * k)
        x, y = x / x.sum(), k * x / (k @ x)
        after = mixture.phase(x).log_fugacities - mixture.phase(y).log_fugacities
        step, log_k = after - log_k, after
        if step @ step < _SETTLED:
            break
    return share, x, y


def _rachford_rice(feed: Vector, k: Vector) -> float:
    """By Newton's method, kept inside a bracket."""
    low, high, share = 0.0, 1.0, 0.5
    while high - low > 1e-10:
        terms = (k - 1) / (1 - share + share * k)
        step = float(feed @ terms) / max(float(feed @ terms**2), 1e-300)
        if abs(step) < 1e-11:
            break
        low, high = (share, high) if step > 0 else (low, share)
        share = share + step if low < share + step < high else (low + high) / 2
    return share


def _free_water(fractions: Fractions, pressure: float, temperature: float) -> float:
    """The share of the mass that is more water than the gas can hold over the pure liquid."""
    _, t_c, p_c, _ = COMPONENTS["water"]
    if temperature >= t_c:
        return 0.0
    below = 1 - temperature / t_c
    log_vapour = t_c / temperature * sum(a * below**n for a, n in _WATER_VAPOUR)
    poynting = _WATER_VOLUME * pressure / temperature
    # Too much water would make the mixture's own root a liquid's, so only a trace is put in.
    mixture = Mixture({**fractions, "water": 1e-6}, pressure, temperature)
    in_gas = mixture.phase(mixture.feed).log_fugacities[mixture.names.index("water")]
    held = p_c * 1e6 / pressure * math.exp(log_vapour + poynting - in_gas)
    if fractions["water"] <= held:
        return 0.0
    mass = sum(TABLE[name].molar_mass * x for name, x in fractions.items())
    return (fractions["water"] - held) / (1 - held) * TABLE["water"].molar_mass / mass
