"""The number of the last commit, kept outside SQLite to show a store that is lost or wound back."""

import os
from pathlib import Path

from edge_mlu.store.files import sync_folder


class Mark:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "last-commit"

    def read(self) -> int | None:
        """None if it is missing or spoiled."""
        try:
            text = self._path.read_bytes().strip()
        except FileNotFoundError:
            return None
        return int(text) if text.isdigit() and len(text) <= 20 else None

    def write(self, number: int, *, durably: bool = False) -> None:
        """Otherwise a power cut may leave it behind the store, which is harmless."""
        descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o666)
        try:
            size = os.write(descriptor, b"%020d\n" % number)
            if durably:
                os.ftruncate(descriptor, size)
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
        if durably:
            sync_folder(self._path.parent)

    def note_loss(self) -> None:
        """From now on an empty store is behind."""
        self.write(self.read() or 1, durably=True)
