"""What a historian makes of a reading: swinging-door compression."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from edge_mlu_sim.physics.meter import Meter


def compressed(values: Sequence[float], limit: float) -> list[float]:
    """Evenly spaced readings as they are read back: lines between those that were stored.

    A point is stored only when no line from the last stored one to the next reading would stay
    within `limit` of all the readings between.
    """
    stored, lowest, highest = [0], -inf, inf
    for index in range(1, len(values)):
        slope = (values[index] - values[stored[-1]]) / (index - stored[-1])
        if not lowest <= slope <= highest:
            stored.append(index - 1)
            lowest, highest = -inf, inf
        rise, run = values[index] - values[stored[-1]], index - stored[-1]
        lowest, highest = max(lowest, (rise - limit) / run), min(highest, (rise + limit) / run)
    lines = [
        values[start] + (values[end] - values[start]) * (index - start) / (end - start)
        for start, end in pairwise([*stored, len(values) - 1])
        for index in range(start, end)
    ]
    return [*lines, *values[-1:]]


def compress(rows: list[dict[str, float]], meter: Meter) -> None:
    """Passes a meter's readings through its historian, in place."""
    for name, transmitter in meter.transmitters.items():
        if limit := transmitter.sheet.compression:
            key = f"{meter.name}.{name}"
            for row, value in zip(rows, compressed([r[key] for r in rows], limit), strict=True):
                row[key] = value
    for row in rows:
        meter.calculate(row)
