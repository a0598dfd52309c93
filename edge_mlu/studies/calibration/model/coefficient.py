"""From a coefficient at each point to the constant or curve that is printed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edge_mlu.estimation.solver import Array
from edge_mlu.studies.calibration.model import tuning
from edge_mlu.studies.calibration.model.certificate import Certificate
from edge_mlu.studies.calibration.model.fit import JOINED, Fit, Levels, best_fit
from edge_mlu.studies.calibration.model.outliers import find_outlier


class Axis(NamedTuple):
    name: str
    values: Array
    unit: str = ""  # none for the Reynolds number
    may_curve: bool = True


@dataclass(frozen=True, slots=True)
class Coefficient:
    """Uncertainties are shares, at 95 %."""

    name: str
    axis: Axis
    found: Array  # at each point
    residuals: Array  # of `found`, from what is printed
    value: float  # the constant, if there is no curve
    curve: Sequence[tuple[float, float]]
    scatter: float
    shared_scatter: float  # the part of it that is in those fitted with it too
    others: Mapping[str, float] = field(default_factory=dict)  # errors that no residual shows

    @property
    def uncertainty(self) -> float:
        return math.hypot(self.scatter, *self.others.values())


@dataclass(frozen=True, slots=True)
class Calibration:
    coefficients: Sequence[Coefficient]
    notes: Sequence[str]
    shared: float | None = None  # calibration_uncertainty
    expansibility: float | None = None  # calibration_expansibility


def fit_coefficients(
    certificate: Certificate, axis: Axis, found: Mapping[str, Array], rig: float, notes: list[str]
) -> list[Coefficient]:
    """Raises InputError for an outlier, or for points too scattered to be a calibration."""
    names, values = list(found), np.array(list(found.values())).T
    x, means = np.log(axis.values), np.median(values, axis=0)
    y = values / means
    if outlier := find_outlier(x, y, rig):
        point, column, miss = outlier
        raise certificate.refusal(
            point,
            f"Its {names[column]} is {abs(miss) * 100:.2f} % {'over' if miss > 0 else 'under'} "
            "what the other rows give.",
            "Check the row against the certificate. If it was a bad run, remove it.",
        )
    fit = best_fit(x, y, axis.may_curve)
    if not axis.may_curve and best_fit(x, y).degree:
        notes.append(
            f"{names[0]} changes with the flow, and that is counted as scatter. "
            "To get a curve, give the meter a viscosity."
        )
    scatters, shared = _scatters(x, y, fit)
    misses = np.abs(y / fit.at(x) - 1)
    point = int(misses.max(axis=1).argmax())
    scattered = f"The fit of {names[int(scatters.argmax())]} is only good to {scatters.max():.2%}"
    scattered = scattered.replace("%", " %")
    if scatters.max() > tuning.LARGEST_SCATTER:
        mend = "Check the rows against the certificate, or add more."
        raise certificate.refusal(point, f"{scattered}, and this row is furthest from it.", mend)
    if scatters.max() > rig:
        notes.append(
            f"{scattered}, which is more than the rig's uncertainty. Row "
            f"{certificate.rows[point]} is furthest from it. More points would narrow it."
        )
    knots = _knots(x, fit, tuning.END_MARGIN + misses.max(), rig)
    coefficients = []
    for column, name in enumerate(names):
        heights = [_rounded(each) for each in fit.at(np.log(knots))[:, column] * means[column]]
        residuals = found[name] / np.interp(x, np.log(knots), heights) - 1
        curve = list(zip(knots.tolist(), heights, strict=True)) if fit.degree else []
        coefficients.append(
            Coefficient(
                name, axis, found[name], residuals, heights[0], curve, scatters[column], shared
            )
        )
    return coefficients


def _scatters(x: Array, y: Array, fit: Fit) -> tuple[Array, float]:
    """Of each column, and the part that is in all: a run's reference flow is in each of them."""
    count = y.shape[1]
    if count == 1:
        return fit.uncertainty(), 0.0
    common = y.mean(axis=1, keepdims=True)
    shared, *apart = Fit(Levels.of(x, np.hstack([common, y - common])), fit.degree).uncertainty()
    # Taking the mean away took a part of each column's own scatter with it.
    own = np.array(apart) * math.sqrt(count / (count - 1))
    return np.maximum(fit.uncertainty(), np.hypot(shared, own)), float(shared)


def _knots(x: Array, fit: Fit, margin: float, rig: float) -> Array:
    low, high = x.min() - margin, x.max() + margin
    if fit.degree == JOINED:
        knots = np.array([low, *fit.levels.x, high])
    else:
        for count in tuning.KNOTS:
            knots, between = np.linspace(low, high, count), np.linspace(low, high, 8 * count)
            chords = np.array([np.interp(between, knots, each) for each in fit.at(knots).T]).T
            if np.abs(chords - fit.at(between)).max() <= tuning.CHORD_ERROR * rig:
                break
    return np.array([_rounded(each, 4) for each in np.exp(knots)])


def _rounded(value: float, digits: int = tuning.DIGITS) -> float:
    return float(f"{value:.{digits}g}")
