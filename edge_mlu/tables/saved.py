"""The bytes of a saved table: a file, or one that is packed in another. Its content says which."""

import importlib
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from edge_mlu.errors import InputError, suggest
from edge_mlu.tables.cells import fold, quoted
from edge_mlu.tables.limits import MOST_PACKED_FILES

Bytes = IO[bytes]

ZIP = b"PK\x03\x04"
_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ\0": "lzma"}
_DEEPEST_PACKING = 2


@dataclass(frozen=True, slots=True)
class Saved:
    path: Path
    name: str  # for messages
    layers: tuple[str | int, ...] = ()  # from the outside in: a compressor, or a zip's entry

    @contextmanager
    def open(self) -> Iterator[tuple[Bytes, Callable[[], float]]]:
        """The bytes, and a function that tells what share of them has been read."""
        with self._refusing_damage(), ExitStack() as stack:
            file: Bytes = stack.enter_context(self.path.open("rb"))
            measured, size = file, self.path.stat().st_size
            for layer in self.layers:
                if isinstance(layer, str):
                    file = stack.enter_context(importlib.import_module(layer).open(file))
                    continue
                archive = stack.enter_context(zipfile.ZipFile(file))
                entry = archive.infolist()[layer]
                measured = file = stack.enter_context(archive.open(entry))
                size = entry.file_size
            yield file, lambda: measured.tell() / max(size, 1)

    def start(self, size: int) -> bytes:
        with self.open() as (file, _):
            return file.read(size)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) and error.strerror:
                raise InputError(self.name, f"{error.strerror}.", "Check the path.") from None
            # RuntimeError is how zipfile refuses a password or a method of compression.
            damage = OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile
            is_damage = isinstance(error, (*damage, UnicodeDecodeError)) or (
                type(error).__name__ == "LZMAError"
            )
            if not (is_damage and (self.layers or isinstance(error, zipfile.BadZipFile))):
                raise
            raise InputError(
                self.name,
                "This cannot be unpacked: it is cut short, damaged or has a password.",
                "Unpack it yourself, or export it again.",
            ) from None


def unpacked(path: Path, wanted: str | None) -> list[Saved]:
    """Each file that `path` holds, or itself. In a zip, `wanted` chooses one by name."""
    try:
        is_file = stat.S_ISREG(path.stat().st_mode)
    except OSError as error:
        raise InputError(str(path), f"{error.strerror}.", "Check the path.") from None
    if not is_file:
        raise InputError(str(path), "This is a folder, pipe or device.", "Give a saved file.")
    return _inside(Saved(path, str(path)), wanted)


def _inside(saved: Saved, wanted: str | None) -> list[Saved]:
    start = saved.start(10)
    compressor = next((name for mark, name in _COMPRESSORS.items() if start.startswith(mark)), None)
    if compressor == "bz2" and start[4:] != b"1AY&SY":
        compressor = None  # only a heading that begins alike
    if compressor:
        inner = [Saved(saved.path, saved.name, (*saved.layers, compressor))]
    elif start.startswith(ZIP):
        inner = _entries(saved, wanted)
    else:
        inner = []
    if inner and len(saved.layers) == _DEEPEST_PACKING:
        raise InputError(saved.name, "This is packed again and again.", "Unpack it.")
    return [each for packed in inner for each in _inside(packed, wanted)] or [saved]


def _entries(saved: Saved, wanted: str | None) -> list[Saved]:
    """Empty for a workbook, which is a zip too, and for what is too damaged to tell."""
    with saved.open() as (file, _):
        try:
            names = zipfile.ZipFile(file).namelist()
        except (zipfile.BadZipFile, ValueError, NotImplementedError):
            return []
    if any(name.startswith("xl/") or name in ("mimetype", "[Content_Types].xml") for name in names):
        return []
    if any(isinstance(layer, int) for layer in saved.layers):
        raise InputError(saved.name, "This is a zip inside a zip.", "Unpack it.")
    files = {
        at: name
        for at, name in enumerate(names)
        if not name.endswith("/") and not name.startswith("__MACOSX") and "/." not in f"/{name}"
    }
    if wanted and len(files) > 1:
        paths = {at: PurePosixPath(name) for at, name in files.items()}
        chosen = {
            at: files[at]
            for at, path in paths.items()
            if fold(wanted) in map(fold, (str(path), path.name, path.stem))
        }
        if not chosen:
            mend = suggest(wanted, files.values())
            raise InputError(saved.name, f"It holds no file {quoted(wanted)}.", mend)
        files = chosen
    if not 0 < len(files) <= MOST_PACKED_FILES:
        problem = f"The zip holds {len(files):,} files."
        raise InputError(saved.name, problem, "Choose one with --sheet NAME, or unpack it.")
    return [
        Saved(saved.path, f"{saved.name}, file {quoted(name)}", (*saved.layers, at))
        for at, name in files.items()
    ]
