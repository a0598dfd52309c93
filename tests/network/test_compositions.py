import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from edge_mlu.network.compositions import ComponentBalances
from edge_mlu.network.gross_errors import global_test, measurement_test
from edge_mlu.network.principal_components import principal_components
from edge_mlu.network.serial_elimination import eliminate
from edge_mlu.network.species import SPECIES, find_species
from tests.support.networks import EXAMPLES, edited, problem_of

MOLAR_MASSES = [28.013, 44.010, 16.043, 30.070, 44.097, 58.123, 58.123, 72.150, 72.150, 86.177]


def drysdale(tmp_path, charlie, *changes):
    """On a mass basis, as in the paper."""
    header, *rows = csv.reader((EXAMPLES / "gas_compositions.csv").read_text().splitlines())
    masses = np.array([row[2:] for row in rows], float) * np.c_[MOLAR_MASSES]
    lines = [
        header,
        *([*row[:2], *w] for row, w in zip(rows, masses / masses.sum(axis=0), strict=True)),
    ]
    (tmp_path / "mass.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
    streams = edited(tmp_path, "gas_system.csv", ("12646", str(12160 * charlie)), *changes)
    return problem_of(streams, compositions=tmp_path / "mass.csv", basis="mass")


def test_drysdale_89_variables_as_published(tmp_path):
    result = drysdale(tmp_path, 1.0).solve([], [])
    vent_fractions = 10
    assert result.measurements.measured.sum() - vent_fractions == 89
    assert global_test(result) == pytest.approx((1.2, 40.1, 27), abs=0.1)
    assert not measurement_test(result).suspects


def test_four_percent_on_charlie_is_put_on_charlie(tmp_path):
    problem = drysdale(tmp_path, 1.04)
    found = eliminate(problem.solve)
    assert found.first.chi_square == pytest.approx(59, abs=1.5)
    assert found.first_test.suspects[0] == [2]
    assert found.first_test.statistics[[2, 1]] == pytest.approx([7.6, 6.7], abs=0.15)
    [[bias]] = [removal.meters for removal in found.removals]
    assert (bias.stream, bias.size) == (2, pytest.approx(0.04 * 12160, rel=0.02))
    components = principal_components(
        found.first, scales=problem.analyses.flow_scales(found.first.flows[:10])
    )
    assert components.scores.max() > components.critical
    assert components.contributions[components.scores.argmax()].argmax() == 2


def test_two_percent_passes_the_global_test_but_charlie_still_leads(tmp_path):
    result = drysdale(tmp_path, 1.02).solve([], [])
    assert result.chi_square == pytest.approx(16, abs=0.6)
    assert measurement_test(result).suspects[0] == [2]


def test_a_leak_is_told_from_a_meter_by_what_it_is_made_of(tmp_path):
    sent = [(f",{flow},", f",{flow * 1.1},") for flow in (4971, 5116, 2567)]
    [removal] = eliminate(drysdale(tmp_path, 1.1, *sent).solve).removals
    assert (removal.meters, removal.leaks[0].node) == ([], "pipeline")
    assert removal.leaks[0].flow == pytest.approx(2481, rel=0.02)


def blend():
    problem = problem_of(
        "daily_streams.csv", compositions="daily_components.csv", daily="daily.csv"
    )
    return problem.read.network, problem.read.measurements, problem.analyses


def test_mole_basis_agrees_with_a_general_optimiser():
    network, readings, analyses = blend()
    readings.flows[0] *= 1.03
    analyses.fractions[1, 2] *= 1.04
    measured, sigmas = (
        np.append(readings.flows, analyses.fractions),
        np.append(readings.sigmas, analyses.sigmas),
    )

    def constraints(z):
        point = measured + sigmas * z
        x = point[3:].reshape(3, 4)
        moles = point[:3] / (x @ analyses.molar_masses) * [1, 1, -1]
        return np.append(moles @ x / 10, 100 * (x.sum(axis=1) - 1))

    best = minimize(
        lambda z: z @ z, np.zeros(15), constraints={"type": "eq", "fun": constraints}, tol=1e-10
    )
    result = ComponentBalances(network, readings, analyses).solve([], [])
    assert (result.flows - measured) / sigmas == pytest.approx(best.x, abs=1e-4)
    assert result.chi_square == pytest.approx(best.fun)


def test_reconciled_uncertainties_are_true():
    network, readings, analyses = blend()
    true = ComponentBalances(network, readings, analyses).solve([], [])
    rng, errors = np.random.default_rng(10), []
    for _ in range(150):
        drawn = rng.normal(true.flows, true.measurements.sigmas)
        samples = replace(analyses, fractions=drawn[3:].reshape(3, 4))
        result = ComponentBalances(network, replace(readings, flows=drawn[:3]), samples).solve(
            [], []
        )
        errors.append((result.flows - true.flows) / result.sigmas)
    assert np.std(errors) == pytest.approx(1, abs=0.06)


def test_compositions_tell_flows_and_analyses_that_are_not_measured():
    network, readings, analyses = blend()
    balances = ComponentBalances(network, readings, analyses)
    assert balances.solve([0, 1], []).flows[:2] == pytest.approx(readings.flows[:2], rel=0.01)
    without_south = balances.solve(range(7, 11), [])
    assert without_south.flows[7:11] == pytest.approx(analyses.fractions[1], abs=0.002)
    assert without_south.degrees_of_freedom == 3
    assert np.isnan(balances.solve(range(3, 11), []).flows[3:11]).all()


def test_one_analysis_for_every_stream_leaves_the_plain_balance():
    network, readings, analyses = blend()
    one = {
        name: getattr(analyses, name)[:1]
        for name in ("names", "fractions", "sigmas", "proportional")
    }
    result = ComponentBalances(
        network, readings, replace(analyses, of_stream=[0, 0, 0], **one)
    ).solve([], [])
    assert result.degrees_of_freedom == 2
    assert result.flows[0] + result.flows[1] == pytest.approx(result.flows[2])


def test_species_agree_with_the_chemicals_library():
    identifiers = pytest.importorskip("chemicals.identifiers")
    for species in SPECIES:
        found = identifiers.search_chemical(species.cas_number)
        assert species.molar_mass == pytest.approx(found.MW, rel=1e-4)
    names = ["n-Butane", "iso-butane", "IC4", "C6+", "Nonane", "n_nonane", "Hexanes", "N2"]
    assert [find_species(name).short_name for name in names] == [
        "nC4",
        "iC4",
        "iC4",
        "nC6",
        "nC9",
        "nC9",
        "nC6",
        "N2",
    ]
