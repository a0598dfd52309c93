"""Finds whole, sound replies among the bytes that a link delivers.

pymodbus builds the requests and computes the checksums. Its decoders are not used: after one
stray byte they discard, or wait for ever on, the valid reply that follows.
"""

import re
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from pymodbus.framer import FramerAscii, FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

_READS, _WRITES = (1, 2, 3, 4), (6, 16)
_LONGEST_ASCII_FRAME = 520
_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){4,}+)\r\n")
_ASCII_START = re.compile(rb":[0-9A-Fa-f]*+\r?")


class Frame(NamedTuple):
    unit: int
    transaction: int  # 0 where requests carry no number
    pdu: bytes
    raw: bytes


class Framing(ABC):
    """Tries every byte as the start of a frame, so that nothing before one can hide it."""

    _framer: ClassVar[type[FramerBase]]

    def __init__(self) -> None:
        self._encoder = self._framer(DecodePDU(False))
        self._buffer = b""
        self._starts: list[int] = []  # in the buffer, of what may yet become a frame

    def encode(self, unit: int, transaction: int, pdu: bytes) -> bytes:
        return self._encoder.encode(pdu, unit, transaction)

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that `data` completes."""
        buffer = self._buffer + data
        frames, undecided, end = [], [], 0
        for start in (*self._starts, *range(len(self._buffer), len(buffer))):
            if start < end:
                continue
            size = self._size(buffer, start)
            if size is None or start + size > len(buffer):
                undecided.append(start)
            elif size and (frame := self._decode(buffer[start : start + size])):
                frames.append(frame)
                end = start + size
        first = undecided[0] if undecided else len(buffer)
        self._buffer, self._starts = buffer[first:], [start - first for start in undecided]
        return frames

    def forget(self) -> None:
        """Of any frame that has begun."""
        self._buffer, self._starts = b"", []

    @abstractmethod
    def _size(self, buffer: bytes, start: int) -> int | None:
        """Of a frame that starts there; 0 if none can, and None if it is too soon to say."""

    @abstractmethod
    def _decode(self, raw: bytes) -> Frame | None:
        """None if it fails its checksum."""


def _pdu_size(function: int, second_byte: int) -> int:
    if function in _READS:
        return 2 + second_byte
    if function in _WRITES:
        return 5
    return 2 if function - 0x80 in (*_READS, *_WRITES) else 0


class RtuFraming(Framing):
    _framer = FramerRTU

    def _size(self, buffer: bytes, start: int) -> int | None:
        if len(buffer) - start < 3:
            return None
        size = _pdu_size(buffer[start + 1], buffer[start + 2])
        return size and size + 3

    def _decode(self, raw: bytes) -> Frame | None:
        is_sound = FramerRTU.check_CRC(raw[:-2], int.from_bytes(raw[-2:]))
        return Frame(raw[0], 0, raw[1:-2], raw) if is_sound else None


class TcpFraming(Framing):
    """There is no checksum, so the header must agree with the length that the reply states."""

    _framer = FramerSocket

    def _size(self, buffer: bytes, start: int) -> int | None:
        if len(buffer) - start < 9:
            return None
        size = _pdu_size(buffer[start + 7], buffer[start + 8])
        agrees = size and buffer[start + 2 : start + 6] == (size + 1).to_bytes(4)
        return size + 7 if agrees else 0

    def _decode(self, raw: bytes) -> Frame | None:
        return Frame(raw[6], int.from_bytes(raw[:2]), raw[7:], raw)


class AsciiFraming(Framing):
    _framer = FramerAscii

    def _size(self, buffer: bytes, start: int) -> int | None:
        if whole := _ASCII_FRAME.match(buffer, start):
            return whole.end() - start
        may_grow = len(buffer) - start < _LONGEST_ASCII_FRAME
        return None if may_grow and _ASCII_START.fullmatch(buffer, start) else 0

    def _decode(self, raw: bytes) -> Frame | None:
        body = bytes.fromhex(raw[1:-2].decode())
        is_sound = FramerAscii.check_LRC(body[:-1], body[-1])
        is_a_reply = _pdu_size(body[1], body[2]) == len(body) - 2
        return Frame(body[0], 0, body[1:-1], raw) if is_sound and is_a_reply else None


def framing_of(protocol: str) -> Framing:
    if protocol == "modbus-tcp":
        return TcpFraming()
    return AsciiFraming() if "ascii" in protocol else RtuFraming()
