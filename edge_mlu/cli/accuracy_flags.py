"""The times and targets that `accuracy` is given."""

from collections.abc import Sequence

from edge_mlu.errors import InputError, suggest
from edge_mlu.inputs.tables.cells import fold, printable, quoted
from edge_mlu.metrology import units
from edge_mlu.network.accuracy.forecast import YEAR
from edge_mlu.network.linear import Reconciliation

_DAY = 86400
_LONGEST = 100 * YEAR


def parse_days(flag: str, written: str, example: str) -> float:
    mend = f'Write it like "{example}"; h, d and y are hours, days and years.'
    try:
        days = units.parse_quantity(written, units.TIME) / _DAY
    except ValueError:
        raise InputError(flag, f"{quoted(written)} is not a time with its unit.", mend) from None
    if not 1 / _DAY <= days <= _LONGEST:
        raise InputError(flag, f"{quoted(written)} is not between a second and 100 years.", mend)
    return days


def parse_targets(written: Sequence[str], healthy: Reconciliation, unit: str) -> dict[int, float]:
    """Each stream's target in flow units, by its place in the network."""
    names = healthy.network.names
    places = {fold(name): place for place, name in enumerate(names)}
    mend = 'Write it like "sales=2.7" in flow units, or "sales=1.5 %".'
    targets = {}
    for text in written:
        name, _, limit = text.rpartition("=")
        try:
            number, limit_unit = units.split_quantity(limit)
        except ValueError:
            number, limit_unit = 0, ""
        if not name or number <= 0 or fold(limit_unit) not in ("", "%", fold(unit)):
            raise InputError("--target", f"{quoted(text)} is not a stream and its limit.", mend)
        if (stream := places.get(fold(name))) is None:
            choices = suggest(name, map(printable, names))
            raise InputError("--target", f"There is no stream {quoted(name)}.", choices)
        if stream in targets:
            raise InputError("--target", f"{quoted(name)} has two targets.", "Keep one.")
        if healthy.structure.unobservable[stream]:
            problem = f"The meters do not give the flow of {quoted(name)}."
            raise InputError("--target", problem, "Measure it, or a stream beside it.")
        scale = abs(healthy.flows[stream]) / 100 if limit_unit == "%" else 1
        targets[stream] = float(number * scale)
    return targets
