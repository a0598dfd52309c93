"""What a workbook's number format says of a cell: a date, a time, a percentage or a unit."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta

from edge_mlu.tables.cells import NUMBER_MARK
from edge_mlu.tables.unit_words import is_known_unit

Shown = Callable[[str], str]  # from the stored number to the cell's text; a number is marked

# ECMA-376 part 1, 18.8.30. Those from 27 to 36 and 50 to 58 are East Asian dates.
_BUILT_IN = {
    **dict.fromkeys((9, 10), "0%"),
    **dict.fromkeys((*range(14, 23), *range(27, 37), 45, 47, *range(50, 59)), "yyyy"),
    46: "[h]",
}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_MILLISECONDS_A_DAY = 86_400_000
_LAST_DAY = 2_958_465  # the end of the year 9999


def plain(stored: str) -> str:
    return NUMBER_MARK + repr(float(stored)).removesuffix(".0")


def shown_as(number: int, code: str | None, counts_from_1904: bool) -> Shown:
    """`code` is None for a format that the workbook does not spell out."""
    first = (_BUILT_IN.get(number, "") if code is None else code[:256]).partition(";")[0]
    literal = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(first)).strip()
    symbols = re.sub(r"[_*].|\[(?![hms]+\])[^\]]*\]|general", "", _LITERAL.sub("", first.lower()))
    if re.search("[dmyhs]", symbols):
        zero = datetime(1904, 1, 1) if counts_from_1904 else datetime(1899, 12, 30)
        return lambda stored: _moment(stored, zero, is_duration="[" in symbols)
    if "%" in symbols:  # typing "2 %" stores 0.02, which would pass for an absolute figure
        return lambda stored: f"{NUMBER_MARK}{float(stored) * 100:.15g} %"
    if (len(literal) > 1 or literal in ("%", "t")) and is_known_unit(literal):
        return lambda stored: f"{plain(stored)} {literal}"
    return plain


def _moment(stored: str, zero: datetime, is_duration: bool) -> str:
    days = float(stored)
    if not 0 <= days < _LAST_DAY - 1462:
        return plain(stored)
    elapsed = timedelta(milliseconds=round(days * _MILLISECONDS_A_DAY))
    moment = zero + elapsed
    if not elapsed.days:
        return moment.time().isoformat()
    if is_duration:
        return f"{elapsed.days * 24 + moment.hour}:{moment:%M:%S}"
    return moment.isoformat().removesuffix("T00:00:00")
