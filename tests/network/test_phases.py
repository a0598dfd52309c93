import numpy as np
import pytest

from edge_mlu.network.model import Measurements
from edge_mlu.network.phases import PhaseBalances
from edge_mlu.network.serial_elimination import eliminate
from edge_mlu.studies.networks.compositions import read_compositions
from edge_mlu.studies.networks.conditions import read_fluids
from edge_mlu.tables.options import TableOptions
from tests.support.networks import EXAMPLES, balance_matrix, problem_of

pytest.importorskip("thermo")
from edge_mlu.network.flash import PengRobinson

READ = problem_of("flash.csv", compositions="flash_fluids.csv", flash=True).read
FLUIDS, SPECIES = read_fluids(
    READ, read_compositions(EXAMPLES / "flash_fluids.csv", READ, "mole", TableOptions()), "mole"
)
FLASH = PengRobinson(SPECIES)


def true_flows(wells):
    """Each meter sees a flash of all the wells behind it, which needs no coefficient."""
    flows = wells.copy()
    for first, node, behind in (
        (6, "A", range(6)),
        (15, "B", range(9, 15)),
        (18, "terminal", FLUIDS.sources),
    ):
        feed = sum(wells[at] * FLUIDS.sources[at] for at in behind)
        flows[first : first + 3] = FLASH(feed, *FLUIDS.conditions[node]).masses.sum(axis=1)
    return flows


TRUE = true_flows(READ.measurements.flows)


def balances(flows):
    return PhaseBalances(READ.network, Measurements(flows, READ.measurements.sigmas), FLUIDS, FLASH)


def test_table_coefficients_give_equation_13_for_each_phase():
    result = problem_of("phases.csv").solve([], [])
    weights = np.array([[1.12, 1.05, -1, 0], [0, 0, 1.04, -1]])
    oil = np.array([468.0, 915, 1502, 1541])
    spread = np.diag((oil * [10, 10, 5, 1]) ** 2) @ weights.T
    assert result.flows[1::3] == pytest.approx(
        oil - spread @ np.linalg.solve(weights @ spread, weights @ oil)
    )


def test_true_flows_balance_exactly_and_mass_is_kept():
    result = balances(TRUE).solve([], [])
    assert result.flows == pytest.approx(TRUE, rel=1e-5)
    assert TRUE[18:].sum() == pytest.approx(TRUE[list(FLUIDS.sources)].sum())
    assert TRUE[19] > 1.5 * (TRUE[7] + TRUE[16])  # much gas condenses at the terminal


@pytest.mark.parametrize("well", [0, 4, 9, 14])
def test_the_coefficients_are_the_derivatives_of_the_flash(well):
    step = np.eye(len(TRUE))[well] * 0.01 * TRUE[well]
    change = true_flows(TRUE + step) - true_flows(TRUE - step)
    weights = balance_matrix(balances(TRUE).solve([], []).network)
    assert abs(weights @ change).max() < 2e-4 * step[well]


def test_the_iteration_settles_on_flows_that_a_fresh_flash_confirms():
    model = balances(READ.measurements.flows)
    flows = model.solve([], []).flows
    assert flows == pytest.approx(true_flows(flows), rel=1e-4)
    assert 2 < len(model.changes) < 8
    assert model.changes == sorted(model.changes, reverse=True)


def test_a_platforms_wrong_gas_meter_is_found():
    flows = TRUE.copy()
    flows[6] *= 1.25
    found = eliminate(balances(flows).solve)
    assert [[bias.stream for bias in removal.meters] for removal in found.removals] == [[6]]
    assert found.last.flows == pytest.approx(TRUE, rel=1e-4)
