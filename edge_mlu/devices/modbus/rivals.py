"""Knows when a reply could be another read's. Does no I/O.

Two reads are rivals if their replies have the same shape. Then a reply is in doubt while an
earlier one may still be on its way, and when it is the same, byte for byte, as an earlier one.
"""

from collections import deque
from dataclasses import dataclass, field

from edge_mlu.devices.modbus.blocks import Read, Shape

Question = tuple[int, Read]  # with its unit id

# In rounds of the link, each of which takes at least a scan and waits out its timeouts.
_ROUNDS_REMEMBERED = 8
_ROUNDS_OWED = 3  # after these a reply that never came is taken as lost
_REPLIES_REMEMBERED = 3


@dataclass(slots=True)
class _Asked:
    round: int
    is_marker: bool
    replies: deque[bytes] = field(default_factory=lambda: deque(maxlen=_REPLIES_REMEMBERED))


class Rivals:
    """Of the reads whose replies nothing but their shape tells apart."""

    def __init__(self) -> None:
        self._round = 0
        self._asked: dict[Shape, dict[Question, _Asked]] = {}
        self._owed_until: dict[Shape, int] = {}
        self._maybe_behind: set[Shape] = set()

    def next_round(self) -> None:
        self._round += 1
        for shape, questions in list(self._asked.items()):
            for question, asked in list(questions.items()):
                if self._round - asked.round > _ROUNDS_REMEMBERED:
                    del questions[question]
            if not questions:
                del self._asked[shape]

    def note_asked(self, question: Question, *, is_marker: bool = False) -> None:
        questions = self._asked.setdefault(question[1].shape, {})
        asked = questions.setdefault(question, _Asked(self._round, is_marker))
        asked.round, asked.is_marker = self._round, is_marker

    def note_reply(self, question: Question, data: bytes) -> None:
        self._asked[question[1].shape][question].replies.append(data)

    def note_owed(self, shape: Shape, *, was_refused: bool = False) -> None:
        """A reply of this shape may yet come. Even a refusal may have been another read's."""
        until = self._round + (0 if was_refused else _ROUNDS_OWED)
        self._owed_until[shape] = max(until, self._owed_until.get(shape, 0))

    @property
    def shapes_with_readings(self) -> set[Shape]:
        return {
            shape
            for shape, questions in self._asked.items()
            if not all(asked.is_marker for asked in questions.values())
        }

    def may_get_a_late_reply(self, question: Question) -> bool:
        shape = question[1].shape
        return self._owed_until.get(shape, -1) >= self._round and len(self._asked[shape]) > 1

    def doubts(self, question: Question, data: bytes) -> bool:
        """Whether a reply may be an earlier one again, or be one behind because of such."""
        shape = question[1].shape
        questions = self._asked[shape]
        own = questions[question].replies
        is_a_rivals = any(data in a.replies for other, a in questions.items() if other != question)
        if set(own) == {data}:
            # A status word or a flow at rest repeats itself, and its rivals, in good health. If
            # this was a repeat, it has done no harm, but the true reply goes to the next to ask.
            if is_a_rivals:
                self._maybe_behind.add(shape)
            return False
        was_behind = shape in self._maybe_behind
        self._maybe_behind.discard(shape)
        return len(questions) > 1 and (was_behind or is_a_rivals or data in own)
