"""Where the periods of records begin and end."""

from edge_mlu.config.days import ContractDays, Span
from edge_mlu.store.rows import Period

HOUR = 3600.0


class Calendar(ContractDays):
    """Hours count from the contract day's start, so a day is always the sum of its hours."""

    def span(self, period: Period, time: float) -> Span:
        """The one with start <= time < end."""
        day = self.day_of(time)
        if period == "daily":
            return day
        start = day.start + (time - day.start) // HOUR * HOUR
        return Span(start, min(start + HOUR, day.end), day.contract_day)
