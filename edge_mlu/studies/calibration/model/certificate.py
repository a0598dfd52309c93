"""A certificate's points, in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge_mlu.errors import InputError
from edge_mlu.estimation.solver import Array

# The rig's flow, by the kind of reading that it is.
REFERENCES = {
    "reference_mass_flow": "mass_flow",
    "reference_volume_flow": "volume_flow",
    "reference_standard_volume_flow": "standard_volume_flow",
}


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
