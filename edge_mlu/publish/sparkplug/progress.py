"""What has been sent, and how much of that can be taken to have arrived."""

from collections import deque

from edge_mlu.publish.sparkplug.cursor import Position

_MARK_SECONDS = 5.0  # between two marks, each of which becomes a write to the disk


class Progress:
    """A position is settled once the broker answers a request made `margin` seconds after it.

    The broker then has it, and would have noticed by now a host that was not there to get it.
    Times are monotonic.
    """

    def __init__(self, settled: Position) -> None:
        self.sent = self.settled = settled
        self._marks: deque[tuple[float, Position]] = deque()
        self._asked_about: Position | None = None

    def rewind(self) -> None:
        self.sent, self._asked_about = self.settled, None
        self._marks.clear()

    def go_back_to(self, minute: int) -> None:
        self.settled = self.settled.not_after(minute)
        self.rewind()

    def needs_receipt(self, now: float, margin: float) -> bool:
        """Call while no request is open. If so, make one, and call `note_receipt` at its answer."""
        marks = self._marks
        while marks and now - marks[0][0] >= margin:
            self._asked_about = marks.popleft()[1]
        time, marked = marks[-1] if marks else (None, self._asked_about or self.settled)
        if self.sent != marked and (time is None or now - time >= _MARK_SECONDS):
            marks.append((now, self.sent))
        return self._asked_about is not None

    def note_receipt(self) -> None:
        self.settled, self._asked_about = self._asked_about or self.settled, None
