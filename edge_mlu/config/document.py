"""Reads a TOML file as editors save it, and finds a key's line for error messages."""

import codecs
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from edge_mlu.config.mistakes import MOST_MISTAKES, BadKeyError, KeyPath, each_of
from edge_mlu.errors import InputError, InputErrors

LARGEST_FILE = 16 * 2**20
_MOST_CHARACTERS_REREAD = 2**22  # each mistake of syntax costs another reading of the file
_DEEPEST_KEY = 8
_LONGEST_MESSAGE = 1000  # characters
_KEY = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_ASSIGNMENT = re.compile(rf"\s*{_KEY}(?:\s*\.\s*{_KEY})*\s*=")
T = TypeVar("T")
# What pasting from a document or a web page leaves behind, and last the usual mistake.
_SYNTAX_MENDS = (
    ("[\u201c\u201d\u2018\u2019]", 'Replace the curly quotes with straight ones (").'),
    ("(?m)^```", "Remove the lines that begin with ```."),
    ("[\u00a0\u200b\u202f]", "Replace the no-break or invisible spaces with plain ones."),
    (r"= *(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
    ("", 'Mend that line. Text and numbers with units go in quotes, like "50.8 mm".'),
)


def read_document(path: Path, build: Callable[[dict[str, Any]], T]) -> T:
    """Hands the file's tables to `build`. Raises InputError with every mistake, in order."""
    text = _read_text(path)
    tables, errors = _parse(path, text)
    if tables is not None:
        try:
            built = build(tables)
        except BadKeyError as error:
            lines, unreadable = _lines_of_keys(text), {line for line, _ in errors}
            for mistake in each_of(error):
                if (line := _line_of(lines, mistake.path)) not in unreadable:
                    place = f"{path}, line {line}" if line else str(path)
                    key = _on_one_line(".".join(map(str, mistake.path)))
                    place = f"{place}: {key}" if key else place
                    errors.append((line, InputError(place, _on_one_line(str(mistake)))))
        if not errors:
            return built
    listed = [error for _, error in sorted(errors, key=lambda each: each[0])]
    if len(listed) > MOST_MISTAKES:
        listed[MOST_MISTAKES:] = [InputError(str(path), "There are more.", "Mend these first.")]
    raise InputErrors(listed)


def _on_one_line(text: str) -> str:
    """A message quotes the file, which may hold anything. Its end is the mend, so that stays."""
    if len(text) > _LONGEST_MESSAGE:
        text = f"{text[:80]} ... {text[80 - _LONGEST_MESSAGE :]}"
    return "".join(c if c.isprintable() else " " for c in text)


def _parse(path: Path, text: str) -> tuple[dict[str, Any] | None, list[tuple[int, InputError]]]:
    """Reads on past a value that is no TOML by taking it as empty. Errors come with their lines."""
    lines, errors = text.split("\n"), list[tuple[int, InputError]]()
    while True:
        try:
            return tomllib.loads("\n".join(lines)), errors
        except (ValueError, RecursionError) as error:
            said = str(error)
        found = re.search(r"at line (\d+)", said)
        number = int(found[1]) if found else len(lines)
        line = lines[number - 1]
        if errors and errors[-1][0] >= number:
            return None, errors
        near = line if _ASSIGNMENT.match(line) else text
        mend = next(mend for pattern, mend in _SYNTAX_MENDS if re.search(pattern, near))
        errors.append((number, InputError(str(path), f"This is not valid TOML: {said}.", mend)))
        key = _ASSIGNMENT.match(line)
        is_whole = all(line.count(a) == line.count(b) for a, b in ("[]", "{}"))
        is_costly = len(errors) * len(text) > _MOST_CHARACTERS_REREAD or len(errors) > MOST_MISTAKES
        if not (key and is_whole) or is_costly:
            return None, errors
        lines[number - 1] = f'{key[0]} ""'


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


def _lines_of_keys(text: str) -> dict[KeyPath, int]:
    """The first line of each table and key. One of an array of tables goes by its number too."""
    lines: dict[KeyPath, int] = {}
    section: KeyPath = ()
    entries: dict[KeyPath, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)([^\[\]=]+)\]", line):
            keys = section = tuple(_split_key(header[2]))
            if header[1] == "[[":
                entries[keys] = entries.get(keys, -1) + 1
                keys = section = (*keys, entries[keys])
        elif assignment := _ASSIGNMENT.match(line):
            keys = (*section, *_split_key(assignment[0][:-1]))
        else:
            continue
        for depth in range(min(len(keys), _DEEPEST_KEY)):
            lines.setdefault(keys[: depth + 1], number)
    return lines


def _line_of(lines: dict[KeyPath, int], path: KeyPath) -> int:
    """The line that spells out the most of `path`, or 0."""
    starts = (path[:depth] for depth in range(len(path), 0, -1))
    return next((lines[start] for start in starts if start in lines), 0)


def _split_key(dotted: str) -> list[str]:
    return [part.strip("\"'") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.\s]+", dotted)]
