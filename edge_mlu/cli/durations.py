"""Lengths of time, as flags give them."""

from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.tables.cells import quoted


def parse_seconds(flag: str, written: str, example: str) -> float:
    """The caller checks the range."""
    try:
        return units.parse_quantity(written, units.TIME)
    except ValueError:
        is_bare = written.strip().replace(".", "", 1).isdecimal()
        problem = f"{written} has no unit." if is_bare else f"{quoted(written)} is not a time."
        mend = f'Write it like "{example}"; the units are s, min, h, d and y.'
        raise InputError(flag, problem, mend) from None


def parse_duration(written: str | None) -> float | None:
    """How long `demo` and `simulate` run; None is until they are stopped."""
    if written is None:
        return None
    if (seconds := parse_seconds("--duration", written, "60 s")) <= 0:
        problem = f"{quoted(written)} is no time at all."
        raise InputError("--duration", problem, 'Give one like "60 s".')
    return seconds
