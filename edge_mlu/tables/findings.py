"""What was odd in a recording, counted while it streams past."""

from collections.abc import Hashable
from dataclasses import dataclass, field

from edge_mlu.tables.cells import quoted

_MOST_WORDS = 5
_MOST_NOTES = 50


@dataclass(slots=True)
class Tally:
    count: int = 0
    first_row: int = 0

    def add(self, row: int) -> None:
        self.count += 1
        self.first_row = min(self.first_row or row, row)

    def rows(self) -> str:
        if self.count == 1:
            return f"row {self.first_row}"
        return f"{self.count:,} rows, first row {self.first_row}"


@dataclass(slots=True)
class Findings:
    assumed: dict[Hashable, str] = field(default_factory=dict)
    skipped: Tally = field(default_factory=Tally)
    repeated: Tally = field(default_factory=Tally)
    backward: Tally = field(default_factory=Tally)
    unsorted: Tally = field(default_factory=Tally)
    not_numbers: Tally = field(default_factory=Tally)
    bad_quality: Tally = field(default_factory=Tally)
    words: list[str] = field(default_factory=list)  # the first few that stood for numbers
    quality_columns: dict[str, None] = field(default_factory=dict)  # that marked a reading bad

    def say(self, note: str, once: Hashable = None) -> None:
        """Notes with the same `once` are one."""
        if len(self.assumed) < _MOST_NOTES:
            self.assumed.setdefault(once or note, note)

    def add_bad_quality(self, row: int, column: str) -> None:
        self.bad_quality.add(row)
        self.quality_columns[column] = None

    def add_word(self, row: int, cell: str) -> None:
        self.not_numbers.add(row)
        if len(self.words) < _MOST_WORDS and cell not in self.words:
            self.words.append(cell)

    def notes(self, source: str) -> list[str]:
        notes = []
        if self.skipped.count:
            notes.append(f"Text with no time was left out ({self.skipped.rows()}).")
        if self.unsorted.count:
            notes.append(
                f"A tag's time goes backward ({self.unsorted.rows()}); the rows were sorted."
            )
        for tally, fault in ((self.repeated, "repeated"), (self.backward, "backward")):
            if tally.count:
                notes.append(
                    f"Readings at a {fault} time were not used ({tally.rows()}). "
                    "Sort the file and remove overlaps; if clocks went back, give --timezone."
                )
        columns = ", ".join(list(self.quality_columns)[:_MOST_WORDS])
        for tally, what in (
            (self.not_numbers, f"that are no number ({', '.join(map(quoted, self.words))})"),
            (self.bad_quality, f"whose quality is not good (column {columns})"),
        ):
            if tally.count:
                notes.append(
                    f"Readings {what} count as missing: {tally.count:,}, "
                    f"first in row {tally.first_row}."
                )
        return [*self.assumed.values(), *(f"{source}: {note}" for note in notes)]
