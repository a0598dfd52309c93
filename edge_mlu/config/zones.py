"""Time zones as people write them, in a station file, a flag or a cell."""

import re
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from edge_mlu.errors import suggest

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([-+])(\d{1,2}):?(\d\d)?(?:\s+\(?[A-Z ]+\)?)?", re.IGNORECASE)


def parse_offset(text: str) -> timezone | None:
    if text.upper() in ("Z", "UTC", "GMT"):
        return UTC
    found = _OFFSET.fullmatch(text)
    if not found or int(found[2]) > 23 or int(found[3] or 0) > 59:
        return None
    size = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return timezone(size if found[1] == "+" else -size)


@cache
def find_zone(name: str) -> tzinfo:
    """Raises ValueError, with the mend, for a name that is no zone or offset."""
    if offset := parse_offset(name.strip()):
        return offset
    # "localtime" would make a result depend on the machine's settings.
    known = {key.casefold(): key for key in sorted(available_timezones() - {"localtime"})}
    if key := known.get(name.strip().replace(" ", "_").casefold()):
        return ZoneInfo(key)
    close = suggest(name, known.values())
    mend = 'Name one like "America/Chicago", or give a fixed offset like "-06:00".'
    raise ValueError(f'There is no zone "{name}". {close if close.endswith("?") else mend}')
