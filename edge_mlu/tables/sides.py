"""The qualities and the column of units that go with each column of readings."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold
from edge_mlu.tables.grid import Grid
from edge_mlu.tables.options import TableOptions
from edge_mlu.tables.qualities import NO_COLUMN, Candidate, Quality, Tie, could_be_quality, judge
from edge_mlu.tables.side_columns import QUALITY, Owners, SideColumn, names_another, survey

_ALWAYS_IN_LONG_FILES = ("status", "statuscode")


@dataclass(slots=True)
class Sides:
    qualities: list[Quality] = field(default_factory=list)
    unit: int | None = None


def named_qualities(grid: Grid, options: TableOptions) -> list[int]:
    written = options.quality_column
    if written is None or fold(written) == NO_COLUMN:
        return []
    is_one = grid.find(written) is not None
    return [grid.chosen(name.strip()) for name in ([written] if is_one else written.split(","))]


def sides_in_long_file(
    grid: Grid,
    rows: Iterable[list[str]],
    taken: Collection[int],
    options: TableOptions,
    say: Callable[[str], None],
) -> Sides:
    of_quality, of_units, named = _surveyed(grid, rows, taken, options, in_long_file=True)
    ties = [
        Candidate(
            side,
            Tie.CERTAIN if _is_certain(side, named, _ALWAYS_IN_LONG_FILES) else Tie.CLOSE,
            frozenset(),
        )
        for side in of_quality
    ]
    qualities = judge(grid, ties, options.good_quality, say)
    return Sides(list(qualities.values()), _one_unit(grid, of_units))


def sides_in_wide_table(
    grid: Grid,
    columns: Sequence[int],
    taken: Collection[int],
    options: TableOptions,
    say: Callable[[str], None],
    rows_own: Collection[int] | None = None,
) -> dict[int, Sides]:
    """For each of `columns`.

    In a table that is no recording, `rows_own` are the readings that a column for the whole row
    is about. There "quality" may be the fluid's, so a heading alone refuses no file.
    """
    rows = (cells for _, cells in grid.rows())
    of_quality, of_units, named = _surveyed(grid, rows, {*columns, *taken}, options, False)
    owners = Owners(grid, {*taken, *(side.at for side in (*of_quality, *of_units))})
    found = {at: Sides() for at in columns}
    insist = rows_own is None
    ties, owned = [], {}
    for side, its, is_named in _assigned(owners, of_quality, found.keys(), named, rows_own):
        is_certain = side.at in named or (insist and _is_certain(side, named, (), is_named))
        tie = Tie.CERTAIN if is_certain else Tie.CLOSE if is_named else Tie.LOOSE
        ties.append(Candidate(side, tie, frozenset(its)))
        owned[side.at] = its
    for at, quality in judge(grid, ties, options.good_quality, say).items():
        for column in owned[at]:
            found[column].qualities.append(quality)
    assigned = _assigned(owners, of_units, found.keys(), (), rows_own)
    for column, sides in found.items():
        own = [(side, is_named) for side, its, is_named in assigned if column in its]
        sides.unit = _one_unit(grid, [s for s, is_named in own if is_named] or [s for s, _ in own])
    return found


def _surveyed(
    grid: Grid,
    rows: Iterable[list[str]],
    taken: Collection[int],
    options: TableOptions,
    in_long_file: bool,
) -> tuple[list[SideColumn], list[SideColumn], list[int]]:
    """The columns of qualities, those of units, and those that a flag names."""
    named = named_qualities(grid, options)
    sides = survey(grid, rows, (at for at in range(len(grid.header)) if at not in taken), named)
    for at in set(named) - {side.at for side in sides}:
        problem = "This holds times or readings, and no qualities."
        raise InputError(grid.place(grid.header_row, at), problem, "Check --quality-column.")
    if options.quality_column is None:
        of_quality = [side for side in sides if could_be_quality(side, in_long_file)]
    else:
        of_quality = [side for side in sides if side.at in named]
    return of_quality, [side for side in sides if side.is_of_units], named


def _is_certain(
    side: SideColumn, named: Collection[int], also: Collection[str], has_owner: bool = False
) -> bool:
    is_plain = has_owner or not side.stem
    return side.at in named or (
        is_plain and (side.said in also or bool(re.search(QUALITY, side.said)))
    )


def _assigned(
    owners: Owners,
    sides: Sequence[SideColumn],
    wanted: Collection[int],
    named: Collection[int],
    rows_own: Collection[int] | None,
) -> list[tuple[SideColumn, set[int], bool]]:
    """Each that is about a wanted column: with those, and whether its heading names them."""
    by_name = {side.at: owners.by_name(side) for side in sides}
    kinds: dict[str, list[SideColumn]] = {}
    for side in sides:
        if not by_name[side.at] and (side.at in named or not names_another(side)):
            # "Good" and "Questionable" are both the row's; "Quality" twice is not.
            kinds.setdefault(re.sub(r"\d", "", side.said + "".join(side.stem)), []).append(side)
    owned = dict(by_name)
    for alike in kinds.values():
        if rows_own is not None and len(alike) == 1:
            owned[alike[0].at] = list(rows_own)
        else:
            owned |= owners.by_place(alike)
    found = [(side, {at for at in owned[side.at] if at in wanted}) for side in sides]
    return [(side, its, bool(by_name[side.at])) for side, its in found if its]


def _one_unit(grid: Grid, sides: Sequence[SideColumn]) -> int | None:
    stated = [side for side in sides if any(side.cells)]
    if len({frozenset(side.cells.items()) for side in stated}) > 1:
        problem = (
            f"Columns {grid.label(stated[0].at)} and {grid.label(stated[1].at)} both give units."
        )
        raise InputError(grid.place(grid.header_row), problem, "Rename or remove one.")
    return stated[0].at if stated else None
