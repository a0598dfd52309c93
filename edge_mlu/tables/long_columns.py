"""Which columns of a long recording hold its tags and its values, by heading or by content."""

import re
from collections.abc import Collection, Iterable
from itertools import islice

from edge_mlu.errors import InputError
from edge_mlu.tables.cells import fold, split_unit, trim
from edge_mlu.tables.grid import FIGURES, Grid
from edge_mlu.tables.numbers import is_number, split_number
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.unit_words import unit_ending

# The likeliest first. WinCC has VarName, Grafana Series, InfluxDB _field, Ignition path.
TAG_HEADINGS = (
    *("tag", "tagname", "tag name", "point", "point name", "item", "variable", "name"),
    *("varname", "tagpath", "tag path", "path", "series", "metric", "field", "pointname"),
    *("pi point", "signal", "channel", "sensor", "attribute", "tagid", "tag id", "nodeid"),
)
VALUE_HEADINGS = (
    *("value", "val", "reading", "varvalue", "tagvalue", "tag value", "realvalue", "floatvalue"),
    *("wert", "valeur", "valor"),
)
_TYPED_VALUES = ("floatvalue", "intvalue")  # Ignition fills one of them
# Where one of these differs, the same tag is another instrument's.
_SERIES = re.compile(
    "measurement|field|element|host|site|station|device|location|skid|meter|asset|well"
)
_NO_VALUES = re.compile(r"|id|index|row|record|no|nr|table|unnamed.*|.*time.*|tag ?(id|index)")
_SAMPLE_ROWS = 50
_MOST_REMEMBERED = 100_000


class Tags:
    """The wanted names, as a file's cells may spell them."""

    def __init__(self, wanted: Iterable[str]) -> None:
        self.names = list(wanted)
        self.seen: dict[str, int | None] = {}
        self._exact = {name: index for index, name in enumerate(self.names)}
        self._folded = {fold(name): index for index, name in enumerate(self.names)}

    def find(self, cell: str) -> int | None:
        try:
            return self.seen[cell]
        except KeyError:
            index = self.look_up(cell)
        if len(self.seen) < _MOST_REMEMBERED:
            self.seen[cell] = index
        return index

    def look_up(self, cell: str) -> int | None:
        if (index := self._exact.get(trim(cell), self._folded.get(fold(cell)))) is not None:
            return index
        name, unit = split_unit(cell)
        return self._folded.get(fold(name)) if unit and unit == unit_ending(cell) else None

    def unit_in(self, cell: str, name: str) -> str:
        return unit_ending(name if fold(cell) == fold(name) else cell)


def _headed(grid: Grid, headings: Iterable[str]) -> list[int]:
    names = [fold(split_unit(heading)[0]) for heading in grid.header]
    return [names.index(heading) for heading in headings if heading in names]


def tag_columns(grid: Grid, tags: Tags, options: RecordingOptions) -> tuple[int, ...]:
    """Empty if there is none. The cells of several are joined with points."""
    if (written := options.tag_column) is not None:
        names = [written] if grid.find(written) is not None else written.split(",")
        return tuple(grid.chosen(name.strip()) for name in names)
    headed = _headed(grid, TAG_HEADINGS)
    sample = [cells for _, cells in islice(grid.rows(), _SAMPLE_ROWS)]
    texts = [
        at
        for at in range(len(grid.header))
        if 2 * sum(_is_text(cells[at]) for cells in sample) > len(sample)
    ]
    choices: list[tuple[int, ...]] = [(at,) for at in dict.fromkeys([*headed, *texts])]
    if len(influx := _headed(grid, ("measurement", "field"))) == 2:
        choices.append(tuple(influx))
    passed: set[str] = set()
    for _, cells in grid.rows() if choices else ():
        for columns in choices:
            cell = ".".join([cells[at] for at in columns])
            if cell not in passed and tags.look_up(cell) is not None:
                return columns
            if len(passed) < _MOST_REMEMBERED:
                passed.add(cell)
    is_long = options.value_column is not None or _headed(grid, VALUE_HEADINGS)
    return tuple(headed[:1]) if is_long else ()


def _is_text(cell: str) -> bool:
    return bool(trim(cell)) and not FIGURES.fullmatch(cell[:40]) and ":00" not in cell


def headed_values(grid: Grid, options: RecordingOptions) -> list[int]:
    if options.value_column is not None:
        return [grid.chosen(options.value_column)]
    for heading in VALUE_HEADINGS:
        if (at := grid.find(heading)) is not None:
            return _headed(grid, _TYPED_VALUES) if heading in _TYPED_VALUES else [at]
    return []


def value_by_cells(grid: Grid, rows: Iterable[list[str]], taken: Collection[int]) -> int:
    """The one column of numbers that is left."""
    sample = list(islice(rows, 10 * _SAMPLE_ROWS))
    found = [
        at
        for at, heading in enumerate(grid.header)
        if at not in taken
        and not _NO_VALUES.fullmatch(fold(heading))
        and any(is_number(split_number(cells[at])[0]) for cells in sample)
    ]
    if len(found) == 1:
        return found[0]
    several = f"Columns {' and '.join(map(grid.label, found[:4]))} could each hold the values."
    problem = several if found else "No column holds the values."
    raise InputError(grid.place(grid.header_row), problem, "Name it with --value-column.")


def series_columns(grid: Grid, taken: Collection[int]) -> list[int]:
    names = enumerate(map(fold, grid.header))
    return [at for at, name in names if at not in taken and _SERIES.fullmatch(name)]
