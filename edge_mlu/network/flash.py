"""A three-phase Peng-Robinson flash by `thermo`, and how its phases answer a change of feed.

At equilibrium a component's fugacity is the same in each phase p. With s the relative changes of
the moles n, that stays so if

    s_pi - sum_j x_pj s_pj + sum_j n_pj s_pj d(ln φ_pi)/dn_pj = d ln f_i,   sum_p n_pi s_pi = dN_i

so one flash and one linear solve give every derivative, free of differencing noise.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from thermo import (
    PRMIX,
    CEOSGas,
    CEOSLiquid,
    ChemicalConstantsPackage,
    FlashVLN,
    PropertyCorrelationsPackage,
)
from thermo.interaction_parameters import IPDB

from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.metrology.fluids.components import COMPONENTS
from edge_mlu.network.model import Array
from edge_mlu.network.phases import PHASES, Split
from edge_mlu.network.species import WATER, Species

_WATER_INTERACTION = 0.5  # the usual figure with hydrocarbons, for which ChemSep has none
_TRACE = 1e-14  # of the feed: an absent component must still have a derivative


class PengRobinson:
    def __init__(self, species: Sequence[Species]) -> None:
        """`species` must hold water."""
        self._masses = np.array([each.molar_mass for each in species])
        self._water = species.index(WATER)
        numbers = [each.cas_number for each in species]
        interactions = np.array(IPDB.get_ip_asymmetric_matrix("ChemSep PR", numbers, "kij"), float)
        with_water = interactions[self._water]
        with_water[(with_water == 0) & (np.arange(len(species)) != self._water)] = (
            _WATER_INTERACTION
        )
        interactions[:, self._water] = with_water
        components = [COMPONENTS[each.name] for each in species]
        critical = {
            "Tcs": [each.critical_temperature for each in components],
            "Pcs": [each.critical_pressure * 1e6 for each in components],
            "omegas": [each.acentric_factor for each in components],
        }
        constants = ChemicalConstantsPackage(MWs=self._masses.tolist(), CASs=numbers, **critical)
        model = {**critical, "kijs": interactions.tolist()}
        liquid = CEOSLiquid(PRMIX, model)
        correlations = PropertyCorrelationsPackage(constants, skip_missing=True)
        self._flasher = FlashVLN(constants, correlations, [liquid, liquid], CEOSGas(PRMIX, model))

    def __call__(self, feed: Array, pressure: float, temperature: float) -> Split:
        """`feed` is each component's mass flow."""
        moles = feed / self._masses
        fractions = np.maximum(moles / moles.sum(), _TRACE)
        try:
            state = self._flasher.flash(P=pressure, T=temperature, zs=fractions.tolist())
        except Exception as error:  # thermo's failures have no common base
            raise NoSolutionError(f"the flash failed ({error})") from error
        amounts = np.array(state.betas)[:, None] * [phase.zs for phase in state.phases]
        masses = np.zeros((len(PHASES), len(feed)))
        slopes = np.zeros((len(PHASES), len(feed), len(feed)))
        answers = _derivatives(state.phases, amounts)
        for kind, amount, answer in zip(self._kinds(state), amounts, answers, strict=True):
            masses[PHASES.index(kind)] += amount * self._masses * moles.sum()
            slopes[PHASES.index(kind)] += self._masses[:, None] * answer / self._masses
        return Split(masses, slopes)

    def _kinds(self, state: Any) -> list[str]:
        kinds = [
            "gas" if phase is state.gas else "water" if phase.zs[self._water] > 0.5 else "oil"
            for phase in state.phases
        ]
        # At high pressure a gas is dense enough to pass for a second liquid.
        if state.gas is None and kinds.count("oil") == 2:
            oils = [at for at, kind in enumerate(kinds) if kind == "oil"]
            kinds[min(oils, key=lambda at: self._masses @ state.phases[at].zs)] = "gas"
        return kinds


def _derivatives(phases: Sequence[Any], amounts: Array) -> Array:
    """dn_pi / dN_j, as phases by components by components."""
    count, width = amounts.shape
    totals, identity = amounts.sum(axis=0), np.eye(width)
    system = np.zeros(((count + 1) * width,) * 2)
    last = slice(count * width, None)
    for number, phase in enumerate(phases):
        own, fractions = slice(number * width, (number + 1) * width), np.array(phase.zs)
        system[own, own] = identity + (np.array(phase.dlnphis_dns()) - 1) * fractions
        system[own, last] = -identity
        system[last, own] = np.diag(amounts[number] / totals)
    changes = np.linalg.solve(system, np.eye(len(system))[:, last])[: count * width]
    return np.asarray(amounts[:, :, None] * changes.reshape(count, width, width) / totals)
