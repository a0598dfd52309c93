"""Totals over a period from daily figures (Drysdale 2011, section 4.3).

A pipeline's contents change from day to day, so only a long period balances. A stream downstream
of it is taken over the same period moved later by its transit delay, with part days pro rata.
"""

from collections.abc import Sequence

import numpy as np

from edge_mlu.network.model import Array


def overlap(edges: Array, start: float, end: float) -> Array:
    """The share of each day that lies in a period. Day i runs from edges[i] to edges[i + 1]."""
    return np.asarray(np.diff(np.clip(edges, start, end)) / np.diff(edges))


def mean_composition(
    fractions: Array, masses: Sequence[Array], molar_masses: Array | None
) -> Array:
    """Of all that flowed, from each day's fractions and the masses of the streams they serve.

    Mole fractions are weighted by moles, and mass fractions by mass.
    """
    weights = np.sum(masses, axis=0)
    days = weights != 0
    fractions, weights = fractions[days], weights[days]
    if molar_masses is not None:
        weights = weights / (fractions @ molar_masses)
    return np.asarray(weights @ fractions / weights.sum())
