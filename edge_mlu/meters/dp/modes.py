"""The modes of a supervised DP meter, what moves it between them, and what it holds in each."""

from enum import Enum, auto
from typing import Any

from edge_mlu.alarms.codes import Diagnosis
from edge_mlu.meters.dp import patterns
from edge_mlu.meters.dp.filter import Belief
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.meters.dp.patterns import Verdict


class Mode(Enum):
    LEARNING = auto()  # nothing is suspected, and blocks go on to the baseline
    CONFIRMING = auto()  # a check has tripped: learning stops, and the uncertainty holds the doubt
    FAULTED = auto()  # a verdict stands: a transmitter is left out, or the uncertainty is widened
    BLOCKED = auto()  # a tap is blocked: the flow comes from the one DP that is not on it


class Cue(Enum):
    TRIP = auto()  # a window of blocks departs from the baseline, or leaves the box
    CONFIRM = auto()  # later blocks bear it out, or show that the cause has changed
    DISMISS = auto()  # they do not
    CLEAR = auto()  # the fault has gone
    BLOCK = auto()  # the scatter of the two DPs on one tap has changed
    HOLD = auto()  # the maintenance input is set


# A pair that is not listed cannot happen.
TRANSITIONS = {
    (Mode.LEARNING, Cue.TRIP): Mode.CONFIRMING,
    (Mode.LEARNING, Cue.BLOCK): Mode.BLOCKED,
    (Mode.LEARNING, Cue.HOLD): Mode.LEARNING,
    (Mode.CONFIRMING, Cue.CONFIRM): Mode.FAULTED,
    (Mode.CONFIRMING, Cue.DISMISS): Mode.LEARNING,
    (Mode.CONFIRMING, Cue.BLOCK): Mode.BLOCKED,
    (Mode.CONFIRMING, Cue.HOLD): Mode.LEARNING,
    (Mode.FAULTED, Cue.CONFIRM): Mode.FAULTED,
    (Mode.FAULTED, Cue.CLEAR): Mode.LEARNING,
    (Mode.FAULTED, Cue.BLOCK): Mode.BLOCKED,  # it was the blockage; anything else will show again
    (Mode.FAULTED, Cue.HOLD): Mode.FAULTED,
    (Mode.BLOCKED, Cue.BLOCK): Mode.BLOCKED,
    (Mode.BLOCKED, Cue.CLEAR): Mode.LEARNING,
    (Mode.BLOCKED, Cue.HOLD): Mode.BLOCKED,
}


class Findings:
    """The mode and its evidence. Checks read it, and change the mode only by these methods."""

    def __init__(self) -> None:
        self.mode = Mode.LEARNING
        self.suspected: Belief | None = None  # CONFIRMING: the belief that the trip was against
        self.pending_doubt = 0.0  # CONFIRMING: in the plain fit of the DPs
        self.verdict: Verdict | None = None  # FAULTED
        self.sound_channel: int | None = None  # BLOCKED: the DP that is not on the tap
        self.restless = False  # in any mode: whether the loss ratio keeps moving

    def take(self, cue: Cue) -> None:
        """Evidence goes with the mode that it belonged to."""
        before, self.mode = self.mode, TRANSITIONS[self.mode, cue]
        if self.mode is not before:
            self.suspected = self.verdict = self.sound_channel = None
            self.pending_doubt = 0.0

    def trip(self, suspected: Belief, doubt: float) -> None:
        self.take(Cue.TRIP)
        self.suspected, self.pending_doubt = suspected, doubt

    def confirm(self, verdict: Verdict) -> None:
        self.take(Cue.CONFIRM)
        self.verdict = verdict

    def block(self, sound_channel: int) -> None:
        self.take(Cue.BLOCK)
        self.sound_channel = sound_channel

    def save(self) -> dict[str, Any]:
        """A trip that awaits confirmation is not kept: the baseline is, so it comes again."""
        return {
            "verdict": self.verdict and self.verdict._asdict(),
            "sound_channel": self.sound_channel,
            "restless": self.restless,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.sound_channel, self.restless = saved["sound_channel"], saved["restless"]
        if self.sound_channel is not None:
            self.mode = Mode.BLOCKED
        elif saved["verdict"]:
            verdict, self.mode = Verdict(**saved["verdict"]), Mode.FAULTED
            self.verdict = verdict._replace(
                diagnosis=Diagnosis(verdict.diagnosis),
                candidates=[Diagnosis(code) for code in verdict.candidates],
            )

    @property
    def looks_blocked(self) -> bool:
        """Wear and deposits hold still; a trapped pressure shifts the ratio as the flow moves."""
        if self.verdict is not None:
            return self.restless and self.verdict.diagnosis in patterns.BODY
        return self.sound_channel is not None

    def trusted(self, present: Channels) -> Channels:
        """Those that no confirmed fault rules out."""
        if self.sound_channel is not None:
            return (self.sound_channel,) if self.sound_channel in present else ()
        if self.verdict is None:
            return present
        return tuple([c for c in present if patterns.TRANSMITTERS[c] != self.verdict.diagnosis])
