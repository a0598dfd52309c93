"""Streams that meet at a node are brought to one unit. Those that never meet keep their own."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edge_mlu.errors import InputError
from edge_mlu.metrology.units.conversion import conversion
from edge_mlu.network.model import Array, Stream
from edge_mlu.tables.cells import printable, quoted


@dataclass(frozen=True, slots=True)
class FlowUnits:
    written: list[str]  # each stream's own
    shown: list[str]  # that of its results
    scales: Array  # from the one to the other
    notes: list[str]

    @property
    def common(self) -> str:
        """That of all results, or ""."""
        return printable(self.shown[0]) if len(set(self.shown)) == 1 else ""


def bring_together(
    streams: Sequence[Stream],
    written: Sequence[str],
    has_number: Sequence[bool],
    place: Callable[[int], str],
    *,
    preferred: str = "",
    as_one: bool = False,
    insist: bool = True,
) -> FlowUnits:
    """Each network takes the `preferred` unit if it can, or else its commonest.

    Unless it may `insist`, a number with no unit among others that all have one is in that too.
    """
    own, shown, scales = list(written), [""] * len(streams), np.ones(len(streams))
    everywhere = set(written) - {""}
    notes: list[str] = []
    converted: dict[tuple[str, str], int] = {}
    for group in [list(range(len(streams)))] if as_one else _networks(streams):
        stated = Counter(written[at] for at in group if written[at])
        if preferred and (preferred in stated or _all_convert(stated, preferred)):
            target = preferred
        else:
            target = max(stated, key=stated.__getitem__, default="")
        unsaid = [at for at in group if has_number[at] and not written[at]]
        if len(everywhere) == 1 and not (target or unsaid):
            target = min(everywhere)
        for at in group:
            shown[at], own[at] = target, written[at] or target
            try:
                scales[at] = conversion(own[at], target).scale
            except ValueError as error:
                problem = (
                    f"{quoted(streams[at].name)} is in {quoted(own[at])}, and balances with "
                    f"streams in {quoted(target)}."
                )
                raise InputError(place(at), problem, printable(str(error), 300)) from None
            if scales[at] != 1:
                converted.setdefault((own[at], target), at)
        if unsaid and stated:
            problem = f"{quoted(streams[unsaid[0]].name)} has no unit, and others have one."
            if insist or (scales[group] != 1).any():
                raise InputError(place(unsaid[0]), problem, "Give it one.")
            notes.append(f"{place(unsaid[0])}: {problem} It is taken as in {quoted(target)}.")
    notes += [
        f"{place(at)}: Flows in {quoted(unit)} are converted to {quoted(target)}, "
        "in the results too."
        for (unit, target), at in converted.items()
    ]
    return FlowUnits(own, shown, scales, notes)


def _all_convert(stated: Counter[str], target: str) -> bool:
    try:
        return all(conversion(unit, target) for unit in stated)
    except ValueError:
        return False


def _networks(streams: Sequence[Stream]) -> list[list[int]]:
    """The streams that nodes join, in their order."""
    at_node: dict[str, list[int]] = {}
    for at, stream in enumerate(streams):
        for node in filter(None, (stream.source, stream.target)):
            at_node.setdefault(node, []).append(at)
    groups, seen = [], set()
    for start in range(len(streams)):
        group = [] if start in seen else [start]
        seen.add(start)
        for at in group:
            for node in (streams[at].source, streams[at].target):
                joined = [other for other in at_node.pop(node, ()) if other not in seen]
                seen.update(joined)
                group += joined
        groups += [sorted(group)] if group else []
    return groups
