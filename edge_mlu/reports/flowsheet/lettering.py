"""Names as a few short lines, and the room that they need."""

import re
import unicodedata

from edge_mlu.tables.cells import printable

FONT_SIZE = 12.0  # pixels
LINE_HEIGHT = 14.0

_LINE = 16  # characters
_MOST_LINES = 3
_ENDING = 10  # characters kept of a name that is cut, since tags differ at their ends
_WORD = re.compile(rf"[^ ._/-]{{1,{_LINE - 1}}}[ ._/-]?|.")  # a line may end after any


def lines_of(name: str) -> tuple[str, ...]:
    text = printable(name, len(name))
    lines = [""]
    for word in _WORD.findall(text):
        if len(lines[-1] + word.rstrip()) > _LINE:
            lines.append("")
        lines[-1] += word
    lines = [line.strip() for line in lines]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = ["…" + text[-_ENDING:]]
    return tuple(lines)


def width_of(lines: tuple[str, ...]) -> float:
    """Enough for DejaVu Sans, which is wider than other usual fonts."""
    return FONT_SIZE * max(sum(map(_ems, line)) for line in lines)


def _ems(character: str) -> float:
    if character in "MWmw@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.38 if character in " .,:;il'()-" else 0.74 if character.isupper() else 0.64
