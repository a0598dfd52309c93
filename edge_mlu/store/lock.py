"""One service to a `data_dir`.

The lock is on the folder itself. So it needs no room on the disk, there is no file to delete by
mistake, and it ends with the process however that ends.
"""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError
from edge_mlu.store.files import STORE_NAME

_TRIES = 10  # `is_locked` holds the lock for a moment


@contextmanager
def locked_data_dir(config: StationConfig, *, has_worked: bool = False) -> Iterator[None]:
    """A folder that `has_worked` may be unwritable: that is an alarm, and flow goes on."""
    folder, place = config.data_dir, f"{config.path}: station.data_dir"
    mend = "Name a folder that this user may write."
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(place, f"Cannot use {folder}: {error.strerror}.", mend) from None
    try:
        has_worked = has_worked or os.access(folder / STORE_NAME, os.F_OK)
        if not os.access(folder, os.W_OK) and not has_worked:
            raise InputError(place, f"Cannot write in {folder}.", mend)
        for _ in range(_TRIES):
            if _take(descriptor, fcntl.LOCK_EX):
                break
            time.sleep(0.05)
        else:
            problem = f"Another edge-mlu is running on {folder}."
            raise InputError(place, problem, "Stop it, or give this station a data_dir of its own.")
        yield
    finally:
        os.close(descriptor)


def is_locked(folder: Path) -> bool:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        return not _take(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)


def _take(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
