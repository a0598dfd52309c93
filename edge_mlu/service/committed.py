"""Puts the totals that are safely stored in place of a scan's own."""

import math
from collections.abc import Sequence
from dataclasses import replace

from edge_mlu.meters.results import Scan
from edge_mlu.station.tags import Tag

# By a tag's name and unit, so that they can outlive a reload.
TotalValues = dict[tuple[str, str], float]


class TotalTags:
    def __init__(self, tags: Sequence[Tag]) -> None:
        self._totals = [
            (index, (tag.name, tag.unit), tag, 1.0 if tag.unit == "%" else tag.metric_scale)
            for index, tag in enumerate(tags)
            if tag.is_total
        ]

    def values_in(self, scan: Scan) -> TotalValues:
        return {key: scan.values[index] for index, key, _, _ in self._totals}

    def showing(self, scan: Scan, totals: TotalValues) -> Scan:
        """A total that is not among `totals` is unknown. The scan's results are changed too."""
        values = list(scan.values)
        for index, key, tag, size in self._totals:
            values[index] = value = totals.get(key, math.nan)
            setattr(scan.meters[tag.owner], tag.field, value * size)
        return replace(scan, values=values)
