"""Figures and names as people read them, in summaries and reports."""

import math
from collections.abc import Iterable

from edge_mlu.tables.cells import printable

_MOST_NAMED = 8
_TIME_UNITS = ((2 * 86400, 86400, "d"), (7200, 3600, "h"), (120, 60, "min"), (0, 1, "s"))


def figure(value: float | None, unit: str = "", *, digits: int = 4, signed: bool = False) -> str:
    """At least `digits` significant digits, with thousands marked and no exponent."""
    if value is None or not math.isfinite(value):
        return "unknown"
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 9) if value else 0
    if not round(value, decimals):
        return f"0 {unit}".rstrip()
    return f"{value:{'+' if signed else ''},.{decimals}f} {unit}".rstrip()


def readable(unit: str, size: float = 1.0) -> tuple[str, float]:
    """With its size. Nobody reads a total in joules."""
    return ("GJ", size * 1e9) if unit == "J" else (unit, size)


def duration(seconds: float) -> str:
    for least, size, unit in _TIME_UNITS:
        if seconds >= least:
            return (
                f"{seconds / size:.3g} {unit}"
                if seconds / size < 100
                else f"{seconds / size:,.0f} {unit}"
            )
    return "unknown"


def percent(share: float) -> str:
    """Never rounds a little to nothing, or nearly all to all."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "under 0.1 %" if share < 0.5 else "over 99.9 %"
    return f"{share * 100:.1f}".removesuffix(".0") + " %"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[str], joint: str = "and") -> str:
    shown = [printable(name) for name in names]
    if len(shown) > _MOST_NAMED:
        shown[_MOST_NAMED - 1 :] = [f"{len(shown) - _MOST_NAMED + 1:,} more"]
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else shown[0]


def shortened(label: str, longest: int) -> str:
    return label if len(label) <= longest else f"{label[: longest - 1]}…"
