"""A meter's past as slices of time, longer the older they are. None spans two contract days."""

from array import array
from collections.abc import Callable, Iterable, Sequence
from operator import add

from edge_mlu.config.days import ContractDays
from edge_mlu.meters.incidents import tuning
from edge_mlu.meters.quantities import CONVERSIONS
from edge_mlu.meters.witness import Witness

# A slice's fields. All but the first two add up.
(
    START,
    END,
    RECORDED,  # kg in the traditional total
    UNRECORDED,  # kg by the witness, while there was no traditional flow
    WITNESSED,  # kg by the witness, while there was
    EXCESS,  # the traditional flow's kg over those
    SCANS,  # of those
    FIRST_STEPS,  # the sums of each residual's squared changes
    SECOND_STEPS,
    MOVED,  # the witness's change of flow
    SECOND,  # this and the next two are weighted by the witnessed kg
    LEVEL,
    COARSE,
    CONVERTED,  # for each conversion from here on: some kg, and the amount that they make
) = range(14)
_FIELDS = CONVERTED + 2 * len(CONVERSIONS)
_AT = {name: CONVERTED + 2 * index for index, name in enumerate(CONVERSIONS)}

Slice = Sequence[float]


def per_kilogram(slices: Iterable[Slice], quantity: str) -> float:
    at = _AT[quantity]
    mass, amount = map(sum, zip((0.0, 0.0), *(each[at : at + 2] for each in slices), strict=True))
    return amount / mass if mass else float("nan")


def joined(first: Slice, second: Slice) -> Slice:
    return array("d", [first[START], second[END], *map(add, first[2:], second[2:])])


def split(slices: Sequence[Slice], time: float) -> tuple[list[Slice], list[Slice]]:
    """Those before the time and those after. Any change in the one across it came after."""
    before = [each for each in slices if each[END] <= time]
    after = list(slices[len(before) :])
    if after and (across := after[0])[START] < time:
        share = (across[END] - time) / (across[END] - across[START])
        later = [time, across[END], *(share * value for value in across[2:])]
        if before and (usual := before[-1])[WITNESSED]:
            for field in (EXCESS, SECOND):
                later[field] = (
                    across[field]
                    - usual[field] / usual[WITNESSED] * (1 - share) * across[WITNESSED]
                )
        after[0] = later
    return before, after


def thinned(
    slices: Sequence[Slice], longest: Callable[[Slice], float], days: ContractDays
) -> list[Slice]:
    """Joins neighbours, as long as the two are no longer than `longest` allows the later one."""
    kept: list[Slice] = []
    day_end = -float("inf")
    for each in slices:
        if kept and each[START] < day_end and each[END] - kept[-1][START] <= longest(each):
            kept[-1] = joined(kept[-1], each)
            continue
        kept.append(each)
        if each[START] >= day_end:
            day_end = days.day_of(each[START]).end
    return kept


def plain(slices: Iterable[Slice]) -> list[list[float]]:
    """For the store. Times keep their digits."""
    return [[*each[:2], *(float(f"{value:.9g}") for value in each[2:])] for each in slices]


def of_plain(saved: Iterable[list[float]]) -> list[Slice]:
    return [array("d", each + [0.0] * (_FIELDS - len(each))) for each in saved]


class Slicer:
    """Gathers scans into slices. Like the totals, it takes the mean of an interval's two ends."""

    def __init__(self, days: ContractDays) -> None:
        self._days = days
        self._open: list[float] | None = None
        self._day = 0.0, 0.0
        self._before: tuple[float | None, Witness] | None = None

    def add(
        self,
        time: float,
        seconds: float,
        recorded: float,
        flow: float | None,
        witness: Witness | None,
    ) -> bool:
        """`flow` is the traditional one. Returns whether the slice is full."""
        if (sums := self._open) is None:
            sums = self._open = [time - seconds] + [0.0] * (_FIELDS - 1)
        sums[END] = time
        sums[RECORDED] += recorded
        before, self._before = self._before, (flow, witness) if witness else None
        if witness and before:
            flow_before, earlier = before
            seen_before, second_before, level_before = earlier.flow, earlier.second, earlier.level
            seen, second, level = witness.flow, witness.second, witness.level
            half = seconds / 2
            mass = (seen + seen_before) * half
            if flow is None or flow_before is None:
                sums[UNRECORDED] += mass
            else:
                sums[WITNESSED] += mass
                sums[EXCESS] += (flow + flow_before) * half - mass
                sums[SCANS] += 1.0
                sums[MOVED] += seen - seen_before
                sums[FIRST_STEPS] += (flow / seen - flow_before / seen_before) ** 2
                sums[SECOND_STEPS] += (second - second_before) ** 2
                sums[SECOND] += (second * seen + second_before * seen_before) * half
                sums[LEVEL] += (level * seen + level_before * seen_before) * half
                sums[COARSE] += witness.coarse * mass
        if not self._day[0] <= sums[START] < self._day[1]:
            self._day = self._days.day_of(sums[START])[:2]
        return time - sums[START] > tuning.SLICE - seconds / 2 or time >= self._day[1]

    def interrupt(self) -> None:
        self._before = None

    def take(self, kilograms_per_unit: dict[str, float]) -> Slice | None:
        sums, self._open = self._open, None
        if sums is None or sums[END] <= sums[START]:
            return None
        mass = sums[RECORDED] + sums[UNRECORDED] or sums[WITNESSED]
        for name, kilograms in kilograms_per_unit.items():
            if kilograms > 0:
                sums[_AT[name] : _AT[name] + 2] = mass, mass / kilograms
        return array("d", sums)

    def shift(self, step: float) -> None:
        if self._open:
            self._open[START] += step
