"""Finds the table in a file.

The names that the caller seeks settle what the file leaves unsaid: the delimiter, the code page,
the sheet and the header row are those under which the most of them appear in one row.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import Row, is_blank
from edge_mlu.tables.dates import is_date
from edge_mlu.tables.grid import FIGURES, Grid, as_header, names_in
from edge_mlu.tables.limits import LAST_HEADER_ROW, LONGEST_LINE, MOST_COLUMNS
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.saved import Saved, unpacked
from edge_mlu.tables.sources import RowSource, sources_of

# Given a row's folded cells, the share of the sought names that it has: 1 for a whole header.
HeaderScore = Callable[[set[str]], float]

_MANY_FIGURES = 100


class _Candidate(NamedTuple):
    score: float
    names: int
    grid: Grid
    has_figures: bool


def open_grid(path: Path, score: HeaderScore, options: TableOptions) -> Grid:
    best = None
    failure: InputError | None = None
    files = unpacked(path, options.sheet)
    for saved in files:
        try:
            found = _best_in(saved, score, options)
        except InputError as error:  # a zip may hold other things beside the table
            failure = failure or error
            continue
        if found and best:
            _refuse_if_both_fit(found, best)
        if found and (best is None or found[:2] > best[:2]):
            best = found
    if failure and not (best and best.score):
        raise failure
    if best is None:
        raise InputError(str(path), "The file holds no table.", "Check that it is the right one.")
    first = names_in(best.grid.header)

    def is_header(names: set[str], after_figures: bool) -> bool:
        return score(names) >= 1 or (after_figures and len(names & first) >= 2)

    return replace(best.grid, is_header=is_header)


def _best_in(saved: Saved, score: HeaderScore, options: TableOptions) -> _Candidate | None:
    best = None
    failure: InputError | None = None
    names_the_file = options.sheet and f"{options.sheet}".casefold() in saved.name.casefold()
    sheet = None if names_the_file and any(type(x) is int for x in saved.layers) else options.sheet
    for source in sources_of(saved, options, sheet):
        if best and best.score >= 1 and source.encoding != best.grid.source.encoding:
            break
        found: _Candidate | None = None
        figures_since = False
        try:
            for candidate in _headers(source, score):
                if found is None or _beats(candidate, found, figures_since):
                    found, figures_since = candidate, False
                figures_since |= candidate.has_figures
        except InputError as error:
            # Perhaps only the delimiter is wrong. If not, `rows` will raise it again.
            failure = failure or error
        if found and best and not source.delimiter:
            _refuse_if_both_fit(found, best)
        if found and (best is None or found[:2] > best[:2]):
            best = found
    if failure and not (best and best.score):
        raise failure
    return best


def _beats(later: _Candidate, earlier: _Candidate, has_figures_between: bool) -> bool:
    """Of equals the later wins, as a title may list the columns too.

    But with no name to go by, the row right under a header holds its units.
    """
    if later[:2] != earlier[:2]:
        return later[:2] > earlier[:2]
    is_next = later.grid.header_row == earlier.grid.header_row + 1
    return not has_figures_between and (later.score > 0 or not is_next)


def _refuse_if_both_fit(found: _Candidate, best: _Candidate) -> None:
    if min(found.score, best.score) >= 1 or (found.grid.header == best.grid.header):
        problem = f"A table like this one is in {best.grid.source.name}."
        raise InputError(found.grid.source.name, problem, "Choose one with --sheet NAME.")


def _headers(source: RowSource, score: HeaderScore) -> Iterator[_Candidate]:
    """Each early row as a header, until figures follow a whole one."""
    has_whole_header, characters = False, 0
    above: list[Row] = []
    with closing(source.rows()) as rows:
        for number, cells in islice(rows, LAST_HEADER_ROW):
            if len(cells) > MOST_COLUMNS:
                problem = f"The row has over {MOST_COLUMNS:,} cells."
                raise InputError(f"{source.name}, row {number}", problem, "Export fewer columns.")
            if characters > LONGEST_LINE:  # no title is this long
                return
            characters += sum(map(len, cells)) + len(cells)
            if is_blank(cells):
                continue
            header = as_header(cells)
            figures = sum(map(_is_figure, header))
            if figures and has_whole_header:
                return
            share = 0.0 if figures > max(_MANY_FIGURES, len(cells) / 2) else score(names_in(header))
            has_whole_header |= share >= 1
            names = sum(map(bool, header)) - figures
            if not share and (figures or len(header) == 1):
                names = 0 if len(header) > 1 else -1  # a row of readings still shows the delimiter
            yield _Candidate(
                share, names, Grid(source, number, header, _never, tuple(above)), figures > 0
            )
            above.append((number, cells))


def _is_figure(cell: str) -> bool:
    return bool(FIGURES.fullmatch(cell[:40])) or (":" in cell and is_date(cell))


def _never(names: set[str], after_figures: bool) -> bool:
    return False
