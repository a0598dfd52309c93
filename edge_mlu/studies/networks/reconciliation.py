"""Solves the network that `reconcile` was given, and runs every test on it."""

import math

import numpy as np

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.bounds import nonnegative_flows, widened
from edge_mlu.network.gross_errors import (
    global_test,
    nodal_test,
    z_test,
)
from edge_mlu.network.linear import Reconciliation
from edge_mlu.network.principal_components import PrincipalComponents, principal_components
from edge_mlu.network.serial_elimination import MOST_REMOVALS, eliminate
from edge_mlu.network.shares import rests_on
from edge_mlu.studies.networks.problem import Problem
from edge_mlu.studies.networks.study import Study, Variable


def study_network(
    problem: Problem,
    confidence: float,
    remove: bool,
    with_components: bool,
    nonnegative: bool = False,
) -> Study:
    found = eliminate(problem.solve, confidence, MOST_REMOVALS if remove else 0)
    first, last, test = found.first, found.last, found.last_test
    if remove:
        suspects = [[bias.stream for bias in r.meters] for r in found.removals if r.meters]
        biases = {bias.stream: bias[1:] for each in found.removals for bias in each.meters}
        leaks = list({leak.node: leak for r in found.removals for leak in r.leaks}.values())
    else:
        suspects, leaks = test.suspects, test.leaks
        biases = {at: (test.biases[at], test.bias_sigmas[at]) for g in suspects for at in g}
    z, z_critical = z_test(last, confidence)
    readings, kinds, statistics = first.measurements, last.structure.classes, test.statistics
    flows, sigmas, stated = last.flows, last.sigmas.copy(), readings.sigmas.copy()
    if nonnegative:
        flows = nonnegative_flows(last)
        sigmas = widened(sigmas, last.flows, flows)
    if len(unstated := np.flatnonzero(problem.unstated)):
        kept = np.isin(np.arange(len(flows)), unstated) & last.measurements.measured
        sigmas[rests_on(last.respond, kept)] = stated[unstated] = np.nan
    variables = []
    for at, name in enumerate(first.network.names):
        bias, bias_sigma = biases.get(at, (math.nan, math.nan))
        if remove and at in biases and not (readings.correlations or math.isnan(last.flows[at])):
            # The test's estimate may be of other weights; this one agrees with the flows shown.
            bias = readings.flows[at] - last.flows[at]
            bias_sigma = math.hypot(readings.sigmas[at], last.sigmas[at])
        variables.append(
            Variable(
                name,
                float(readings.flows[at]),
                COVERAGE_FACTOR * float(stated[at]),
                float(flows[at]),
                COVERAGE_FACTOR * float(sigmas[at]),
                kinds[at],
                float(z[at]),
                float(statistics[at]),
                float(bias),
                COVERAGE_FACTOR * float(bias_sigma),
                removed=remove and at in biases,
            )
        )
    return Study(
        problem,
        confidence,
        remove,
        found,
        variables,
        suspects,
        leaks,
        global_test(last, confidence),
        nodal_test(last, confidence),
        z_critical,
        _components(problem, last, confidence) if with_components else None,
        [at for at in range(len(variables)) if last.flows[at] < 0 and flows[at] == 0],
    )


def _components(problem: Problem, result: Reconciliation, confidence: float) -> PrincipalComponents:
    scales = np.ones(len(result.flows))
    if problem.analyses:
        known = problem.analyses.flow_scales(result.flows[: len(problem.read.network.streams)])
        scales[: len(known)] = known
    return principal_components(result, confidence, scales)
