"""How far the broker has been served, and the file that keeps that through a restart."""

import json
import math
import os
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from edge_mlu.store.trend import TREND_INTERVAL

FILE_NAME = "sparkplug-cursor"


@dataclass(frozen=True, slots=True)
class Position:
    """All up to here has been sent. Whatever it does not name is sent as far back as is allowed."""

    minute: int | None = None  # the end of the last one
    # By `series_key`: the last record's number, and its end, which shows up another store's.
    records: Mapping[str, tuple[int, float]] = field(default_factory=dict)

    def not_after(self, minute: int) -> "Position":
        return replace(self, minute=minute) if (self.minute or 0) > minute else self


class Cursor(NamedTuple):
    destination: str = ""
    next_bd_seq: int = 0
    position: Position = Position()


def series_key(meter: str, period: str) -> str:
    return f"{period}/{meter}"


def last_whole_minute(time: float) -> int:
    return int(time // TREND_INTERVAL) * TREND_INTERVAL


def end_of_minute(time: float) -> int:
    """Of the one that a scan at `time` counts in."""
    return math.ceil(time / TREND_INTERVAL) * TREND_INTERVAL


def read_cursor(folder: Path) -> Cursor:
    """That of a first start, if the file is missing or damaged."""
    try:
        checksum, _, text = (folder / FILE_NAME).read_bytes().partition(b" ")
        if int(checksum, 16) != zlib.crc32(text):
            return Cursor()
        destination, bd_seq, minute, marks = json.loads(text)
        records = {key: (int(number), float(end)) for key, (number, end) in marks.items()}
        return Cursor(destination, bd_seq % 256, Position(minute and int(minute), records))
    except (OSError, ValueError, TypeError, AttributeError):
        return Cursor()


def write_cursor(folder: Path, cursor: Cursor) -> None:
    """A power cut may leave the one before, which only causes a resend."""
    destination, bd_seq, position = cursor
    text = json.dumps([destination, bd_seq, position.minute, position.records]).encode()
    partial = folder / f".{FILE_NAME}.partial"
    with partial.open("wb") as file:
        file.write(b"%08x %s" % (zlib.crc32(text), text))
        file.flush()
        os.fsync(file.fileno())
    partial.replace(folder / FILE_NAME)
