"""What `check` prints about each meter."""

import math

from rich import box
from rich.console import Console
from rich.table import Table

from edge_mlu.config import review
from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError
from edge_mlu.station.networks.preview import describe_network
from edge_mlu.station.preview import Preview, preview
from edge_mlu.station.tags import unit_of


def print_check(config: StationConfig) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    for name, meter in config.meters.items():
        notes = list(review.warnings(meter))
        try:
            outlook = preview(config, name)
        except LookupError as missing:
            outlook = None
            notes.append(str(missing))
        except (ValueError, ArithmeticError) as error:
            place = f"{config.path}: meters.{name}"
            raise InputError(place, "The meter can give no flow at its span.", str(error)) from None
        console.print(
            f"{name}: {meter.type}, {review.redundancy(meter)}", style="bold", soft_wrap=True
        )
        if outlook is not None:
            console.print(_budget_table(outlook, config))
            if (hidden := outlook.cutoff_share * 100) >= 0.05:
                console.print(f"  The low-flow cut-off hides up to {hidden:.1f} % of full flow.")
            for remark in outlook.remarks:
                console.print(f"  {remark}", soft_wrap=True)
            if outlook.assumed:
                taken = ", ".join(f"{key} = {value}" for key, value in outlook.assumed.items())
                console.print(
                    f'  Assumed, for want of a "typical" value or a span: {taken}.', soft_wrap=True
                )
            for level in outlook.levels:
                notes += [
                    f"At {level.share:.0%} flow: {text}" for text in level.result.advice.values()
                ]
            if _coefficients_disagree(outlook):
                notes.append(
                    "The stated coefficients do not fit each other within their uncertainties. "
                    "Check them, the diameters and calibration_expansibility."
                )
        for note in notes:
            console.print(f"  warning: {note}", soft_wrap=True)
        console.print()
    for network in config.networks.values():
        console.print("\n".join(describe_network(network)), soft_wrap=True, end="\n\n")
    console.print(f"{config.path} is valid.", soft_wrap=True)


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
    if (price := config.settings.price) and not math.isnan(levels[0].result.money_at_risk):
        for label, field in (
            ("reconciled", "money_at_risk"),
            ("traditional", "money_at_risk_traditional"),
        ):
            amounts = (f"{getattr(level.result, field):,.0f}" for level in levels)
            table.add_row(f"{price.currency} a year at risk, {label}", *amounts)
    return table
