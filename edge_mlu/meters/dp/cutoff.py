"""The DP under which there is no flow."""

from edge_mlu.meters.dp import tuning
from edge_mlu.metrology.instrument import COVERAGE_FACTOR


def least_cutoff(zero_sigma: float) -> float:
    """The default low-flow cut-off of a DP: high enough that no offset is totalled as flow."""
    cutoff = tuning.CUTOFF_IN_ZEROS * COVERAGE_FACTOR * zero_sigma
    return cutoff if cutoff > tuning.LEAST_CUTOFF else tuning.LEAST_CUTOFF
