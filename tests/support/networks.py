"""Random networks, and a dense textbook solution that shares no code with the product."""

from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import null_space

from edge_mlu.cli.main import main
from edge_mlu.network.model import Measurements, Network, Stream
from edge_mlu.studies.networks.problem import Request, read_inputs
from edge_mlu.tables.options import RecordingOptions

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples" / "networks"


def published_case(name):
    path = ROOT.parent / "shared" / "cases" / "networks" / name
    if not path.exists():
        pytest.skip(f"{name} is not here")
    return path


def balance_matrix(network):
    matrix = np.zeros((len(network.balances), len(network.streams)))
    for row, weights in enumerate(network.balances.values()):
        matrix[row, list(weights)] = list(weights.values())
    return matrix


def random_network(rng, nodes, streams, unmeasured=0.0, weighted=False):
    """Any graph at all, with closed loops and dead ends, and flows that balance."""
    ends = ["", *(f"n{number}" for number in range(nodes))]
    pairs = [rng.choice(len(ends), 2, replace=False) for _ in range(streams)]
    network = Network.of([Stream(f"s{n}", ends[a], ends[b]) for n, (a, b) in enumerate(pairs)])
    if weighted:
        balances = {
            name: {at: weight * rng.uniform(0.5, 2) for at, weight in weights.items()}
            for name, weights in network.balances.items()
        }
        network = Network(network.streams, balances, network.nodes)
    basis = null_space(balance_matrix(network))
    sigmas = rng.uniform(0.2, 5, streams)
    flows = basis @ rng.normal(0, 100, basis.shape[1]) + rng.normal(0, sigmas)
    flows[rng.random(streams) < unmeasured] = np.nan
    return network, Measurements(flows, sigmas)


def textbook(network, measurements):
    """Flows, sigmas, chi-square and its degrees of freedom, by regression on the balances' null space."""
    basis = null_space(balance_matrix(network))
    seen = measurements.measured
    covariance = np.diag(measurements.sigmas**2)
    for (i, j), correlation in measurements.correlations.items():
        covariance[i, j] = covariance[j, i] = correlation * measurements.sigmas[[i, j]].prod()
    root = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(seen, seen)]))
    design, readings = root @ basis[seen], root @ measurements.flows[seen]
    left, values, right = np.linalg.svd(design)
    rank = int((values > 1e-9).sum())
    gains = basis @ right[:rank].T / values[:rank]
    flows, sigmas = gains @ left[:, :rank].T @ readings, np.linalg.norm(gains, axis=1)
    hidden = np.linalg.norm(basis @ right[rank:].T, axis=1) > 1e-8
    flows[hidden] = sigmas[hidden] = np.nan
    return flows, sigmas, float(((left[:, rank:].T @ readings) ** 2).sum()), int(seen.sum()) - rank


def problem_of(streams, **flags):
    """Files are taken from the examples unless their paths are absolute."""
    for name in flags.keys() & {"correlations", "balances", "compositions", "daily"}:
        flags[name] = EXAMPLES / flags[name]
    return read_inputs(Request(EXAMPLES / streams, **flags), RecordingOptions()).problem()


def edited(tmp_path, name, *changes):
    """A copy of an example with each (old, new) replaced."""
    text = (EXAMPLES / name).read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs a command in this process, and gives its status, output and errors."""

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["edge-mlu", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
