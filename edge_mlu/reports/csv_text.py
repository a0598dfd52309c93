"""CSV in which users' text stays text in a spreadsheet, and an unknown number is empty."""

import functools
import math
from collections.abc import Iterable, Sequence
from datetime import date, timedelta

from edge_mlu.station.tags import Tag

_FORMULA_STARTS = ("=", "+", "-", "@")


def iso_time(seconds: float) -> str:
    """ISO 8601 in UTC, with milliseconds or microseconds only where there are any."""
    whole, micro = divmod(round(seconds * 1e6), 1_000_000)
    day, second = divmod(whole, 86400)
    fraction = f".{micro:06d}".removesuffix("000") if micro else ""
    return f"{_day(day)}T{second // 3600:02d}:{second // 60 % 60:02d}:{second % 60:02d}{fraction}Z"


@functools.lru_cache(maxsize=4)
def _day(number: int) -> str:
    return str(date(1970, 1, 1) + timedelta(number))


def csv_line(cells: Iterable[str | float | None]) -> str:
    """One row, with its line end. Numbers keep every digit."""
    return ",".join(map(_cell, cells)) + "\n"


def _cell(value: str | float | None) -> str:
    if not isinstance(value, str):
        return "" if value is None or not math.isfinite(value) else str(value)
    if value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r")):
        value = "'" + value
    # A spreadsheet in another locale splits at semicolons, so they are quoted too.
    if any(character in value for character in ',;"\t\r\n'):
        return '"' + value.replace('"', '""') + '"'
    return value


class TagCells:
    """Formats the values of some tags in one step, as replay does for every row."""

    def __init__(self, tags: Sequence[Tag]) -> None:
        self._words = [(index, tag.words) for index, tag in enumerate(tags) if tag.words]
        self._template = "".join(
            ",%s" if tag.words or tag.type == "float64" else ",%.10g" for tag in tags
        )

    def format(self, values: Sequence[float]) -> str:
        """Each cell with a comma before it."""
        cells: list[float | str] = list(values)
        for index, words in self._words:
            cells[index] = words[int(values[index])]
        text = (self._template % tuple(cells)).replace(",nan", ",")
        return text.replace(",inf", ",").replace(",-inf", ",") if "inf" in text else text
