"""Groups within groups."""

from collections.abc import Mapping, Sequence

from edge_mlu.config.mistakes import Mistakes
from edge_mlu.errors import suggest

DEEPEST_NESTING = 21  # groups from the outermost to a meter; the scan and `check` recurse on them


def innermost_first(members: Mapping[str, Sequence[str]]) -> list[str]:
    """Every name, with each group after its members.

    Raises BadKeyError for a member that is unknown, would count twice, or lies too deep.
    """
    within: dict[str, set[str]] = {}  # a mistaken group holds only itself
    depths: dict[str, int] = {}
    mistakes = Mistakes()
    for start in members:
        trail = {} if start in within else {start: iter(members[start])}
        while trail:
            name = next(reversed(trail))
            waiting = (m for m in trail[name] if m in members and not (m in within or m in trail))
            if (member := next(waiting, None)) is not None:
                trail[member] = iter(members[member])
                continue
            del trail[name]
            depth = max((depths.get(member, 0) + 1 for member in members[name]), default=0)
            found, before = {name}, len(mistakes.found)
            for member in members[name]:
                with mistakes.at(name, "meters"):
                    if member not in members:
                        raise ValueError(
                            f"There is no [meters.{member}]. {suggest(member, members)}"
                        )
                    if member not in within:
                        raise ValueError(f'"{member}" would contain itself. Take it out.')
                    if twice := found & within[member]:
                        raise ValueError(f'"{min(twice)}" would count twice. List each meter once.')
                    found |= within[member] if depth <= DEEPEST_NESTING else set()
            if depth == DEEPEST_NESTING + 1:
                mistakes.add(
                    (name, "meters"),
                    f"This nests too deep: over {DEEPEST_NESTING} groups lie one inside another. "
                    "List more meters in each.",
                )
            within[name], depths[name] = found if len(mistakes.found) == before else {name}, depth
    mistakes.raise_any()
    return list(within)
