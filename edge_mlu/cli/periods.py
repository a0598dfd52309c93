"""`--since` and `--until`, for the commands that read the store."""

import math
from datetime import date, datetime

from edge_mlu.config.days import ContractDays
from edge_mlu.config.settings import Settings
from edge_mlu.errors import InputError


def period_of(since: str | None, until: str | None, settings: Settings) -> tuple[float, float]:
    first = -math.inf if since is None else _time("--since", since, settings)
    last = math.inf if until is None else _time("--until", until, settings)
    if last <= first:
        raise InputError("--until", "This is not after --since.", "For one day, give the next.")
    return first, last


def _time(flag: str, text: str, settings: Settings) -> float:
    try:
        if len(text) <= len("2026-03-01"):
            days = ContractDays(settings.zone, settings.contract_hour)
            return days.start_of(date.fromisoformat(text))
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is not None:
            return moment.timestamp()
    except (ValueError, OverflowError):
        pass
    mend = "Give a contract day like 2026-03-01, or a time with its zone like 2026-03-01T06:00Z."
    raise InputError(flag, f'Cannot read "{text}".', mend)
