"""The networks of Bagajewicz and Nguyen 2007, for the product and for the oracle."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from edge_mlu.network.linear import reconcile
from edge_mlu.studies.accuracy.model.scenario import Scenario
from edge_mlu.studies.accuracy.reader import read_reliability
from tests.support.accuracy_oracle import Plant

ROOT = Path(__file__).parents[2]
EXAMPLE_1 = ROOT / "examples/accuracy/three_meters.csv"
GAS_PLANT = ROOT / "examples/accuracy/gas_plant.csv"

# Example 2: the flows are Table 3's. The ends are inferred, and give the precisions of Table 5.
FLOWS = [140, 20, 130, 40, 10, 45, 15, 10, 10, 100, 80, 40, 10, 10, 90, 100, 5, 135, 45, 30, 80, 10, 5, 45]  # fmt: skip
SOURCES = [0, 0, 1, 4, 9, 7, 0, 5, 7, 4, 9, 1, 2, 3, 11, 7, 0, 5, 0, 2, 10, 9, 8, 6]
TARGETS = [1, 1, 4, 0, 0, 0, 7, 0, 4, 5, 10, 2, 3, 1, 0, 9, 8, 7, 6, 0, 11, 11, 7, 5]


def save_example_2(folder):
    """With all three biases. The paper gives no size for the sudden one; here it is 2 sigma."""
    lines = [
        "stream,from,to,flow,sigma,failure_rate,repair_time,bias_sigma,drift_size,drift_time,fouling_size,fouling_time"
    ]
    for at, (flow, *ends) in enumerate(zip(FLOWS, SOURCES, TARGETS, strict=True)):
        nodes = ",".join(f"U{end}" if end else "" for end in ends)
        rate_and_repair = "0.02,2" if at % 2 else "0.01,1"
        lines.append(f"S{at + 1},{nodes},{flow},2.5 %,{rate_and_repair},5 %,10,200,10,500")
    path = folder / "example_2.csv"
    path.write_text("\n".join(lines))
    return path


def load(path, horizon, test_every=None, **changes):
    """The product's scenario and the oracle's plant, with `changes` made to every meter."""
    read, meters = read_reliability(path)
    meters = {stream: replace(meter, **changes) for stream, meter in meters.items()}
    scenario = Scenario.of(reconcile(read.network, read.measurements), meters, horizon, test_every)
    streams = read.network.streams
    nodes = sorted({end for stream in streams for end in stream[1:]} - {""})
    balances = [[(s.target == node) - (s.source == node) for s in streams] for node in nodes]
    return scenario, Plant(np.array(balances, float), read.measurements.sigmas, meters)
