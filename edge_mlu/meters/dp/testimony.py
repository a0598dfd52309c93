"""A DP meter's witness, which is dp_recovered + dp_loss, and what each fault does against it."""

import math
from collections.abc import Sequence

from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.meters.dp import patterns, tuning
from edge_mlu.meters.dp.coefficients import CoefficientPrior, ratio_direction
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.meters.dp.modes import Findings
from edge_mlu.meters.dp.nominal import Nominal
from edge_mlu.meters.dp.weighing import Weighed
from edge_mlu.meters.witness import ELSEWHERE, OPEN, PRIMARY, Blame, Wander, Wanders, Witness
from edge_mlu.metrology.elements import flow_coefficient_change
from edge_mlu.metrology.instrument import LONGEST_DAMPING, ErrorModel

_LAG = math.sqrt(2) * tuning.UNSTATED_DAMPING_DOUBT * LONGEST_DAMPING  # between two transmitters


def witness(scan: Weighed, nominal: Nominal, others: Channels) -> Witness | None:
    """None unless each of the `others` has a positive reading."""
    _, recovered, loss = scan.readings
    if len(others) == 2:
        if not (recovered > 0 and loss > 0):
            return None
        _, of_recovered, of_loss = scan.shares
        dp, second = of_recovered * recovered + of_loss * loss, math.log(loss / recovered) / 2
    elif others and (dp := scan.readings[others[0]]) > 0:
        second = 0.0
    else:
        return None
    level = 1 / scan.fit.value
    coarse = 0.0
    if not scan.dps.are_plain:
        coarse = (sum(scan.coarse) + sum(scan.excused) / tuning.COARSE_IN_CHECKS) * level**2 / 4
    return Witness(
        nominal.point.factor * nominal.root_at(dp) * math.sqrt(dp), second, level, coarse
    )


def wanders(errors: Sequence[ErrorModel], prior: CoefficientPrior, others: Channels) -> Wanders:
    """Of flow, which goes as the root of each DP."""
    shares = 1.0, 1 - prior.loss_ratio, prior.loss_ratio
    gains = [each.persistent.relative / 2 for each in errors]
    zeros = [math.hypot(each.zero, each.persistent.absolute) / 2 for each in errors]
    ratio = math.hypot(*prior.loadings[1]) / 2
    if len(others) == 2:
        first = Wander(
            math.hypot(*(g * s for g, s in zip(gains, shares, strict=True))),
            math.hypot(*zeros),
            0.0,
            _LAG,
        )
        of_zeros = math.hypot(zeros[1] / shares[1], zeros[2] / shares[2])
        return first, Wander(math.hypot(*gains[1:]), of_zeros, ratio / shares[1], _LAG)
    if not others:
        return Wander(), Wander()
    (other,) = others
    of_zeros = math.hypot(zeros[0], zeros[other] / shares[other])
    by_flow = ratio * shares[2] / shares[other]
    return Wander(math.hypot(gains[0], gains[other]), of_zeros, by_flow, _LAG), Wander()


def blame(diagnosis: Diagnosis, findings: Findings, loss_ratio: float, others: Channels) -> Blame:
    if diagnosis in patterns.TRANSMITTERS:
        return PRIMARY if diagnosis == Diagnosis.DP_TRANSMITTER else ELSEWHERE
    verdict, sound = findings.verdict, findings.sound_channel
    if len(others) < 2:
        return (
            _between_two(verdict.residuals, others[0], loss_ratio) if verdict and others else OPEN
        )
    if sound == 0:
        return ELSEWHERE
    if sound is not None:  # the flow by that DP alone
        slope = 1 - loss_ratio if sound == 2 else -loss_ratio
        return Blame(0.0, slope, 1 - tuning.BLOCKED_LINE_BOUND, 1 + tuning.BLOCKED_LINE_BOUND)
    if verdict is None or diagnosis not in patterns.BODY:
        return OPEN
    changed = loss_ratio * (1 + verdict.size)
    if not 0 < changed < 1 or changed == loss_ratio:
        return OPEN
    shift = math.log(changed / loss_ratio * (1 - loss_ratio) / (1 - changed)) / 2
    short = 1 / (1 + verdict.flow_error) - 1
    return Blame(0.0, short / shift, 0.0, patterns.ALLOWANCE[diagnosis])


def _between_two(residuals: Sequence[float], other: int, loss_ratio: float) -> Blame:
    """Either transmitter may be wrong, which costs all of their difference or none; or the body."""
    apart = residuals[other] - residuals[0]
    changed = loss_ratio * (1 + apart / ratio_direction(loss_ratio)[other])
    if not (apart and 0 < changed < 1):
        return OPEN
    allowance = patterns.ALLOWANCE[patterns.BODY[changed > loss_ratio]]
    of_body = allowance * (flow_coefficient_change(loss_ratio, changed) - 1) / (apart / 2)
    return PRIMARY._replace(low=min(of_body, 0.0), high=max(of_body, 1.0))
