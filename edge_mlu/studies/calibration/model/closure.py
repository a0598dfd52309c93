"""What the sum of three DPs shows of the transmitters that read them."""

import math
from collections.abc import Mapping

import numpy as np

from edge_mlu.config.inputs import Input
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.studies.calibration.model import tuning
from edge_mlu.studies.calibration.model.certificate import Certificate
from edge_mlu.studies.calibration.model.fit import student


def dp_uncertainties(
    certificate: Certificate, inputs: Mapping[str, Input], stated: float | None, notes: list[str]
) -> dict[str, float]:
    """Of each DP on the rig, as a share at 95 %. Raises InputError if the DPs do not add up."""
    dps = {name: certificate.columns[name] for name in DP_NAMES if name in certificate.columns}
    if stated is None:
        shares = {
            name: COVERAGE_FACTOR * inputs[name].errors.persistent.share_of(float(column.max()))
            for name, column in dps.items()
        }
        notes.append(
            "The rig's DP transmitters are taken to be as good as the meter's, and zeroed. "
            "If the certificate says how good they were, give --dp-uncertainty."
        )
    else:
        shares = dict.fromkeys(dps, stated)
    if len(dps) < len(DP_NAMES):
        return shares
    whole, recovered, loss = dps.values()
    excess = (recovered + loss) / whole - 1
    rounding = sum(certificate.steps[name] for name in dps) / 2 / whole
    _refuse_misclosure(certificate, inputs, shares, excess.tolist(), rounding.tolist())
    parts = {name: float(np.mean(column / whole)) for name, column in dps.items()}
    expected = math.hypot(*(shares[name] * parts[name] for name in dps))
    if (np.abs(excess) <= rounding + tuning.EXACT).all():
        notes.append(
            "The DPs add up to their last digit, so one may have been worked out from the others. "
            "Each is given the errors of that."
        )
        return {name: expected / parts[name] for name in dps}
    bias = abs(float(excess.mean()))
    chance = student(len(excess) - 1) * float(excess.std(ddof=1)) / math.sqrt(len(excess))
    if bias > math.hypot(expected, chance):
        notes.append(
            f"The DPs miss their sum by {bias * 100:.2f} % on average, which is more than their "
            "uncertainties allow. Any of them may be the cause, so each is widened to hold it."
        )
        return {name: max(shares[name], bias / parts[name]) for name in dps}
    return shares


def _refuse_misclosure(
    certificate: Certificate,
    inputs: Mapping[str, Input],
    shares: Mapping[str, float],
    excess: list[float],
    rounding: list[float],
) -> None:
    limits = []
    for point in range(len(excess)):
        sigmas = []
        for name in DP_NAMES:
            dp, errors = certificate.columns[name][point], inputs[name].errors
            noise = errors.noise.at(dp) if errors.noise else 0.0
            sigmas += [shares[name] * dp / COVERAGE_FACTOR, errors.zero, noise]
        chance = tuning.MISCLOSURE_SIGMAS * math.hypot(*sigmas) / certificate.columns["dp"][point]
        limits.append(max(tuning.LEAST_MISCLOSURE, chance) + rounding[point])
    if wrong := [point for point, limit in enumerate(limits) if abs(excess[point]) > limit]:
        point = max(wrong, key=lambda point: abs(excess[point]) / limits[point])
        raise certificate.refusal(
            point,
            "The DPs do not add up: dp_recovered and dp_loss come to "
            f"{abs(excess[point]) * 100:.2f} % {'more' if excess[point] > 0 else 'less'} than dp, "
            f"and the limit is {limits[point] * 100:.2f} %."
            + f" {len(wrong)} of the {len(limits)} rows are past theirs."
            * (len(wrong) > 1),
            "Check the three columns' headings and units."
            if len(wrong) > 1
            else "Check the row against the certificate. If it was a bad run, remove it.",
        )
