"""A time zone that a recording states in a heading, a title or a row under its header."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from edge_mlu.config.zones import find_zone, parse_offset
from edge_mlu.tables.cells import quoted, trim

_OFFSET = re.compile(
    r"(?:UTC|GMT) ?[-+] ?\d{1,2}(?::?\d\d)?(?!\d)|(?<![\w:-])[-+]\d\d:?\d\d(?!\d)", re.IGNORECASE
)
_PLACE = re.compile(
    r"\b(?:Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Canada"
    r"|Etc)/[\w/+-]+",
    re.IGNORECASE,
)
_UNIVERSAL = re.compile(
    r"(?i:(?<![a-z])(?:utc|gmt|zulu)(?![a-z]))|(?<=[a-z])(?:UTC|Utc|GMT)|[(\[]Z[)\]]"
)
# None of these is one offset: CST is in Chicago and in Shanghai, and "CET" often includes summer.
_NEEDS_A_PLACE = re.compile(
    r"(?<![a-z])(?:[ecmpahn][sd]t|ak[sd]t|a[ecw][sd]t|nz[sd]t|[cew]es?t|mes?z|[bijkg]st|msk|sgt|hkt|brt"
    r"|wat|sast|lst|local|lokal\w*|ortszeit|(?:eastern|central|mountain|pacific|standard|daylight))"
    r"(?![a-z])|[(\[](?:[ecmpl]t)[)\]]",
    re.IGNORECASE,
)
_WINDOWS_LABEL = re.compile(r"\((?:UTC|GMT)[^)]*\) *[^\W\d]", re.IGNORECASE)  # it keeps summer time
_ZONE_LABEL = re.compile(
    r"\b(?:time[ _]?zone\b|tz ?[:=]|zeitzone|utc[ _]offset|time(?:stamp)?s (?:are )?in\b)"
    r"[\s:=,]*([-+(\w].*)",
    re.IGNORECASE,
)
_SEASONS = [datetime(year, month, 15) for year in (2010, 2026) for month in (1, 7)]


class Zone(NamedTuple):
    zone: tzinfo
    doubt: str = ""  # why a time with no offset of its own cannot be placed, with the mend


def in_title(cells: list[str]) -> str:
    """What follows a label like "Time zone:", or ""."""
    found = _ZONE_LABEL.search(" ".join(filter(None, map(trim, cells[:20])))[:300])
    if not found or (re.match(r"(?i)time(stamp)?s ", found[0]) and not stated_zone(found[1], None)):
        return ""  # "Times in seconds"
    return found[1]


def stated_zone(text: str, flag: tzinfo | None, *, is_label: bool = False) -> Zone | None:
    """None if `text` states none. With `is_label` it is known to, be it in unknown words."""
    text = text[:200].replace("\N{MINUS SIGN}", "-")
    ask = f"The file says that its times are {quoted(text)}. Name the place, like --timezone "
    ask += "America/Chicago, or the offset, like --timezone=-06:00."
    zone: tzinfo | None = None
    if place := _PLACE.search(text):
        try:
            zone = find_zone(place[0])
        except ValueError:
            return Zone(flag or UTC, "" if flag else ask)
    elif offset := _OFFSET.search(text):
        zone = parse_offset(offset[0].replace(" ", ""))
        if zone is None or (_WINDOWS_LABEL.search(text) and not flag):
            return Zone(flag or UTC, "" if flag else ask)
    elif _UNIVERSAL.search(text) and not _WINDOWS_LABEL.search(text):
        zone = UTC
    if zone is None:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
        is_stated = is_label or _NEEDS_A_PLACE.search(spaced) or _WINDOWS_LABEL.search(text)
        return Zone(flag or UTC, "" if flag else ask) if is_stated else None
    if flag is None:
        return Zone(zone)
    if _offsets(flag).isdisjoint(_offsets(zone)):
        return Zone(zone, f"The file says {quoted(text)}, and --timezone says {flag}. Drop one.")
    # An offset in a heading is often the winter's, of a place that the flag names.
    return Zone(zone if place or zone is UTC else flag)


def _offsets(zone: tzinfo) -> set[timedelta | None]:
    return {zone.utcoffset(moment) for moment in _SEASONS}
