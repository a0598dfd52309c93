"""The error that a user can mend."""

import difflib
from collections.abc import Iterable


class InputError(Exception):
    """Bad input. The command line prints it without a traceback and exits with 2."""

    def __init__(self, place: str, problem: str, mend: str = "") -> None:
        super().__init__(place, problem, mend)
        self.place = place
        self.problem = problem
        self.mend = mend

    def __str__(self) -> str:
        return f"{self.place}: {self.problem} {self.mend}".rstrip()


def suggest(word: str, choices: Iterable[str]) -> str:
    """A mend for a name that is not among `choices`."""
    names = list(choices)
    if close := difflib.get_close_matches(word.lower(), [name.lower() for name in names], n=1):
        return f'Did you mean "{next(name for name in names if name.lower() == close[0])}"?'
    if not names:
        return "There are none to choose from."
    shown = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return f"Choose from: {shown}."
