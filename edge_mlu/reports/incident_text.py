"""Incidents in words, in a station's units and time zone."""

import math
from datetime import datetime

from edge_mlu.config.settings import Settings
from edge_mlu.meters.incidents.incident import MONEY, Amount, Amounts, Incident
from edge_mlu.meters.quantities import ENERGY, MASS, STANDARD_VOLUME
from edge_mlu.reports.incident_table import shown_in
from edge_mlu.reports.wording import duration, figure, readable

CAUSES = {
    "dp_transmitter": "The dp transmitter was wrong",
    "dp_recovered_transmitter": "The dp_recovered transmitter was wrong",
    "dp_loss_transmitter": "The dp_loss transmitter was wrong",
    "loss_ratio_low": "The loss ratio was low, as with a worn plate",
    "loss_ratio_high": "The loss ratio was high, as with wet gas or a blockage",
    "blocked_line": "An impulse line was blocked",
    "meters_disagree": "Readings in series disagreed",
    "undetermined": "The DPs disagreed",
    "flow_computer_disagrees": "The flow computer differed",
    "speed_of_sound_disagrees": "The speed of sound did not fit the gas",
    "frozen": "A reading was frozen",
    "saturated": "A reading was saturated",
    "out_of_range": "A reading was out of range",
}
ENDINGS = {
    "mended": "The checks agreed again.",
    "reset": "The baseline was reset while it stood, so it is not shown to be mended.",
    "changed": "The meter was redefined while it stood, so it is not shown to be mended.",
    "": "It still stands.",
}


def local_time(time: float, settings: Settings) -> str:
    return datetime.fromtimestamp(round(time), settings.zone).strftime("%Y-%m-%d %H:%M:%S %Z")


def readable_units(settings: Settings, currency: str) -> dict[str, tuple[str, float]]:
    return {name: readable(*unit) for name, unit in shown_in(settings, currency).items()}


def sold_in(settings: Settings, amounts: Amounts) -> str:
    """The name of the quantity that the station sells, if these have it."""
    stated = settings.units.model_fields_set
    wanted = [settings.price.per_si_unit()[1]] if settings.price else []
    wanted += [each.name for each in (ENERGY, STANDARD_VOLUME) if each.kind in stated]
    return next(
        (n for n in wanted if n in amounts and math.isfinite(amounts[n].recorded)), MASS.name
    )


def _decimals(spread: float) -> int:
    """Two digits of an uncertainty."""
    return min(max(1 - math.floor(math.log10(spread)), 0), 9) if spread > 0 else 0


def difference_text(amount: Amount, unit: str, size: float, is_bounded: bool) -> str:
    value, spread = amount.difference / size, amount.uncertainty / size
    if math.isnan(value + spread):
        return "unknown"
    if not (value or spread):
        return "none"
    places = _decimals(spread)
    if is_bounded:
        return f"{value - spread:+,.{places}f} to {value + spread:+,.{places}f} {unit}".rstrip()
    return f"{value:+,.{places}f} ± {spread:,.{places}f} {unit}".rstrip()


def corrected_text(amount: Amount, size: float, is_bounded: bool) -> str:
    value, spread = amount.corrected / size, amount.uncertainty / size
    if is_bounded and spread > 0:
        return " to ".join(figure(value + side * spread, digits=6) for side in (-1, 1))
    return figure(value, digits=7)


def headline(incident: Incident, settings: Settings) -> str:
    """One sentence on the fault, and one on what it cost."""
    cause = CAUSES.get(incident.diagnosis, incident.diagnosis.replace("_", " ").capitalize())
    span = f"from {local_time(incident.start, settings)}"
    span += " on" if math.isnan(incident.end) else f" for {duration(incident.end - incident.start)}"
    units, whole = readable_units(settings, incident.currency), incident.whole
    sold = sold_in(settings, whole)
    names = [
        name
        for name in dict.fromkeys((sold, MASS.name, MONEY))
        if math.isfinite(whole[name].difference)
    ]
    if not names:
        return f"{cause} {span}. What it did to the quantity is unknown."
    if not (whole[sold].difference or whole[sold].uncertainty):
        return f"{cause} {span}. The recorded quantity needs no correction."
    first, *others = (
        difference_text(whole[name], *units[name], incident.is_bounded) for name in names
    )
    rest = f" ({'; '.join(others)})" * bool(others)
    return f"{cause} {span}. The correction to the recorded quantity is {first}{rest}."
