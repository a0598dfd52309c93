"""Which heading of a certificate is which quantity."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import LOW_RANGE
from edge_mlu.config.meters import HeadMeterConfig
from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.studies.calibration.model.certificate import FLOWS, REFERENCES
from edge_mlu.studies.calibration.model.conditions import CONDITIONS, Measuring, is_of_the_fluid
from edge_mlu.studies.calibration.model.head import head_reading
from edge_mlu.tables.cells import fold
from edge_mlu.tables.grid import Grid

# What passed in one run of a prover or a weigh tank, by the kind of head.
AMOUNTS = {
    "mass_flow": ("mass", units.MASS),
    "volume_flow": ("volume", units.VOLUME),
    "standard_volume_flow": ("standard_volume", units.STANDARD_VOLUME),
}
REFERENCE_AMOUNT, INDICATED_AMOUNT = "reference amount", "indicated amount"


class Column(NamedTuple):
    headings: Sequence[str]  # that it may have
    dimension: units.Dimension
    entry: Input | None = None  # the meter's, if it reads this


def primary_of(meter: Measuring) -> str:
    return head_reading(meter)[0] if isinstance(meter, HeadMeterConfig) else "dp"


def possible_columns(meter: Measuring) -> dict[str, Column]:
    columns = {name: Column([name], FLOWS[kind]) for name, kind in REFERENCES.items()}
    for name, dimension in CONDITIONS.items():
        columns[name] = Column([name, f"{meter.name}.{name}"], dimension)
    primary = primary_of(meter)
    if isinstance(meter, HeadMeterConfig):
        columns[primary] = Column([primary, f"{meter.name}.{primary}"], FLOWS[primary])
        amount, dimension = AMOUNTS[primary]
        columns[REFERENCE_AMOUNT] = Column([f"reference_{amount}"], dimension)
        columns[INDICATED_AMOUNT] = Column([f"indicated_{amount}"], dimension)
    for name, entry in meter.inputs.items():
        is_wanted = name == primary or entry.dimension == units.DP or is_of_the_fluid(name)
        if is_wanted or (entry.is_read and entry.dimension == units.LENGTH):
            headings = [entry.name, entry.key, entry.column or entry.key]
            columns[name] = Column(headings, entry.dimension, entry if entry.is_read else None)
    return columns


def header_score(meter: Measuring, names: set[str]) -> float:
    """1 for a row of folded `names` that has a reference and the meter's reading."""
    columns = possible_columns(meter)

    def has(keys: Iterable[str], *more: str) -> bool:
        headings = [h for key in keys if key in columns for h in columns[key].headings]
        return not names.isdisjoint(map(fold, [*headings, *more]))

    return (has([*REFERENCES, REFERENCE_AMOUNT], "mass_flow") + has([primary_of(meter)])) / 2


def match_columns(grid: Grid, meter: Measuring, columns: Mapping[str, Column]) -> dict[str, str]:
    """The heading of each that the table has. Raises InputError if one that must be is not."""
    place, primary = grid.place(grid.header_row), primary_of(meter)
    references = [
        name
        for name in (*REFERENCES, REFERENCE_AMOUNT)
        if name in columns and grid.find(columns[name].headings[0]) is not None
    ]
    if len(references) > 1:
        first, second = (columns[name].headings[0] for name in references[:2])
        raise InputError(place, f'Both "{first}" and "{second}" are the reference.', "Keep one.")
    found, taken = dict[str, str](), set[int | None]()
    if not references:
        advice = 'That is the rig\'s flow. Head a volume "reference_volume_flow".'
        taken.add(grid.require("mass_flow", advice))
        found["reference_mass_flow"] = "mass_flow"
    for name, column in columns.items():
        places = {grid.find(heading): heading for heading in column.headings}
        free = [(at, heading) for at, heading in places.items() if at not in {None, *taken}]
        if len(free) > 1:
            problem = f'Both "{free[0][1]}" and "{free[1][1]}" are the meter\'s {name}.'
            raise InputError(place, problem, "Keep one.")
        for at, heading in free:
            found[name] = heading
            taken.add(at)
    if primary not in found:
        if primary == "mass_flow" and not references:
            raise InputError(
                place,
                "The column \"mass_flow\" is the rig's, and there is none of the meter's own.",
                f'Head that "{meter.name}.mass_flow".',
            )
        grid.require(primary, "That is the meter's reading.")
    if isinstance(meter, HeadMeterConfig) and "dp_loss" in columns and "dp_loss" not in found:
        grid.require("dp_loss", "The meter's loss_coefficient needs it.")
    for name in list(found):
        if name.endswith(LOW_RANGE) and (high := name.removesuffix(LOW_RANGE)) not in found:
            grid.require(high, "Give it beside its low range.")
    for one, other in ((REFERENCE_AMOUNT, INDICATED_AMOUNT), (INDICATED_AMOUNT, REFERENCE_AMOUNT)):
        if one in found and other not in found:
            grid.require(columns[other].headings[0], f'It goes with "{found[one]}".')
    return found
