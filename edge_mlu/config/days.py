"""Where contract days begin and end."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from typing import NamedTuple


class Span(NamedTuple):
    start: float
    end: float
    contract_day: str  # the local date on which the contract day begins


@dataclass(frozen=True, slots=True)
class ContractDays:
    """A day runs from one contract hour to the next by the local clock: 23, 24 or 25 hours.

    A contract hour that the clocks skip falls when they jump; one that they repeat counts the
    first time.
    """

    zone: tzinfo
    contract_hour: int

    def day_of(self, time: float) -> Span:
        """The one with start <= time < end."""
        day = datetime.fromtimestamp(time, self.zone).date()
        while self.start_of(day) > time:
            day -= timedelta(1)
        while self.start_of(day + timedelta(1)) <= time:
            day += timedelta(1)
        return Span(self.start_of(day), self.start_of(day + timedelta(1)), day.isoformat())

    def start_of(self, day: date) -> float:
        hour = self.contract_hour
        return datetime(day.year, day.month, day.day, hour, tzinfo=self.zone).timestamp()
