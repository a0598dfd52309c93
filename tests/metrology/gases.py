"""Gases for the tests of composition, energy and AGA 8."""

from edge_mlu.metrology.fluids.components import component_named

# NIST's reference gases, in mole %.
GULF_COAST = {"C1": 96.5222, "N2": 0.2595, "CO2": 0.5956, "C2": 1.8186, "C3": 0.4596, "iC4": 0.0977, "nC4": 0.1007, "iC5": 0.0473, "nC5": 0.0324, "C6": 0.0664}  # fmt: skip


def inputs(gas):
    return {f"composition.{component_named(label)}": x for label, x in gas.items()}
