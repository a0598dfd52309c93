"""The JSON of `reconcile` and `allocate`. A number that is not known is null."""

import math
from collections.abc import Mapping
from typing import Any

from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.network.model import Array
from edge_mlu.network.principal_components import PrincipalComponents
from edge_mlu.network.shares import Shares
from edge_mlu.reports.csv_text import iso_time
from edge_mlu.reports.json_text import json_text
from edge_mlu.studies.networks.problem import Problem
from edge_mlu.studies.networks.study import Study, Variable

_MOST_CONTRIBUTIONS = 250_000  # past this, only the components that fail list theirs


def reconciliation_json(study: Study) -> str:
    test, nodal, problem = study.global_test, study.nodal_test, study.problem
    balances = zip(nodal.balances, nodal.imbalances, nodal.sigmas, strict=True)
    document: dict[str, Any] = {
        "streams": {variable.name: _variable(variable) for variable in study.flows},
        "global_test": {**test._asdict(), "passed": test.passed},
        "suspects": [[study.variables[at].name for at in group] for group in study.suspects],
        "leaks": [leak.node for leak in study.leaks],
        "leak_flows": {
            leak.node: {"flow": leak.flow, "uncertainty": COVERAGE_FACTOR * leak.sigma}
            for leak in study.leaks
        },
        "nodal_tests": [
            {"balances": names, "imbalance": imbalance, "statistic": imbalance / sigma}
            for names, imbalance, sigma in balances
        ],
        "critical": {
            "measurement_test": study.found.last_test.critical,
            "nodal_test": nodal.critical,
            "z": study.z_critical,
        },
    }
    if study.components:
        document["critical"]["principal_components"] = study.components.critical
        document["principal_components"] = _components(study, study.components)
    if problem.analyses:
        document["compositions"] = {
            analysis: {component: _variable(variable) for component, variable in each.items()}
            for analysis, each in study.fractions.items()
        }
    if problem.phases:
        document["flash"] = {"iterations": len(problem.phases.changes), "transfer": study.transfers}
    return json_text(document | _period(problem))


def _period(problem: Problem) -> dict[str, Any]:
    if not problem.period:
        return {}
    failed = problem.failed_periods
    return {
        "period": dict(zip(("start", "end"), map(iso_time, problem.period), strict=True)),
        "failed_periods": None if failed is None else [iso_time(start) for start in failed],
    }


def _variable(variable: Variable) -> dict[str, Any]:
    return {
        "measured": variable.measured,
        "reconciled": variable.reconciled,
        "uncertainty": variable.uncertainty,
        "class": variable.kind.value,
        "z": variable.z,
        "measurement_test": variable.measurement_test,
        "bias": variable.bias,
        "bias_uncertainty": variable.bias_uncertainty,
    }


def _components(study: Study, found: PrincipalComponents) -> list[dict[str, Any]]:
    tested = {at: v.name for at, v in enumerate(study.variables) if not math.isnan(v.z)}
    few = found.contributions.size <= _MOST_CONTRIBUTIONS
    rows = zip(found.scores, found.variance_shares, found.contributions, strict=True)
    return [
        {
            "statistic": score,
            "variance_share": share,
            "contributions": {name: parts[at] for at, name in tested.items()}
            if few or score > found.critical
            else None,
        }
        for score, share, parts in rows
    ]


def allocation_json(problem: Problem, results: Mapping[str, Shares], side_by_side: bool) -> str:
    names, measured = problem.read.network.names, problem.read.measurements.flows
    return json_text(allocation_document(names, measured, results, side_by_side) | _period(problem))


def allocation_document(
    names: list[str], measured: Array, results: Mapping[str, Shares], side_by_side: bool
) -> dict[str, Any]:
    """One method stands at the top. Side by side they go under "methods", be it only one."""
    documents = {
        method: {
            "streams": {
                name: {
                    "measured": reading,
                    "allocated": flow,
                    "uncertainty": COVERAGE_FACTOR * sigma,
                    "factor": flow / reading if reading else None,
                }
                for name, reading, flow, sigma in zip(
                    names, measured, shares.flows, shares.sigmas, strict=True
                )
            }
        }
        for method, shares in results.items()
    }
    return {"methods": documents} if side_by_side else documents.popitem()[1]
