"""A simulated reference meter beside a station that was told about it only approximately.

The reference meter is the 4-inch, beta 0.5 orifice of Wilson 2019, Table 6. The simulated one is
the truth; each figure in the station's table is off by an error drawn from its own uncertainty.
"""

import math
import random
from dataclasses import replace

from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.physics import Element, Fluid, Instrument, Meter

PIPE, BORE, DENSITY = 0.10226, 0.0508, 36.304
DISCHARGE, EXPANSIBILITY, RECOVERY, LOSS = 0.605, 0.9914, 1.162, 0.17834
SPANS = {"dp": 100e3, "dp_recovered": 25e3, "dp_loss": 75e3}
THROAT = math.pi / 4 * BORE**2 / math.sqrt(1 - (BORE / PIPE) ** 4)
FULL_FLOW = THROAT * EXPANSIBILITY * DISCHARGE * math.sqrt(2 * DENSITY * 90.8e3)
LOSS_RATIO = 1 - (EXPANSIBILITY * DISCHARGE / RECOVERY) ** 2
FLUID = Fluid(DENSITY, pressure=30e5)


def reference_table(draws=None, coefficients="stated", gas=False):
    """The station's table for the reference meter; without `draws`, with no error in it."""

    def constant(value, percent, unit=""):
        error = draws.gauss(0, percent / 196) if draws else 0.0
        return {"value": f"{value * (1 + error)!r} {unit}", "uncertainty": f"{percent} %"}

    table = {
        "type": "orifice",
        "pipe_diameter": constant(PIPE, 0.25, "m"),
        "bore_diameter": constant(BORE, 0.05, "m"),
        "density": {"unit": "kg/m3", "uncertainty": "0.27 %"},
    }
    for name, span in SPANS.items():
        table[name] = {
            "unit": "Pa",
            "span": f"{span} Pa",
            "uncertainty": "0.2 %",
            "zero_uncertainty": "0.1 % of span",
            "noise": "0.3 %",
        }
    if gas:
        table["pressure"] = {"unit": "Pa", "uncertainty": "0.1 %"}
        table["isentropic_exponent"] = constant(FLUID.isentropic_exponent, 2)
        table["viscosity"] = constant(FLUID.viscosity, 5, "Pa*s")
        return table
    table["expansibility"] = constant(EXPANSIBILITY, 0.3)
    table["discharge_coefficient"] = constant(DISCHARGE, 0.5)
    if coefficients == "stated":
        table["recovery_coefficient"] = constant(RECOVERY, 1.5)
        table["loss_coefficient"] = constant(LOSS, 1)
    return table


def reference_element(draws=None, coefficients="stated", gas=False):
    def error(sigma_at_95):
        return draws.gauss(0, sigma_at_95 / 1.96) if draws else 0.0

    if gas:
        errors = {"discharge_error": error(0.005), "loss_ratio_error": error(0.02)}
        return Element("orifice", PIPE, BORE, expansibility_error=error(0.035), **errors)
    known = {"discharge_coefficient": DISCHARGE, "expansibility": EXPANSIBILITY}
    if coefficients == "stated":
        return Element("orifice", PIPE, BORE, loss_ratio=LOSS_RATIO, **known)
    return Element("orifice", PIPE, BORE, loss_ratio_error=error(0.02), **known)


def reference_instruments(spans=SPANS, **more):
    """The transmitters' data sheets. `more` applies to each."""
    sheets = {
        name: Instrument(uncertainty=0.002, zero_uncertainty=span / 1000, span=span, **more)
        for name, span in spans.items()
    }
    return sheets | {"density": Instrument(uncertainty=0.0027, noise=1e-4, **more)}


class Rig:
    """One simulated meter, "M", and its station. A `seed` of None leaves out persistent errors."""

    def __init__(
        self,
        seed=None,
        *,
        scan=1.0,
        damping=None,
        noise=0.003,
        faults=(),
        edit=None,
        coefficients="stated",
        gas=False,
        sheet=None,
        calculated=None,
    ):
        """`sheet` has more keys for the DPs' instruments.

        `damping` is "unequal" for 0.4 to 2 s at random; `edit` may change the table."""
        draws = None if seed is None else random.Random(f"rig {seed}")
        exact = {} if draws else {"span_error": 0.0, "zero_offset": 0.0, "stability": math.inf}
        lags = random.Random(f"damping {seed}")
        instruments = reference_instruments(**exact)
        for name in SPANS:
            lag = lags.uniform(0.4, 2) if damping == "unequal" else damping or 0.0
            instruments[name] = replace(instruments[name], noise=noise, damping=lag, **sheet or {})
        if gas:
            instruments["pressure"] = Instrument(uncertainty=0.001, noise=1e-4, **exact)
        element = reference_element(draws, coefficients, gas)
        self.meter = Meter(
            "M", instruments, element, faults=faults, seed=seed or 0, calculated=calculated
        )
        self.table = reference_table(draws, coefficients, gas)
        self.table["shut_in"] = {}
        if edit:
            edit(self.table)
        self.config = build_station({"station": {"scan": f"{scan} s"}, "meters": {"M": self.table}})
        self.station = Station(self.config)
        self.scan = scan
        self.time = -scan
        self.flow = 0.0
        self.true_total = 0.0
        self.events = []

    def step(self, flow, shut_in=False, **overrides):
        """One scan. `overrides` replace readings by input name; NaN is a lost one."""
        self.time += self.scan
        if self.time > 0:
            self.true_total += (self.flow + flow) / 2 * self.scan
        self.flow = flow
        readings = self.meter.step(self.time, flow, FLUID)
        readings["M.shut_in"] = float(shut_in)
        for name, value in overrides.items():
            readings[f"M.{name}"] = value
        scan = self.station.scan(self.time, readings)
        self.events += scan.events
        return scan.meters["M"]

    def hold(self, flow, scans, shut_in=False, **overrides):
        return [self.step(flow, shut_in, **overrides) for _ in range(scans)][-1]

    def follow(self, profile, scans, **overrides):
        """Yields each result; `self.flow` is the truth meanwhile."""
        for _ in range(scans):
            yield self.step(*profile.at(self.time + self.scan), **overrides)

    def covers(self, result):
        return abs(result.flow - self.flow) <= result.flow * result.flow_uncertainty / 100
