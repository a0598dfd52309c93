"""A certificate's points, in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge_mlu.errors import InputError
from edge_mlu.estimation.solver import Array
from edge_mlu.metrology import units

FLOWS = {
    "mass_flow": units.MASS_FLOW,
    "volume_flow": units.VOLUME_FLOW,
    "standard_volume_flow": units.STANDARD_VOLUME_FLOW,
}
# The rig's flow, with the kind that it is.
REFERENCES = {f"reference_{kind}": kind for kind in FLOWS}


@dataclass(frozen=True, slots=True)
class Certificate:
    source: str
    rows: Sequence[int]  # as an editor numbers them
    reference: Array
    reference_kind: str  # a value of REFERENCES
    columns: Mapping[str, Array]  # by the name of the input
    steps: Mapping[str, float]  # of the last digit in each column
    kinematic: bool = False  # its viscosity
    # Headings that were not read, by the condition that their unit would suit.
    lookalikes: Mapping[str, str] | None = None

    def refusal(self, point: int, problem: str, mend: str) -> InputError:
        return InputError(f"{self.source}, row {self.rows[point]}", problem, mend)
