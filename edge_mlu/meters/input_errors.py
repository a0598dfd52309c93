"""How the errors of an input enter a result."""

import functools
import math
from typing import NamedTuple

from edge_mlu.config.inputs import Input
from edge_mlu.estimation.combine import ErrorSource, Loadings


class Factor(NamedTuple):
    """The kilograms in one SI unit of a quantity that follows from mass."""

    kilograms: float  # NaN while it is unknown
    errors: Loadings
    breach: str = ""  # why it is outside the limits of use


UNKNOWN_FACTOR = Factor(math.nan, {})


def add_errors(into: Loadings, entry: Input, value: float, slope: float) -> None:
    """Adds an input's errors to a result that changes by the share `slope` per unit of it."""
    persistent, noise = entry.errors.persistent, entry.errors.noise
    if sigma := persistent.at(value):
        source = _source(entry.key, entry.identity, True)
        into[source] = into.get(source, 0.0) + slope * sigma
    if noise is not None:
        source = _source(entry.key, entry.identity, False)
        into[source] = into.get(source, 0.0) + slope * noise.at(value)


@functools.cache
def _source(key: str, identity: str, persistent: bool) -> ErrorSource:
    return ErrorSource(key.rpartition(".")[2], identity, persistent)
