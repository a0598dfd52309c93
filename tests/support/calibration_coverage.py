"""Calibrates many different meters, and counts how often the true flow is in the stated interval.

`python -m benchmarks.calibration` runs every case.
"""

import math

import numpy as np

from edge_mlu.errors import InputError
from tests.support import calibration as rig

RIG = 0.003
HEAD = """[meters.M]
type = "turbine"
volume_flow = { unit = "m3/h", uncertainty = "0.02 %" }
density = "998.2 kg/m3"
viscosity = "1 cP"
pipe_diameter = "150 mm"
"""
SPREAD = tuple(np.geomspace(12, 80, 8))
CASES = {
    "cone, three DPs, 8 flows": {},
    "cone, two DPs": {"dps": ("dp", "dp_loss")},
    "cone, one DP": {"dps": ("dp",)},
    "cone, 5 flows run 3 times": {"flows": tuple(np.geomspace(12, 80, 5)) * 3},
    "cone, 4 flows": {"flows": (12, 25, 50, 80)},
    "cone, runs that scatter by 0.3 %": {"noise": 0.0015},
    "cone, 5 runs at one flow that scatter by 0.3 %": {"flows": (50,) * 5, "noise": 0.0015},
    "turbine with a hump, 6 flows run 3 times": {"dps": (), "flows": tuple(np.geomspace(12, 80, 6)) * 3},
}  # fmt: skip


def _cone(folder, random, flow, dps, flows, noise):
    pipe, size = np.array([rig.PIPE, rig.CONE]) * random.normal(1, 0.001, 2)
    cone = rig.Cone(random.normal(0.81, 0.01), random.uniform(0, 0.015), 0.57, pipe, size)
    columns = rig.cone_runs(cone, flows, dps, noise, random.integers(2**32))
    for heading in columns:
        columns[heading] *= random.normal(1, (RIG if "flow" in heading else 0.001) / 1.96)
    table = rig.cone_table(dps)
    scan = rig.scanner(table + rig.lines_for(folder, table, columns, RIG))
    return rig.scan_cone(scan, cone.dps(flow) * random.normal(1, 0.001 / 1.96, 3), dps)


def _turbine(folder, random, flow, flows, noise):
    level, hump = random.normal(1, 0.003), random.uniform(0, 0.006)

    def indicated(flow):
        return flow / 998.2 * 3600 * level * (1 + hump * np.exp(-2 * np.log(flow / 22) ** 2))

    reference = flows * random.normal(1, noise, len(flows)) * random.normal(1, RIG / 1.96)
    columns = {"mass_flow [kg/s]": reference, "volume_flow [m3/h]": indicated(np.array(flows))}
    scan = rig.scanner(HEAD + rig.lines_for(folder, HEAD, columns, RIG))
    return scan(volume_flow=indicated(flow) * random.normal(1, 0.0002 / 1.96))


def trial(folder, meters, seed, dps=rig.DPS, flows=SPREAD, noise=3e-4):
    """For each meter that was not refused: whether it was covered, and its uncertainty in %."""
    random, results = np.random.default_rng(seed), []
    for _ in range(meters):
        flow = math.exp(random.uniform(math.log(min(flows)), math.log(max(flows))))
        try:
            if dps:
                result = _cone(folder, random, flow, dps, flows, noise)
            else:
                result = _turbine(folder, random, flow, flows, noise)
        except InputError:
            continue
        error = 100 * abs(result.flow / flow - 1)
        results.append((error <= result.flow_uncertainty, result.flow_uncertainty))
    return np.array(results)
