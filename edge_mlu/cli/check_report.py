"""What `check` prints: a budget for each kind of meter, or a line for each if there are many."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from rich import box
from rich.console import Console
from rich.table import Table

from edge_mlu.config import review
from edge_mlu.config.load import StationConfig
from edge_mlu.config.meters import MeterConfig
from edge_mlu.config.shared_places import clashes
from edge_mlu.errors import InputError, InputErrors, suggest
from edge_mlu.meters.quantities import QUANTITIES
from edge_mlu.reports.text_table import aligned
from edge_mlu.reports.wording import counted
from edge_mlu.station.networks.preview import describe_network
from edge_mlu.station.preview import LEVELS, Preview, preview
from edge_mlu.station.tags import unit_of

_MOST_BUDGETS = 8  # each takes half a screen
_MOST_ASSUMED = 18
_MOST_CLASHES = 20


@dataclass(slots=True)
class _Kind:
    """Meters that differ only in where they are read."""

    meter: MeterConfig
    names: list[str]
    outlook: Preview | None
    notes: list[str]


def print_check(config: StationConfig, chosen: Collection[str] = ()) -> None:
    """`chosen` are the meters to show in full, if not all."""
    for name in chosen:
        if name not in config.meters:
            raise InputError(
                "--meter", f'There is no meter "{name}".', suggest(name, config.meters)
            )
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    kinds = _kinds(config, chosen or config.meters)
    if chosen or len(kinds) <= _MOST_BUDGETS:
        for kind in kinds:
            _print_in_full(console, config, kind)
    else:
        _print_in_brief(console, config, kinds)
    for network in () if chosen else config.networks.values():
        console.print("\n".join(describe_network(network)), end="\n\n")
    shared = [clash.text for clash in clashes(config) if not chosen or clash.owner in chosen]
    if len(shared) > _MOST_CLASHES:
        more = f"{len(shared) - _MOST_CLASHES:,} more inputs share a place; see each with --meter."
        shared[_MOST_CLASHES:] = [more]
    for note in (*shared, *review.station_warnings(config)):
        console.print(f"warning: {note}")
    console.print(f"{config.path} is valid.")


def _kinds(config: StationConfig, names: Collection[str]) -> list[_Kind]:
    kinds: dict[str, _Kind] = {}
    errors = []
    for name in dict.fromkeys(names):
        meter = config.meters[name]
        if kind := kinds.get(likeness := _likeness(meter)):
            kind.names.append(name)
            continue
        kind = kinds[likeness] = _Kind(meter, [name], None, list(review.warnings(meter)))
        try:
            kind.outlook = preview(config, name)
        except LookupError as missing:
            kind.notes.append(str(missing))
        except (ValueError, ArithmeticError) as error:
            place = f"{config.path}: meters.{name}"
            errors.append(InputError(place, "The meter can give no flow at its span.", str(error)))
        else:
            kind.notes += _notes_on(kind.outlook)
    if errors:
        raise InputErrors(errors)
    return list(kinds.values())


def _likeness(meter: MeterConfig) -> str:
    """Equal for meters of which `check` would say the same."""
    if meter.members:
        return meter.name
    identities = list(dict.fromkeys(entry.identity for entry in meter.inputs.values()))
    inputs = {
        name: replace(
            entry, key="", source=None, column="", identity=str(identities.index(entry.identity))
        )
        for name, entry in meter.inputs.items()
    }
    options = getattr(meter, "options", None)
    stated = options and options.model_dump(exclude={"slot", "alarms"}, exclude_unset=True)
    loops = [entry.source and entry.source.loop_range for entry in meter.inputs.values()]
    return repr((meter.type, meter.tolerance, inputs, stated, loops))


def _notes_on(outlook: Preview) -> list[str]:
    notes = [
        f"At {level.share:.0%} flow: {text}"
        for level in outlook.levels
        for text in level.result.advice.values()
    ]
    if _coefficients_disagree(outlook):
        notes.append(
            "The stated coefficients do not fit each other within their uncertainties. "
            "Check them, the diameters and calibration_expansibility."
        )
    return notes


def _print_in_full(console: Console, config: StationConfig, kind: _Kind) -> None:
    meter, outlook = kind.meter, kind.outlook
    console.print(f"{meter.name}: {meter.type}, {review.redundancy(meter)}", style="bold")
    if others := kind.names[1:]:
        console.print(f"  All this holds for {review.named(others)} too.")
    for comparison in review.comparisons(meter):
        console.print(f"  {comparison}")
    if outlook is not None:
        console.print(_budget_table(outlook, config), soft_wrap=False)
        if (hidden := outlook.cutoff_share * 100) >= 0.05:
            console.print(f"  The low-flow cut-off hides up to {hidden:.1f} % of full flow.")
        for remark in outlook.remarks:
            console.print(f"  {remark}")
        if outlook.assumed:
            taken = [f"{key} = {value}" for key, value in outlook.assumed.items()]
            said = review.named(taken, _MOST_ASSUMED)
            console.print(f'  Assumed, for want of a "typical" value or a span: {said}.')
    for note in kind.notes:
        console.print(f"  warning: {note}")
    console.print()


def _print_in_brief(console: Console, config: StationConfig, kinds: list[_Kind]) -> None:
    unit, size = unit_of("mass_flow", config.settings)
    shares = (f"at {share * 100:.0f} %" for share in LEVELS)
    rows = [["meter", "type", "redundancy", f"full flow, {unit}", *shares]]
    noted: dict[str, list[str]] = {}
    for kind in kinds:
        levels = kind.outlook.levels if kind.outlook else []
        figures = [f"{level.result.flow / size:.4g}" for level in levels[:1]]
        figures += [_percent(level.result.flow_uncertainty) for level in levels]
        figures = figures or ["unknown"] * (1 + len(LEVELS))
        spare = max(len(review.readings(kind.meter)) - 1, 0)
        rows.append([review.named(kind.names, 2), kind.meter.type, str(spare), *figures])
        for note in kind.notes:
            noted.setdefault(note, []).extend(kind.names)
    console.print(
        f"{counted(len(config.meters), 'meter')}, with the uncertainty of each at three flows. "
        "--meter NAME shows one's budget.",
        style="bold",
        end="\n\n",
    )
    console.print("\n".join(aligned(rows, range(2, len(rows[0])))), end="\n\n")
    for note, names in noted.items():
        console.print(f"warning: {review.named(names)}: {note}")


def _coefficients_disagree(outlook: Preview) -> bool:
    result = outlook.levels[0].result
    return any(abs(x) > 0.6 for x in (result.box_1_x, result.box_2_x, result.box_3_x))


def _percent(value: float) -> str:
    return "unknown" if math.isnan(value) else f"{value:.2f} %"


def _budget_table(outlook: Preview, config: StationConfig) -> Table:
    levels = outlook.levels
    unit, size = unit_of("mass_flow", config.settings)
    table = Table("uncertainty at 95 %", box=box.SIMPLE_HEAD)
    for level in levels:
        heading = f"{level.share * 100:.0f} % flow\n{level.result.flow / size:.4g} {unit}"
        table.add_column(heading, justify="right")
    labels = {label: None for level in levels for label, x in level.budget.items() if x >= 0.005}
    for label in labels:
        table.add_row(f"  {label}", *(_percent(level.budget.get(label, 0.0)) for level in levels))
    table.add_row(
        "reconciled", *(_percent(x.result.flow_uncertainty) for x in levels), style="bold"
    )
    table.add_row("traditional", *(_percent(x.result.flow_traditional_uncertainty) for x in levels))
    for quantity in QUANTITIES:
        if tag := quantity.conversion and quantity.conversion.uncertainty:
            figures = [getattr(level.result, tag.name) for level in levels]
            if not math.isnan(figures[0]):
                table.add_row(quantity.label.lower(), *map(_percent, figures))
    if (price := config.settings.price) and not math.isnan(levels[0].result.money_at_risk):
        for label, field in (
            ("reconciled", "money_at_risk"),
            ("traditional", "money_at_risk_traditional"),
        ):
            amounts = (f"{getattr(level.result, field):,.0f}" for level in levels)
            table.add_row(f"{price.currency} a year at risk, {label}", *amounts)
    return table
