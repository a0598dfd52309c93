"""What was odd in a recording, counted while it streams past."""

from dataclasses import dataclass, field

from edge_mlu.tables.cells import quoted

_MOST_WORDS = 5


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
    assumed: list[str] = field(default_factory=list)
    skipped: Tally = field(default_factory=Tally)
    repeated: Tally = field(default_factory=Tally)
    backward: Tally = field(default_factory=Tally)
    unsorted: Tally = field(default_factory=Tally)
    not_numbers: Tally = field(default_factory=Tally)
    bad_quality: Tally = field(default_factory=Tally)
    words: list[str] = field(default_factory=list)  # the first few that stood for numbers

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
        for tally, what in (
            (self.not_numbers, f"that are no number ({', '.join(map(quoted, self.words))})"),
            (self.bad_quality, "whose quality is not good"),
        ):
            if tally.count:
                notes.append(
                    f"Readings {what} count as missing: {tally.count:,}, "
                    f"first in row {tally.first_row}."
                )
        return [*self.assumed, *(f"{source}: {note}" for note in notes)]
