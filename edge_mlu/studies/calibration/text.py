"""A calibration as the lines of a meter's table, and as an account for the reader."""

import json
import math
from collections.abc import Iterator

from edge_mlu.reports.text_table import aligned
from edge_mlu.reports.wording import figure
from edge_mlu.studies.calibration.model.certificate import Certificate
from edge_mlu.studies.calibration.model.coefficient import Axis, Calibration, Coefficient


def toml_lines(calibration: Calibration) -> str:
    lines = [
        f'{each.name} = {{ {_shape(each)}, uncertainty = "{_at_least(each.uncertainty)}" }}'
        for each in calibration.coefficients
    ]
    if calibration.shared is not None:
        lines.append(f'calibration_uncertainty = "{_at_least(calibration.shared)}"')
    if calibration.expansibility is not None:
        lines.append(f"calibration_expansibility = {calibration.expansibility!r}")
    return "\n".join(lines)


def _shape(coefficient: Coefficient) -> str:
    if not coefficient.curve:
        return f"value = {coefficient.value!r}"
    unit = coefficient.axis.unit
    pairs = [
        f"[{json.dumps(f'{x:.12g} {unit}', ensure_ascii=False) if unit else f'{x:.12g}'}, {y!r}]"
        for x, y in coefficient.curve
    ]
    return f"curve = [{', '.join(pairs)}]"


def _at_least(share: float) -> str:
    """Rounded up, but not for the last bit of a float."""
    return f"{math.ceil(round(share * 1e5, 6)) / 1e3:g} %"


def extent(axis: Axis) -> str:
    low, high = figure(float(axis.values.min())), figure(float(axis.values.max()))
    return f"{axis.name} {low if low == high else f'{low} to {high}'} {axis.unit}".rstrip()


def account(certificate: Certificate, calibration: Calibration) -> Iterator[str]:
    """Each point with its residuals, then where each uncertainty comes from."""
    coefficients = calibration.coefficients
    axis = coefficients[0].axis
    table = [["row", axis.name + f" [{axis.unit}]" * bool(axis.unit)]]
    table[0] += [cell for each in coefficients for cell in (each.name, "residual")]
    for point in axis.values.argsort(kind="stable"):
        table.append([str(certificate.rows[point]), figure(float(axis.values[point]))])
        for each in coefficients:
            residual = round(100 * float(each.residuals[point]), 3) + 0.0
            table[-1] += [figure(float(each.found[point]), digits=5), f"{residual:+.3f} %"]
    yield from aligned(table, range(len(table[0])))
    yield ""
    parts = list(dict.fromkeys(part for each in coefficients for part in each.others))
    budget = [["at 95 %", "form", *parts, "scatter", "in all"]]
    for each in coefficients:
        shares = [*(each.others.get(part, 0.0) for part in parts), each.scatter]
        form = "curve" if each.curve else "constant"
        cells = [f"{100 * share:.3f} %" for share in shares]
        budget.append([each.name, form, *cells, _at_least(each.uncertainty)])
    yield from aligned(budget, range(2, len(budget[0])))
