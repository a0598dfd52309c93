"""Reads a TOML file as editors save it, and finds a key's line for error messages."""

import codecs
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from edge_mlu.config.tables import BadKeyError, KeyPath
from edge_mlu.errors import InputError

LARGEST_FILE = 16 * 2**20
T = TypeVar("T")
# What pasting from a document or a web page leaves behind, and last the usual mistake.
_SYNTAX_MENDS = (
    ("[\u201c\u201d\u2018\u2019]", 'Replace the curly quotes with straight ones (").'),
    ("(?m)^```", "Remove the lines that begin with ```."),
    ("[\u00a0\u200b\u202f]", "Replace the no-break or invisible spaces with plain ones."),
    ("", 'Mend that line. Text and numbers with units go in quotes, like "50.8 mm".'),
)


def read_document(path: Path, build: Callable[[dict[str, Any]], T]) -> T:
    """Hands the file's tables to `build`, and turns its BadKeyError into an InputError."""
    text = _read_text(path)
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        mend = next(mend for pattern, mend in _SYNTAX_MENDS if re.search(pattern, text))
        raise InputError(str(path), f"This is not valid TOML: {error}.", mend) from None
    try:
        return build(tables)
    except BadKeyError as error:
        line = _line_of(text, error.path)
        place = f"{path}, line {line}" if line else str(path)
        key = ".".join(map(str, error.path))
        raise InputError(f"{place}: {key}" if key else place, str(error)) from None


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(str(path), f"{error.strerror}.", "Check the path.") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(str(path), "The file is over 16 MB.", "Check that it is the right one.")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return re.sub(r"\r+\n?", "\n", raw.decode(encoding)).rstrip("\x1a")
        except UnicodeDecodeError:
            continue
    raise InputError(str(path), "This is not Unicode or Windows-1252 text.", "Save it as UTF-8.")


def _line_of(text: str, path: KeyPath) -> int | None:
    """The line that spells out the most of `path`."""
    wanted = [part for part in path if isinstance(part, str)]
    section: list[str] = []
    best, best_depth = None, 0
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*\[+([^\[\]=]+)\]", line):
            keys = section = _split_key(header[1])
        elif "=" in line and not line.lstrip().startswith("#"):
            keys = section + _split_key(line.partition("=")[0])
        else:
            continue
        depth = min(len(keys), len(wanted))
        if depth > best_depth and keys[:depth] == wanted[:depth]:
            best, best_depth = number, depth
    return best


def _split_key(dotted: str) -> list[str]:
    return [part.strip("\"'") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.\s]+", dotted)]
