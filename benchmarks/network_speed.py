"""Times reconciliation, with uncertainties and tests, against NeqSim and a dense Cholesky solution.

Every figure is the least CPU time of several runs on one thread, from a network already built.
NeqSim needs Java and the `bench` dependency group.
"""

import os
import resource
import subprocess
import sys
import time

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


def best_of(runs, work):
    """Thread time, so that Java's compiler and collector do not count against it."""
    times = []
    for _ in range(runs):
        start = time.thread_time()
        answer = work()
        times.append(time.thread_time() - start)
    return min(times), answer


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


def show(network, seconds, name, other_seconds, difference):
    print(
        f"{len(network.streams):>6} streams  edge-mlu {1000 * seconds:6.1f} ms  {name:<14} "
        f"{1000 * other_seconds:7.1f} ms  {other_seconds / seconds:5.1f} times as fast  "
        f"answers differ by {difference:.0e}"
    )


def main():
    memory = peak_megabytes(3333)
    network, readings = problem(3333)
    seconds, result = best_of(5, lambda: ours(network, readings))
    balances = balance_matrix(network)
    dense_seconds, dense = best_of(3, lambda: dense_cholesky(balances, readings))
    difference = abs(np.array(dense) / [result.flows, result.sigmas] - 1).max()
    show(network, seconds, "dense Cholesky", dense_seconds, difference)
    print(f"{len(network.streams):>6} streams  peak memory {memory:.0f} MB")
    network, readings = problem(333)
    seconds, result = best_of(20, lambda: ours(network, readings))
    engine = neqsim_engine(network, readings)
    java_seconds, _ = best_of(8, engine.reconcile)
    flows = [variable.getReconciledValue() for variable in engine.getVariables()]
    show(network, seconds, "NeqSim", java_seconds, abs(flows / result.flows - 1).max())


if __name__ == "__main__":
    main()
