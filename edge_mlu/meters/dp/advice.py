"""What to tell the operator about a DP meter's fault, in plain words."""

import math

from edge_mlu.alarms.board import Condition
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.meters.dp import patterns
from edge_mlu.meters.dp.blind_spots import BlindSpots
from edge_mlu.meters.dp.patterns import Verdict
from edge_mlu.metrology.elements import DP_NAMES

_TAP_WITHOUT = ("downstream (third)", "upstream", "throat")  # by the DP that is not on it
_BODY_CAUSES = {
    Diagnosis.LOSS_RATIO_LOW: "a worn, reversed or buckled plate, deposits, or a pipe diameter "
    "keyed too large or a bore too small",
    Diagnosis.LOSS_RATIO_HIGH: "wet gas (with an error several times that), a partial blockage, "
    "or a bore keyed too large or a pipe diameter too small",
}
STACKED_PAIR_DISAGREES = Condition(
    Status.MAINTENANCE,
    "The low- and high-range transmitters of a DP disagree, so the high range is used with an "
    "uncertainty that covers both. Check their zeros and manifolds.",
)
FLOW_WHILE_SHUT_IN = Condition(
    Status.OUT_OF_SPEC,
    "There is flow while shut_in is set, so the signal is ignored. "
    "Check for a passing valve or a stuck signal.",
)
OUTSIDE_THE_BOX = Condition(
    Status.OUT_OF_SPEC,
    "The DPs have not fitted the stated coefficients since the start, so the flow may be high or "
    "low. Check each transmitter's range and manifold, then the element and its diameters.",
)
WET_DPS_DO_NOT_ADD_UP = Condition(
    Status.OUT_OF_SPEC,
    "dp_recovered and dp_loss do not add up to dp. In wet gas the wrong one cannot be told, so the "
    "uncertainty is widened. Check each transmitter's zero, and drain the impulse lines.",
)
LONE_FLOW = Condition(
    Status.OUT_OF_SPEC,
    "One DP shows flow and the others show none. Check that every transmitter is powered and "
    "valved in, with its equaliser shut.",
)


def _by(error: float) -> str:
    if not math.isfinite(error):
        return "far too high"
    return f"about {abs(error) * 100:.1f} % {'high' if error > 0 else 'low'}"


def blocked_line(sound_channel: int | None) -> Condition:
    if sound_channel is None:
        text = (
            "The DPs add up but their ratio keeps moving, which fits a blocked impulse line or "
            "unsteady wet gas. The flow may be high or low; its uncertainty is widened. "
            "Blow through the impulse lines."
        )
    else:
        text = (
            f"The scatter of both DPs on the {_TAP_WITHOUT[sound_channel]} tap has changed, which "
            f"fits a blocked impulse line. They may read high or low, so the flow comes from "
            f"{DP_NAMES[sound_channel]} alone. "
            "Check that line for hydrate, liquid or a shut valve."
        )
    return Condition(Status.OUT_OF_SPEC, text, sound_channel)


def for_verdict(verdict: Verdict) -> tuple[Alarm, Condition]:
    diagnosis = verdict.diagnosis
    if diagnosis in patterns.TRANSMITTERS:
        channel = patterns.TRANSMITTERS.index(diagnosis)
        traditional = math.sqrt(max(1 + verdict.size, 0.0)) - 1
        effect = "is not affected" if channel else f"reads {_by(traditional)}"
        return Alarm.TRANSMITTER_FAULT, Condition(
            Status.MAINTENANCE,
            f"{DP_NAMES[channel]} reads {_by(verdict.size)} and is left out; the traditional "
            f"flow {effect}. This fits drift, a wrong range or a leaking equaliser. "
            "Check its manifold, then calibrate it.",
            diagnosis,
        )
    if diagnosis in patterns.BODY:
        return Alarm.METER_BODY_FAULT, Condition(
            Status.OUT_OF_SPEC,
            f"The DPs add up but the loss ratio is {_by(verdict.size)}, so the flow probably reads "
            f"{_by(verdict.flow_error)}; its uncertainty is widened. This fits "
            f"{_BODY_CAUSES[diagnosis]}. Inspect the element and check the diameters.",
            diagnosis,
        )
    causes = " or ".join(candidate.name.lower() for candidate in verdict.candidates)
    finding = f"It could be {causes}" if causes else "No single cause fits"
    return Alarm.UNDETERMINED_FAULT, Condition(
        Status.OUT_OF_SPEC,
        f"The DPs disagree. {finding}, so the flow may be high or low by up to "
        f"{verdict.doubt * 100:.1f} % more than usual. Check each transmitter's zero and "
        "manifold, then the element and its stated coefficients.",
    )


def calculated(channel: int) -> str:
    return (
        f"{DP_NAMES[channel]} is only calculated from the other two DPs: their sum has no noise "
        "at all. It is not counted as a measurement, so a fault can be detected, but not traced "
        "to one transmitter."
    )


def blind_spots(
    from_the_start: float, slow: BlindSpots, is_gas: bool, is_calibrated: bool
) -> list[str]:
    mend = "" if is_calibrated else " A calibration of all three coefficients shrinks that."
    wet = " Gas that is wet from the start can hide 10 % or more." * is_gas
    return [
        f"A fault that is there from the start can hide an error of up to {from_the_start:.1f} % "
        f"at full flow.{wet}{mend}",
        f"Of one that comes later and slowly, wear of the element can hide {100 * slow.body:.1f} % "
        f"and a transmitter's drift {100 * slow.transmitter:.1f} %. A sudden one hides less.",
    ]
