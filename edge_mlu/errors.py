"""The error that a user can mend."""

import difflib
from collections.abc import Iterable, Sequence

_LONGEST_NAME = 200  # characters: comparing takes time that grows with their square


class InputError(Exception):
    """Bad input. The command line prints it without a traceback and exits with 2."""

    def __init__(self, place: str, problem: str, mend: str = "") -> None:
        super().__init__(place, problem, mend)
        self.place = place
        self.problem = problem
        self.mend = mend

    def __str__(self) -> str:
        return f"{self.place}: {self.problem} {self.mend}".rstrip()


class InputErrors(InputError):
    """Several mistakes at once. It stands for the first, and prints one a line."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].place, errors[0].problem, errors[0].mend)
        self.args = (errors,)
        self.errors: list[InputError] = [
            each for error in errors for each in getattr(error, "errors", [error])
        ]

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


def closest(word: str, choices: Iterable[str], likeness: float = 0.6) -> str | None:
    """The choice that `word` is most likely a slip for, if any."""
    names = {name.lower(): name for name in reversed(list(choices))}
    close = difflib.get_close_matches(word.lower()[:_LONGEST_NAME], names, 1, likeness)
    return names[close[0]] if close else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A mend for a name that is not among `choices`."""
    names = list(choices)
    if (close := closest(word, names)) is not None:
        return f'Did you mean "{close}"?'
    if not names:
        return "There are none to choose from."
    shown = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return f"Choose from: {shown}."
