"""The published tags as JSON values, by the meter, network, stream or node that has them."""

from collections.abc import Iterable, Sequence
from typing import Any

from edge_mlu.alarms.codes import Alarm
from edge_mlu.publish.state import LiveState
from edge_mlu.reports.json_text import known
from edge_mlu.station.tags import Tag

Json = dict[str, Any]


class Published:
    """The tags of one thing. As on every server, they are unknown while scans are stalled."""

    def __init__(self, state: LiveState) -> None:
        self._state = state
        self.tags: dict[str, tuple[int, Tag]] = {}

    def value(self, field: str) -> float | str | None:
        return self.values([field])[field]

    def values(self, fields: Iterable[str] | None = None) -> dict[str, float | str | None]:
        published = self._state.values
        found: dict[str, float | str | None] = {}
        for field in fields or self.tags:
            index, tag = self.tags[field]
            value = known(published[index]) if published else None
            found[field] = tag.words[int(value or 0)] if tag.words else value
        return found

    def units(self, fields: Iterable[str] | None = None) -> dict[str, str]:
        return {field: self.tags[field][1].unit for field in fields or self.tags}

    def alarm_bits(self) -> int:
        return int(self.value("alarms") or 0)

    def alarms(self) -> list[Alarm]:
        bits = self.alarm_bits()
        return [alarm for alarm in Alarm if bits >> alarm & 1] if bits else []


def group_tags(state: LiveState, tags: Sequence[Tag]) -> dict[tuple[str, ...], Published]:
    """By a key like ("meter", "FT101"), or ("network", "HEADER", "stream", "inlet")."""
    groups: dict[tuple[str, ...], Published] = {}
    for index, tag in enumerate(tags):
        key = sum(tag.labels, ())
        if key not in groups:
            groups[key] = Published(state)
        groups[key].tags[tag.field.rpartition(".")[2]] = index, tag
    return groups
