"""Tells a unit from the other things that files put in brackets, in a row or after a number."""

import re
from contextlib import suppress

from edge_mlu.metrology.units import dimensions
from edge_mlu.metrology.units.spelling import DoubtfulUnitError, fraction_size, meanings_of
from edge_mlu.tables.cells import fold, split_unit, trim

# What a raw signal or another basis is counted in. No input is.
_FOREIGN = re.compile(
    r"(4 ?- ?20 ?)?ma|m?v(olts?|dc)?|k?hz|counts?|pulses?|rpm|(deg ?|°)?api|sg|ppm ?[wv]t?"
    r"|(wt|weight|mass|vol|w/w)\.? ?%|% ?(of )?(wt|mass|vol|w/w|span|range|fs)"
    r"|(mm|m|k)?btu|[kmgt]j|[kmg]wh?|dth|therms?|k?mol|lb ?mol"
)
_QUOTIENT = re.compile(r"(?!.*\b(?:n/a|i/o)\b)[^/]{0,15}[^\W\d_][^/ ]{0,3} ?/ ?[^\W\d_][^/ ]{0,7}")
# A logger's words for how it sampled, and placeholders. They change nothing.
_HARMLESS = {
    *("avg", "average", "mean", "smp", "sample", "pv", "cv", "value", "val", "raw", "actual"),
    *("snapshot", "interpolated", "inst", "float", "double", "real", "-", "--", "none", "n/a", ""),
}
_TOO_OFTEN_WORDS = (dimensions.TIME.powers, dimensions.LENGTH.powers)  # "min", "in"


def is_known_unit(text: str) -> bool:
    """Whether the table of units has it, be it with two meanings."""
    try:
        kinds = [meaning.powers for meaning in meanings_of(text)]
    except DoubtfulUnitError:
        return True
    return any(kind in dimensions.KINDS for kind in kinds) or fraction_size(text) is not None


def is_surely_a_unit(text: str) -> bool:
    """Whether it could be nothing else. "(C)" may name a run, and "Min" a minimum."""
    if len(text) == 1:
        return text in "t%"
    folded = fold(text[:60])
    if _FOREIGN.fullmatch(folded) or _QUOTIENT.fullmatch(folded):
        return True
    try:
        return is_known_unit(text) and all(
            m.powers not in _TOO_OFTEN_WORDS for m in meanings_of(text)
        )
    except DoubtfulUnitError:
        return True


def is_harmless(text: str) -> bool:
    return fold(text) in _HARMLESS


def unbracketed(cell: str) -> str:
    """The unit in a cell like `kg/h`, `[kg/h]` or `Inlet flow (kg/h)`; else the cell."""
    text = trim(cell)
    if text[:1] + text[-1:] in ("[]", "()"):
        return text[1:-1].strip()
    with suppress(DoubtfulUnitError):
        if meanings_of(text):  # as bar(g) has
            return text
    return unit_ending(text) or text


def unit_ending(name: str) -> str:
    """The unit with which a name like `Flow [t/h]`, `Flow t/h` or `flow_kg_h` ends, or ""."""
    if is_surely_a_unit(bracketed := split_unit(name)[1]) or is_known_unit(bracketed):
        return bracketed
    words = re.split(r"[\s,_]+", name[-80:].strip())
    endings = [words[-1]] if len(words) > 1 else []
    if len(words) > 2 and words[-1].lower() in ("s", "min", "h", "hr", "d", "day", "m3", "ft3"):
        above = words[-3] if words[-2].lower() == "per" else words[-2]
        endings = [f"{above}/{words[-1]}"]
    return next((e for e in endings if len(e) > 2 and is_known_unit(e) and is_surely_a_unit(e)), "")
