"""The times, targets and test limit that `accuracy` is given."""

from collections.abc import Sequence
from contextlib import suppress

from edge_mlu.cli.durations import parse_seconds
from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.metrology.units.conversion import conversion
from edge_mlu.network.linear import Reconciliation
from edge_mlu.studies.accuracy.limits import reconcile_limit
from edge_mlu.studies.accuracy.model.forecast import YEAR
from edge_mlu.studies.accuracy.model.scenario import PAPER_LIMIT
from edge_mlu.studies.networks.relations import StreamFinder
from edge_mlu.tables.cells import printable, quoted

_DAY = 86400
_LONGEST = 100 * YEAR
_LEAST_LIMIT, _MOST_LIMIT = 1, 10  # standard deviations: outside, it is a slip, as 95 would be


def parse_days(flag: str, written: str, example: str) -> float:
    days = parse_seconds(flag, written, example) / _DAY
    if not 1 / _DAY <= days <= _LONGEST:
        mend = f'Give one like "{example}".'
        raise InputError(flag, f"{quoted(written)} is not between a second and 100 years.", mend)
    return days


def parse_limit(written: str, healthy: Reconciliation) -> float:
    if (word := written.strip().casefold()) in ("paper", "reconcile"):
        return PAPER_LIMIT if word == "paper" else reconcile_limit(healthy)
    with suppress(ValueError):
        if _LEAST_LIMIT <= (limit := float(word)) <= _MOST_LIMIT:
            return limit
    mend = f"Give paper, reconcile, or {_LEAST_LIMIT} to {_MOST_LIMIT} standard deviations."
    raise InputError("--test-limit", f"{quoted(written)} is no limit.", mend)


def parse_targets(
    written: Sequence[str], healthy: Reconciliation, flow_units: Sequence[str]
) -> dict[int, float]:
    """Each stream's target in flow units, by its place in the network."""
    streams = StreamFinder(healthy.network)
    mend = 'Write it like "sales=2.7" in flow units, or "sales=1.5 %".'
    targets = {}
    for text in written:
        name, _, limit = text.rpartition("=")
        try:
            number, limit_unit = units.split_quantity(limit)
        except ValueError:
            number, limit_unit = 0, ""
        if not name or number <= 0:
            raise InputError("--target", f"{quoted(text)} is not a stream and its limit.", mend)
        if (stream := streams.find(name, "--target")) in targets:
            raise InputError("--target", f"{quoted(name)} has two targets.", "Keep one.")
        if healthy.structure.unobservable[stream]:
            problem = f"The meters do not give the flow of {quoted(name)}."
            raise InputError("--target", problem, "Measure it, or a stream beside it.")
        scale = abs(healthy.flows[stream]) / 100 if limit_unit == "%" else 1
        try:
            scale *= (
                1 if limit_unit in ("", "%") else conversion(limit_unit, flow_units[stream]).scale
            )
        except ValueError:
            unit = printable(flow_units[stream]) or "no stated unit"
            problem = f"{quoted(text)} is not a stream and its limit: the flow is in {unit}."
            raise InputError("--target", problem, mend) from None
        targets[stream] = float(number * scale)
    return targets
