"""One incident while it is open: what is gathered of it, and what that comes to."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from edge_mlu.config.days import ContractDays
from edge_mlu.config.settings import Price
from edge_mlu.meters.incidents import journal, tuning
from edge_mlu.meters.incidents.incident import MONEY, UNKNOWN, Amount, Amounts, Ending, Incident
from edge_mlu.meters.incidents.journal import END, RECORDED, START, Slice
from edge_mlu.meters.incidents.onset import Onset
from edge_mlu.meters.incidents.shortfall import Shortfall
from edge_mlu.meters.quantities import CONVERSIONS, MASS
from edge_mlu.meters.witness import ELSEWHERE, Blame, Wander, Wanders

_STARTS = {
    "step": "The start is that of the step that best fits how the readings parted.",
    "drift": "The start is that of the drift that best fits how the readings parted.",
    "before": "The readings were apart when first compared, so it may have begun earlier.",
    "": "The start is when the alarm's cause was first seen, and it may have begun earlier.",
}


class Fault(NamedTuple):
    """What stands at one scan."""

    diagnosis: str
    evidence: str
    blame: Blame
    reach: float  # the share by which the recorded flow may be wrong; NaN if nothing says
    wait: float = 0.0  # seconds for which it must last to be an incident


@dataclass(slots=True)
class Case:
    detected: float
    onset: Onset
    wanders: Wanders
    healthy: list[Slice]
    faulty: list[Slice]
    diagnosis: str = ""
    evidence: str = ""
    blame: Blame = ELSEWHERE
    reach: float = 0.0  # a sum over the seconds below
    reached: float = 0.0
    last_seen: float = 0.0
    end: float | None = None
    ending: Ending = ""

    def note(self, fault: Fault, time: float, seconds: float) -> None:
        self.last_seen, self.end, self.ending = time, None, ""
        # Once the cause has been placed, a spell in which it cannot be does not undo that.
        if not self.diagnosis or not fault.blame.is_open or self.blame.is_open:
            self.diagnosis, self.evidence, self.blame = fault.diagnosis, fault.evidence, fault.blame
        if fault.reach == fault.reach:
            weight = seconds or 1e-6
            self.reach, self.reached = self.reach + weight * fault.reach, self.reached + weight

    def thin(self, days: ContractDays, share: float = tuning.SLICE_OF_AGE) -> None:
        """Slices stay short near its start, to tie it to the time before, and near the present."""
        start, now = self.onset.time, self.faulty[-1][END] if self.faulty else 0.0
        self.faulty = journal.thinned(
            self.faulty, lambda each: share * min(each[START] - start, now - each[END]), days
        )

    def incident(self, meter: str, days: ContractDays, price: Price | None) -> Incident:
        faulty = self.faulty
        if self.end is not None:
            faulty = _until(faulty, self.end)
        reach = self.reach / self.reached if self.reached else math.nan
        shortfall = Shortfall(self.healthy, faulty, self.wanders, self.blame, self.onset, reach)

        def amounts(chosen: list[int]) -> Amounts:
            slices = [faulty[at] for at in chosen]
            mass = Amount(sum(each[RECORDED] for each in slices), *shortfall.of(chosen))
            found = {MASS.name: mass}
            for name in CONVERSIONS:
                size = journal.per_kilogram(slices, name)
                size = journal.per_kilogram(faulty, name) if math.isnan(size) else size
                found[name] = Amount(*(size * number for number in mass))
            worth, priced = price.per_si_unit() if price else (math.nan, MASS.name)
            return found | {
                MONEY: Amount(*(worth * number for number in found.get(priced, UNKNOWN)))
            }

        by_day: dict[str, list[int]] = {}
        for at, each in enumerate(faulty):
            by_day.setdefault(days.day_of(each[START]).contract_day, []).append(at)
        daily = {day: amounts(chosen) for day, chosen in by_day.items()}
        whole = amounts(list(range(len(faulty))))
        if daily:  # so that the days add up, where the gas differs between them
            whole = {
                name: amount._replace(
                    recorded=sum(day[name].recorded for day in daily.values()),
                    difference=sum(day[name].difference for day in daily.values()),
                )
                for name, amount in whole.items()
            }
        return Incident(
            meter,
            *self.onset[:3],
            self.detected,
            math.nan if self.end is None else self.end,
            self.ending,
            self.diagnosis,
            self.evidence,
            f"{_STARTS[self.onset.shape]} {self._method(whole[MASS.name])}",
            self.blame.is_bounded,
            price.currency if price else "",
            whole,
            daily,
        )

    def _method(self, mass: Amount) -> str:
        blame = self.blame
        if math.isnan(mass.difference):
            return "No other reading shows what the flow was, so the amount is unknown."
        if any(each[journal.UNRECORDED] for each in self.faulty):
            return (
                "While there was no traditional flow, nothing is recorded, and the other readings "
                "give the corrected amount. A flow computer may have gone on with a held value."
            )
        if blame.is_open:
            return "The cause is not known, so the bounds are the traditional flow's uncertainty."
        if blame == ELSEWHERE:
            return (
                "The traditional flow does not rest on the faulty reading, and needs no correction."
            )
        if blame.on_second:
            return "The change of the loss ratio bounds the error, and does not give it."
        if blame.is_bounded:
            return "Two readings cannot show what is wrong, so the bounds hold every cause."
        return "The other readings give the corrected amount, less their offset before the fault."

    def save(self) -> dict[str, Any]:
        saved = {name: getattr(self, name) for name in self.__slots__}
        return saved | {name: journal.plain(saved[name]) for name in ("healthy", "faulty")}

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Case":
        first, second = (Wander(*each) for each in saved["wanders"])
        changed: dict[str, Any] = {
            "onset": Onset(*saved["onset"]),
            "wanders": (first, second),
            "blame": Blame(*saved["blame"]),
            **{name: journal.of_plain(saved[name]) for name in ("healthy", "faulty")},
        }
        return cls(**saved | changed)


def _until(slices: list[Slice], end: float) -> list[Slice]:
    """The residuals of the slice across the end are all from before it."""
    kept = [each for each in slices if each[START] < end]
    if kept and (last := kept[-1])[END] > end:
        share = (end - last[START]) / (last[END] - last[START])
        earlier = [last[START], end, *(share * value for value in last[2:])]
        if len(slices) > len(kept) and (usual := slices[len(kept)])[journal.WITNESSED]:
            later = (1 - share) * last[journal.WITNESSED] / usual[journal.WITNESSED]
            for field in (journal.EXCESS, journal.SECOND):
                earlier[field] = last[field] - later * usual[field]
        kept[-1] = earlier
    return kept
