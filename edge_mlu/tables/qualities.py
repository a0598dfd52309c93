"""Which cells of a column of qualities mean that a reading is good."""

import re
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import NamedTuple

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold, quoted
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.side_columns import (
    ACCUSING,
    OPC_CODES,
    QUALITY,
    VOUCHING,
    SideColumn,
    plain_cell,
)

# OPC Classic calls 192 to 219 good. A bare 0 is bad there but good in OPC UA, so it must be told.
_GOOD_CODE = re.compile(r"19[2-9]|2[01]\d")
_GOOD = re.compile(r"good.*|ok(ay)?|valid|normal|healthy|no ?error|gut|gültig|bon(ne)?|buen[oa]")
_BAD = re.compile(
    r"(bad|uncertain|questionable|invalid|schlecht|ungültig|unsicher).*|not? ?(ok|good|valid)|nok"
    r"|((comms?|sensor|device|calc|config(uration)?) ?)?(fail(ed|ure)?|fault|error)|stale|suspect"
    r"|substituted|i/o timeout|not connected|out of service|scan off|no data|mauvais|mal[oa]"
)
_OPC_NAME = re.compile(r"(?i:good|bad(?: input)?|uncertain)(?:[A-Z]\w*| ?[_(:\[,-].*)?")
_TRUE, _FALSE = (
    {"true", "yes", "y", "wahr", "vrai", "ja"},
    {"false", "no", "n", "falsch", "faux", "nein"},
)
_SAYS_NOTHING_OF_QUALITY = re.compile("annotat|step|digital|archiv")  # PI's other flags
_MOST_REMEMBERED = 1000
NO_COLUMN = "none"  # what --quality-column takes for that


class Tie(Enum):
    """How surely a column is about the readings."""

    CERTAIN = auto()  # a flag names it, or its heading has always meant that
    CLOSE = auto()  # its heading names their column, or it is in a long file
    LOOSE = auto()  # it only stands in their row


class Quality:
    def __init__(self, grid: Grid, at: int, is_good: Callable[[str], bool]) -> None:
        self.at, self.label, self._is_good = at, grid.label(at), is_good
        self._known: dict[str, bool] = {}

    def is_good(self, cell: str) -> bool:
        if (good := self._known.get(cell)) is None:
            good = self._is_good(fold(plain_cell(cell)))
            if len(self._known) < _MOST_REMEMBERED:
                self._known[cell] = good
        return good


def could_be_quality(side: SideColumn, in_long_file: bool) -> bool:
    if side.is_of_units:
        return False
    words = _words(side)
    is_switch = len(words) > 1 and words <= _TRUE | _FALSE
    is_flag = (
        in_long_file and is_switch and not _SAYS_NOTHING_OF_QUALITY.search(" ".join(side.stem))
    )
    return bool(side.said) or is_flag or _speaks_of_quality(side)


class Candidate(NamedTuple):
    side: SideColumn
    tie: Tie
    about: frozenset[int]  # the columns of readings


def judge(
    grid: Grid,
    candidates: Sequence[Candidate],
    good_quality: str | None,
    say: Callable[[str], None],
) -> dict[int, Quality]:
    """By column. One that cannot be understood is refused, or if loosely tied, left out aloud."""
    told = {fold(plain_cell(word)) for word in good_quality.split(",")} if good_quality else set()
    rules = {s.at: None if _is_of_a_machine(s, tie) else _rule(s) for s, tie, _ in candidates}
    with_told = [side.at for side, _, _ in candidates if told & _words(side)]
    # The flag is for the columns that need it: its 0 may be the bad code of another.
    for at in [at for at in with_told if rules[at] is None] or with_told:
        rules[at] = told.__contains__
    with_good = [
        (about, rule)
        for side, _, about in candidates
        if (rule := rules[side.at]) and any(_is_good(w) or w in told for w in _words(side))
    ]
    for side, tie, about in candidates:
        if rules[side.at] is not None or not (words := _words(side)):
            continue
        # Wonderware gives a code of its own beside OPC's, which says as much.
        is_redundant = any(about <= theirs for theirs, _ in with_good)
        if with_good and tie is Tie.CERTAIN and not is_redundant:
            rules[side.at] = with_good[0][1]  # a tag that was never good, among others that were
            continue
        place, varies = grid.place(grid.header_row, side.at), len(side.cells) > 1
        held = ", ".join(map(quoted, sorted(words)[:5]))
        is_needed = tie is Tie.CERTAIN or (tie is Tie.CLOSE and varies)
        is_settled = is_redundant and (not varies or _has_opc_codes(candidates, about))
        if is_needed and not is_settled:
            mend = "Say which is with --good-quality, or choose with --quality-column NAME or none."
            raise InputError(place, f"No quality is known to be good; there is {held}.", mend)
        if varies or tie is not Tie.LOOSE:
            say(
                f"{place}: This holds {held}, and is not taken for the readings' quality. "
                "If it is that, say which is good with --good-quality."
            )
    return {at: Quality(grid, at, rule) for at, rule in rules.items() if rule is not None}


def _has_opc_codes(candidates: Sequence[Candidate], about: frozenset[int]) -> bool:
    return any("192" in each.side.cells and about <= each.about for each in candidates)


def _words(side: SideColumn) -> set[str]:
    return {fold(cell) for cell in side.cells if cell}


def _is_good(word: str) -> bool:
    return not word or bool(_GOOD.fullmatch(word) or _GOOD_CODE.fullmatch(word))


def _speaks_of_quality(side: SideColumn) -> bool:
    """By its cells alone: verdicts, or OPC codes with a good one among them."""
    words = _words(side)
    if "192" in words and words <= OPC_CODES:
        return True
    if any(word.lstrip("-").isdigit() for word in words):
        return False
    stated = sum(count for cell, count in side.cells.items() if cell)
    verdicts = sum(count for cell, count in side.cells.items() if _is_verdict(cell))
    return "good" in words or (bool(verdicts) and 2 * verdicts >= stated)


def _is_verdict(cell: str) -> bool:
    """A remark like "good weather" is none, and "Normal" may be a mode."""
    word = fold(cell)
    if word.startswith(("good", "bad", "uncertain")):
        return bool(_OPC_NAME.fullmatch(cell))
    return word != "normal" and bool(_GOOD.fullmatch(word) or _BAD.fullmatch(word))


def _is_of_a_machine(side: SideColumn, tie: Tie) -> bool:
    """As `pump status` is, with OK or Fault, unless its cells are a historian's own."""
    has_own_words = any(_OPC_NAME.fullmatch(cell) or cell == "192" for cell in side.cells)
    return tie is Tie.LOOSE and bool(side.said and side.stem) and not has_own_words


def _rule(side: SideColumn) -> Callable[[str], bool] | None:
    """None if nothing tells which cells are good."""
    words = _words(side)
    if re.search(ACCUSING, side.said):
        return lambda word: word in ("0", "none", "-") or word in _FALSE or _is_good(word)
    is_switch = bool(words) and words <= _TRUE | _FALSE
    vouches = re.search(VOUCHING, side.said) or (is_switch and re.search(QUALITY, side.said))
    if vouches and (words & {"1", "-1", *_TRUE} or words <= {"0", *_FALSE}):
        return lambda word: word in ("1", "-1") or word in _TRUE or _is_good(word)
    if any(map(_is_good, words)) or (words and all(map(_BAD.fullmatch, words))):
        return _is_good
    # Some exports mark only what is wrong.
    is_mostly_unmarked = 2 * side.cells[""] >= side.cells.total() and "0" not in words
    return _is_good if side.said and words and is_mostly_unmarked and not is_switch else None
