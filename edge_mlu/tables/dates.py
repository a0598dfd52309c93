"""Dates and times as people spell them."""

import functools
import re
from datetime import datetime, timedelta

from edge_mlu.tables.cells import trim
from edge_mlu.tables.options import DateOrder

# English, then where German, French, Spanish, Portuguese, Dutch and Norwegian differ.
_MONTHS = (
    *("jan ene", "feb fév fev", "mar mär mrz mrt maa", "apr avr abr", "may mai mei", "jun juin"),
    *("jul juil", "aug aoû ago", "sep set", "oct okt out", "nov", "dec dez déc dic des"),
)
_CLOCK = re.compile(
    r"(?:^|[\s,_T]|(?<=\d{4})[:-])(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)?"
    r"\s*(?:([ap])\.?\s?m\b\.?)?\s*(.*)$",
    re.IGNORECASE | re.ASCII,
)
_DOTTED_CLOCK = re.compile(r"(?<=\d\s)(\d{1,2})\.(\d\d)\.(\d\d)(?![\d.])")
_WEEKDAY = re.compile(r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.IGNORECASE)
_LONGEST = 80


def split_clock(cell: str) -> tuple[str, timedelta | None, str]:
    """The date's text, the time of day, and the zone's text. Raises ValueError."""
    text = cell if cell.isascii() else " ".join(trim(cell).split())
    if len(text) > _LONGEST:
        raise ValueError(text)
    text = text.strip(" \t'=\"")
    found = _CLOCK.search(text if ":" in text else _DOTTED_CLOCK.sub(r"\1:\2:\3", text))
    if found is None:
        return text, None, ""
    hour, minute, second = int(found[1]), int(found[2]), float(f"{found[3] or 0}.{found[4] or 0}")
    if minute > 59 or second >= 61 or hour > (12 if found[5] else 23 if minute or second else 24):
        raise ValueError(text)
    if found[5]:
        hour = hour % 12 + (12 if found[5] in "pP" else 0)
    date, zone = text[: found.start()], found[6]
    if zone[-4:].isdigit() and not zone[-5:-4].strip():  # as in "Wed Feb 18 00:07:30 UTC 2026"
        date, zone = f"{date} {zone[-4:]}", zone[:-4].strip()
    return date, timedelta(0, hour * 3600 + minute * 60 + second), zone


@functools.lru_cache(maxsize=64)
def date_readings(text: str) -> dict[DateOrder | None, datetime]:
    """The midnight meant under each order of day, month and year; under None if it is plain."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(at|de|of)\b", "", text.lower())
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(parts) == 1 and len(parts[0]) == 8:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    numbers = [part for part in parts if part.isascii() and part.isdigit()]
    orders: dict[DateOrder | None, str]
    if len(parts) != 3 or len(numbers) < 2 or ":" in text:
        return {}
    if len(numbers) == 2:
        named = next(at for at, part in enumerate(parts) if part not in numbers)
        parts[named] = str(_month(parts[named]))
        orders = {None: "mdy" if named == 0 else "ymd" if len(parts[0]) == 4 else "dmy"}
    elif len(parts[0]) == 4:
        orders = {None: "ymd"}
    else:
        orders = {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"}
    readings = {}
    for key, order in orders.items():
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            try:
                readings[key] = datetime(century + int(year), int(month), int(day))
            except ValueError:
                continue
    return readings


def _month(word: str) -> int:
    starts = (tuple(names.split()) for names in _MONTHS)
    return next((number for number, names in enumerate(starts, 1) if word.startswith(names)), 0)


def is_date(cell: str) -> bool:
    try:
        return bool(date_readings(split_clock(cell)[0])) or bool(datetime.fromisoformat(cell))
    except ValueError:
        return False


def is_time_of_day(cell: str) -> bool:
    try:
        date, clock, _ = split_clock(cell)
    except ValueError:
        return False
    return not date and clock is not None
