"""What is known of one incident. Amounts are in SI or money; NaN is unknown."""

import math
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

MONEY = "money"
# How it ended: the checks agreed again; or they were started afresh, which shows nothing.
Ending = Literal["", "mended", "reset", "changed"]


class Amount(NamedTuple):
    recorded: float
    difference: float  # corrected less recorded; for bounds, their middle
    uncertainty: float  # of the difference, at 95 %; for bounds, half their width

    @property
    def corrected(self) -> float:
        return self.recorded + self.difference


UNKNOWN = Amount(math.nan, math.nan, math.nan)
Amounts = Mapping[str, Amount]  # by the quantity's name in records, and MONEY


class Incident(NamedTuple):
    meter: str
    start: float
    earliest: float  # between these two lies the start, at 95 %
    latest: float
    detected: float
    end: float  # NaN while it stands
    ending: Ending
    diagnosis: str
    evidence: str
    method: str  # how the start and the amounts were found
    is_bounded: bool
    currency: str
    whole: Amounts
    days: Mapping[str, Amounts]  # by contract day

    def saved(self) -> dict[str, Any]:
        """As strict JSON data."""
        return {
            **self._asdict(),
            "end": _known(self.end),
            "whole": _plain(self.whole),
            "days": {day: _plain(amounts) for day, amounts in self.days.items()},
        }

    @classmethod
    def restored(cls, saved: Mapping[str, Any]) -> "Incident":
        changed = {
            "end": math.nan if saved["end"] is None else saved["end"],
            "whole": _amounts(saved["whole"]),
            "days": {day: _amounts(amounts) for day, amounts in saved["days"].items()},
        }
        return cls(**{**saved, **changed})

    @property
    def is_the_computers(self) -> bool:
        """Whether what is recorded is the flow computer's own figure."""
        return self.diagnosis == "flow_computer_disagrees"

    def overlaps(self, since: float, until: float) -> bool:
        return self.start < until and not self.end < since


def _known(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _plain(amounts: Amounts) -> dict[str, list[float | None]]:
    return {name: [*map(_known, amount)] for name, amount in amounts.items()}


def _amounts(saved: Mapping[str, list[float | None]]) -> Amounts:
    return {
        name: Amount(*(math.nan if number is None else number for number in numbers))
        for name, numbers in saved.items()
    }
