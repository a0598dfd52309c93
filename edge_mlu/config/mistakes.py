"""Mistakes in a file's keys, gathered so that one run reports them all."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

KeyPath = tuple[str | int, ...]

MOST_MISTAKES = 100  # nobody reads on past these, and each costs a search for its mend


class BadKeyError(ValueError):
    """A mistake at `path`, relative to whichever table raised it. The text includes the mend."""

    def __init__(
        self, path: KeyPath | str, text: str, others: Sequence["BadKeyError"] = ()
    ) -> None:
        super().__init__(text)
        self.path: KeyPath = (path,) if isinstance(path, str) else path
        self.others = others  # found in the same run


def each_of(error: ValueError, *path: str | int) -> list[BadKeyError]:
    """The mistakes that `error` stands for, one by one, placed under `path`."""
    return [
        BadKeyError(path + getattr(each, "path", ()), str(each))
        for each in (error, *getattr(error, "others", ()))
    ]


def together(mistakes: Sequence[BadKeyError]) -> BadKeyError:
    return BadKeyError(mistakes[0].path, str(mistakes[0]), mistakes[1:])


@contextmanager
def at_key(*path: str | int) -> Iterator[None]:
    """Places any ValueError raised inside at `path`."""
    try:
        yield
    except ValueError as error:
        raise together(each_of(error, *path)) from None


class Mistakes:
    def __init__(self) -> None:
        self.found: list[BadKeyError] = []

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """As `at_key`, but work goes on after the block."""
        try:
            yield
        except ValueError as error:
            self.extend(each_of(error, *path))

    @contextmanager
    def under(self, *path: str | int) -> Iterator["Mistakes"]:
        """Gives those of a table inside this one."""
        inner = Mistakes()
        with self.at(*path):
            with inner.at():
                yield inner
            inner.raise_any()

    def add(self, path: KeyPath | str, text: str) -> None:
        self.extend([BadKeyError(path, text)])

    def extend(self, mistakes: Iterable[BadKeyError]) -> None:
        known = {(each.path, str(each)) for each in self.found}
        self.found += [each for each in mistakes if (each.path, str(each)) not in known]
        if len(self.found) > MOST_MISTAKES:
            self.raise_any()

    def raise_any(self) -> None:
        if self.found:
            raise together(self.found) from None
