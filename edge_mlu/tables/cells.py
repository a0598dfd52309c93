"""A cell is text. These compare cells and quote them in messages."""

import re
import unicodedata

Row = tuple[int, list[str]]  # its number as an editor or spreadsheet shows it, and its cells

_INVISIBLE = "\0\x1a\u00ad\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"
_PADDING = _INVISIBLE + "".join(filter(str.isspace, map(chr, range(0x3001))))
_FOLDS = str.maketrans("_", " ", _INVISIBLE)
_WITH_UNIT = re.compile(r"(.*\S)\s?(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")


NUMBER_MARK = "\1"  # before a StoredNumber, where cells are packed in one string


class StoredNumber(str):
    """A cell that is stored as a number, whose point is a decimal point in any locale."""

    __slots__ = ()


def trim(cell: str) -> str:
    if isinstance(cell, StoredNumber):
        return cell
    return unicodedata.normalize("NFC", cell).strip(_PADDING)


def fold(cell: str) -> str:
    """Equal for names that differ only in case, padding or Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().translate(_FOLDS).split())


def split_unit(heading: str) -> tuple[str, str]:
    """`dp [kPa]` and `dp (kPa)` give ("dp", "kPa")."""
    heading = trim(heading)
    found = _WITH_UNIT.fullmatch(heading) if len(heading) < 500 else None
    return (found[1], (found[2] or found[3] or "").strip()) if found else (heading, "")


def is_blank(cells: list[str]) -> bool:
    return not trim("".join(cells))


def printable(text: str, longest: int = 80) -> str:
    """Short, and with nothing that a terminal would obey."""
    shown = "".join(c if c.isprintable() else " " for c in text[:longest]).strip()
    return shown + "..." * (len(text) > longest)


def quoted(cell: str) -> str:
    return f'"{printable(cell)}"'
