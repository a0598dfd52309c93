"""Times reconciliation, with uncertainties and tests, against NeqSim and a dense Cholesky solution.

Every figure is CPU time on one thread, from a network already built, with nothing cached.
NeqSim needs Java and the `bench` dependency group.
"""

import os
import resource
import subprocess
import sys
import time
from dataclasses import replace
from functools import partial
from itertools import product

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from benchmarks.network_detection import tree
from edge_mlu.network.gross_errors import global_test, measurement_test, nodal_test, z_test
from edge_mlu.network.linear import reconcile


def problem(nodes):
    field, rng = tree(nodes), np.random.default_rng(1)
    return field.network, field.reconcile(rng, field.true_flows(rng)).measurements


def race(rounds, *works):
    """The median time of each, taken in turns so that all meet the same load.

    It is thread time, so that Java's compiler and collector do not count against it.
    """
    times = np.zeros((rounds, len(works)))
    for turn, (number, work) in product(range(rounds), enumerate(works)):
        start = time.thread_time()
        work()
        times[turn, number] = time.thread_time() - start
    return np.median(times, axis=0)


def ours(network, readings):
    result = reconcile(network, readings)
    for test in (global_test, nodal_test, z_test, measurement_test):
        test(result)
    return result


def neqsim_engine(network, readings):
    from neqsim import jneqsim

    package = jneqsim.process.util.reconciliation
    engine = package.DataReconciliationEngine()
    for name, flow, sigma in zip(network.names, readings.flows, readings.sigmas, strict=True):
        engine.addVariable(package.ReconciliationVariable(name, flow, sigma))
    for row in balance_matrix(network).toarray():
        engine.addConstraint(row)
    return engine


def balance_matrix(network):
    matrix = sparse.lil_array((len(network.balances), len(network.streams)))
    for row, weights in enumerate(network.balances.values()):
        matrix[row, list(weights)] = list(weights.values())
    return matrix.tocsr()


def dense_cholesky(balances, readings):
    """As quick as dense can be: only the factor and the inverse of A V A' are dense."""
    variances = readings.sigmas**2
    factor, _ = lapack.dpotrf((balances * variances @ balances.T).toarray(), lower=True)
    multipliers, _ = lapack.dpotrs(factor, balances @ readings.flows, lower=True)
    inverse, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
    columns = balances.tocsc()
    first, last = columns.indptr[:-1], columns.indptr[1:] - 1  # a stream has at most two ends
    i, j = columns.indices[first], columns.indices[last]
    squares = inverse[i, i] + np.where(i == j, 0.0, inverse[j, j] - 2 * inverse[j, i])
    flows = readings.flows - variances * (balances.T @ multipliers)
    return flows, np.sqrt(variances - variances**2 * squares)


def peak_megabytes(nodes):
    """Of a fresh interpreter that builds and solves the network, imports included."""
    script = f"from benchmarks.network_speed import *; ours(*problem({nodes}))"
    subprocess.run([sys.executable, "-c", script], check=True)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024


def compare(network, readings, name, other, rounds):
    """With the sigmas in percent, a gross error makes the default test solve again."""
    flows = readings.flows.copy()
    flows[1] *= 2
    faulty = replace(readings, flows=flows)
    *own, theirs = race(
        rounds, lambda: ours(network, readings), lambda: ours(network, faulty), other
    )
    print(f"{len(network.streams):,} streams\n  {name:<36}{1000 * theirs:8.1f} ms")
    for label, seconds in zip(("edge-mlu", "edge-mlu, with a gross error"), own, strict=True):
        print(f"  {label:<36}{1000 * seconds:8.1f} ms  {theirs / seconds:5.1f} times as fast")
    return ours(network, readings)


def main():
    memory = peak_megabytes(3333)
    network, readings = problem(3333)
    dense = partial(dense_cholesky, balance_matrix(network), readings)
    result = compare(network, readings, "dense Cholesky", dense, rounds=3)
    difference = abs(np.array(dense()) / [result.flows, result.sigmas] - 1).max()
    print(f"  Answers differ by {difference:.0e}. Peak memory is {memory:.0f} MB.")
    network, readings = problem(333)
    engine = neqsim_engine(network, readings)
    result = compare(network, readings, "NeqSim", engine.reconcile, rounds=30)
    flows = [variable.getReconciledValue() for variable in engine.getVariables()]
    print(f"  Answers differ by {abs(flows / result.flows - 1).max():.0e}.")


if __name__ == "__main__":
    main()
