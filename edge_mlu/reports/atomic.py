"""Output files that appear whole or not at all, and never in an input's place."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from edge_mlu.errors import InputError

_STANDARD_OUTPUT = 1


def refuse_overwriting(output: Path, others: Iterable[Path]) -> None:
    """Links and other spellings of a path count as that path."""
    for other in others:
        try:
            same = output.samefile(other)
        except OSError:
            same = os.path.realpath(output) == os.path.realpath(other)
        if same:
            raise InputError(
                str(output), f"Writing this would overwrite {other}.", "Choose another name."
            )


@contextmanager
def atomic_output(path: Path, *, protect: Iterable[Path] = ()) -> Iterator[TextIO]:
    """A UTF-8 file that takes `path`'s place only if the block ends well.

    `protect` lists the command's inputs and other outputs. Enter the block before any long work,
    so that a bad path is refused at once. A pipe, device or standard output is written directly.
    """
    refuse_overwriting(path, protect)
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{target.name[:40]}.{secrets.token_hex(4)}.partial"
    try:
        if in_place := _is_standard_output(path):  # which may be a file that holds more
            file = os.fdopen(os.dup(_STANDARD_OUTPUT), "w", encoding="utf-8", newline="")
        else:
            in_place = path.exists() and not path.is_file()
            file = (path if in_place else partial).open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise _cannot_write(path, error) from None
    try:
        with file:
            yield file
            file.flush()
            if not in_place:
                os.fsync(file.fileno())
        if not in_place:
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
    except OSError as error:
        if error.filename not in (None, str(partial)) or isinstance(error, ConnectionError):
            raise
        raise _cannot_write(path, error) from None
    finally:
        if not in_place:
            partial.unlink(missing_ok=True)


def _is_standard_output(path: Path) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(_STANDARD_OUTPUT))
    except OSError:
        return False


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        str(path),
        f"Cannot write it: {error.strerror or error}.",
        "Name a file in a folder that exists, has room and may be written.",
    )
