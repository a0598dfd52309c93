"""Columns that speak of other columns: qualities and units. Which they are, and whose."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

from edge_mlu.tables.cells import fold, split_unit, trim
from edge_mlu.tables.grid import FIGURES, Grid
from edge_mlu.tables.unit_words import is_known_unit, is_surely_a_unit

VOUCHING = "validity|valid|good|ok|healthy|gültig|gueltig"  # true means good
ACCUSING = "bad|questionable|substituted|invalid|error|err|fault|failed|failure|suspect|stale"
QUALITY = "qualities|quality|qualität|qualitaet|qualité|qualite|calidad|qualidade|kvalitet|qual"
_NEUTRAL = "status|state|stat|sts|flags|flag|health|integrity|qc|qf|q"
_UNIT = "units|unit|uom|egu|eu|einheit|unité|unidad|enhet"
_FILLER = (
    "opc|ua|da|is|has|data|code|detail|value|signal|eng|engineering|of|measure|measurement|reading"
    r"|sample|row|record|comm|comms|link|io|\d{1,3}"
)
_OF_QUALITY = f"{VOUCHING}|{ACCUSING}|{QUALITY}|{_NEUTRAL}"
_VALUE_ENDINGS = ("value", "val", "pv", "cv")
_MOST_WORDS = 64  # in a column of qualities or units; one with more holds something else
_LONGEST_HEADING = 12  # words
# OPC Classic's qualities, without their limit bits.
OPC_CODES = {str(code) for code in (*range(0, 33, 4), 64, 68, 80, 84, 88, 192, 216)}

Words = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class SideColumn:
    at: int
    said: str  # the heading's words about qualities or units, run together; "" if it has none
    stem: Words  # the rest of the heading
    cells: Counter[str]  # as `plain_cell` gives them
    is_of_units: bool


def words_of(heading: str) -> Words:
    name = re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z])|(?<=\d)(?=Q$)", " ", heading[:200])
    return tuple(re.findall(r"[^\W_]+", fold(name)))


def reading_names(heading: str) -> set[Words]:
    """What another heading may call it: `FT1.PV` is also `FT1`."""
    words = words_of(split_unit(heading)[0])
    return {words, words[:-1]} if words[1:] and words[-1] in _VALUE_ENDINGS else {words}


def plain_cell(cell: str) -> str:
    """`192.0`, `0xC0` and `192` are one code."""
    text = trim(cell)
    if whole := re.fullmatch(r"(-?\d{1,12})(?:[.,]0*)?", text, re.ASCII):
        return str(int(whole[1]))
    return str(int(text, 16)) if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", text) else str(text)


def survey(
    grid: Grid, rows: Iterable[list[str]], free: Iterable[int], named: Collection[int] = ()
) -> list[SideColumn]:
    """Those of the `free` columns that could be about others, with all that each holds.

    It reads on only while there are any: a column of measurements shows itself at once.
    """
    headings = {at: split_heading(grid.header[at]) for at in free}
    seen: dict[int, Counter[str]] = {at: Counter() for at in headings}
    _count_cells(
        rows,
        seen,
        lambda at, cell: _could_be_word(cell, len(seen[at]), headings[at][0], at in named),
    )
    found = []
    for at, counts in seen.items():
        plain: Counter[str] = Counter()
        for cell, count in counts.items():
            plain[plain_cell(cell)] += count
        said, stem = headings[at]
        stated = [cell for cell in plain if cell]
        by_cells = bool(stated) and all(is_known_unit(c) and is_surely_a_unit(c) for c in stated)
        is_of_units = at not in named and (bool(re.search(_UNIT, said)) or by_cells)
        found.append(SideColumn(at, said, stem, plain, is_of_units))
    return found


def _count_cells(
    rows: Iterable[list[str]], seen: dict[int, Counter[str]], stays: Callable[[int, str], bool]
) -> None:
    """Drops a column from `seen` at the first new cell after which it does not stay."""
    watched, repeats = list(seen), 0
    before: list[str] = []
    for cells in chain(rows, [[]]) if seen else ():  # the empty one counts the last repeats
        now = list(map(cells.__getitem__, watched)) if cells else []
        if cells and now == before:  # as it mostly is, which spares a look at each cell
            repeats += 1
            continue
        for at, cell in zip(watched, before, strict=False):
            seen[at][cell] += repeats
        for at, cell in zip(watched, now, strict=False):
            seen[at][cell] += 1
            if seen[at][cell] == 1 and not stays(at, cell):
                del seen[at]
        if not (seen and cells):
            return
        watched, before, repeats = list(seen), [cells[at] for at in seen], 0


def _could_be_word(cell: str, count: int, said: str, is_named: bool) -> bool:
    if is_named or re.search(QUALITY, said):
        return count <= _MOST_WORDS**2 and (
            is_named or not re.fullmatch(r"\s*0[.,]\d*[1-9]\d*\s*", cell)
        )
    plain = plain_cell(cell)
    is_code = plain in OPC_CODES or (bool(said) and plain.lstrip("-").isdigit())
    return count <= _MOST_WORDS and (is_code or not FIGURES.fullmatch(plain[:40]))


def split_heading(heading: str) -> tuple[str, Words]:
    """`FT1 Status Code` gives ("statuscode", ("ft1",))."""
    words = words_of(heading)
    for topic in (_OF_QUALITY, _UNIT) if len(words) <= _LONGEST_HEADING else ():
        for size in range(len(words), 0, -1):
            for own, rest in ((words[-size:], words[:-size]), (words[:size], words[size:])):
                said = "".join(own)
                # A number or "value" before the word ends the name of what it is about.
                is_tags = rest and re.fullmatch(
                    r"\d+|value", own[0] if own == words[-size:] else own[-1]
                )
                if len(said) < 40 and not is_tags and _says(topic, said):
                    return said, rest
    return "", words


def _says(topic: str, said: str) -> bool:
    return bool(re.fullmatch(f"(?:{_FILLER}){{0,3}}(?:{topic})(?:{topic}|{_FILLER}){{0,3}}", said))


class Owners:
    """Whose a side column is, in a wide table."""

    def __init__(self, grid: Grid, not_readings: Collection[int]) -> None:
        self._readings = {
            at: words_of(split_unit(heading)[0])
            for at, heading in enumerate(grid.header)
            if at not in not_readings
        }
        self._exactly: dict[Words, list[int]] = {}
        self._starting: dict[Words, list[int]] = {}
        for at, words in self._readings.items():
            for name in reading_names(grid.header[at]):
                self._exactly.setdefault(name, []).append(at)
            for size in range(1, min(len(words), _LONGEST_HEADING)):
                self._starting.setdefault(words[:size], []).append(at)

    def by_name(self, side: SideColumn) -> list[int]:
        stem = side.stem
        if side.said:
            return (stem and (self._exactly.get(stem) or self._starting.get(stem))) or []
        for size in range(min(len(stem) - 1, _LONGEST_HEADING), 0, -1):
            if found := self._exactly.get(stem[:size]) or self._exactly.get(stem[-size:]):
                return found
        return []

    def by_place(self, alike: Sequence[SideColumn]) -> dict[int, list[int]]:
        """One that names nobody is the whole row's; each of several is its neighbour's."""
        readings, first = list(self._readings), alike[0]
        follows_one = first.at - 1 in self._readings
        if len(alike) == 1:
            is_amid = follows_one and readings[-1] > first.at
            return {first.at: [first.at - 1] if first.is_of_units and is_amid else readings}
        lead = not follows_one and all(each.at + 1 in self._readings for each in alike)
        places = {each.at: bisect(readings, each.at) - (not lead) for each in alike}
        return {
            at: readings[place : place + 1] if place >= 0 else [] for at, place in places.items()
        }


def names_another(side: SideColumn) -> bool:
    """Whether its heading has a tag in it, like `P101 Status`."""
    return (
        any(re.search(r"\d", word) for word in side.stem) and len(side.stem) + bool(side.said) > 1
    )
