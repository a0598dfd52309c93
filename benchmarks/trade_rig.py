"""A scenario's meter "M" beside a station that was told about it only approximately."""

import copy
import random

from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.scenario.load import build_scenario
from edge_mlu_sim.skid import Skid

TOTALS = {
    "mass_total": "flow",
    "standard_volume_total": "standard_volume_flow",
    "energy_total": "energy_flow",
}


class Run:
    """Both files' tables, to be filled in before `scans` sets them going."""

    def __init__(self, seed, kind, fluid, flow):
        self.draws = random.Random(f"trade {seed}")
        self.true, self.told = {"type": kind}, {"type": kind}
        self.fluid, self.faults, self.settings = copy.deepcopy(fluid), {}, {}
        self.flow = {"profile": [{"type": "hold", "flow": f"{flow} kg/s"}], "wander": "2 %"}
        self.seed = seed
        self.truth = dict.fromkeys(TOTALS, 0.0)  # by tag, at the last scan
        self.events = []

    def error(self, percent):
        """One drawn from that uncertainty, as a fraction."""
        return self.draws.gauss(0, percent / 196)

    def both(self, **keys):
        """Keys, such as instruments' data sheets, that the station has just as they are."""
        self.true |= copy.deepcopy(keys)
        self.told |= copy.deepcopy(keys)

    def keyed(self, value, unit, percent):
        """A constant as the station has it: off by an error drawn from its uncertainty."""
        value *= 1 + self.error(percent)
        return {"value": f"{value!r} {unit}" if unit else value, "uncertainty": f"{percent} %"}

    def scans(self, count, step=1.0, is_lost=lambda time: False):
        """Yields each time and result. While `is_lost`, no reading arrives."""
        tables = {"fluid": self.fluid, "flow": self.flow, "meters": {"M": self.true}}
        faults = {name: fault | {"meter": "M"} for name, fault in self.faults.items()}
        scenario = build_scenario(
            tables | {"scenario": {"seed": self.seed} | self.settings, "faults": faults}
        )
        settings = self.settings | {"scan": f"{step} s"}
        config = build_station({"station": settings, "meters": {"M": self.told}})
        skid, station = Skid(scenario), Station(config)
        columns = {entry.key: entry.column for entry in config.read_inputs}
        self.meter = skid.meters["M"]
        for time in (step * number for number in range(count)):
            values = skid.step(time)
            self._keep_truth(scenario.fluid_at(time), step if time else 0.0)
            if is_lost(time):
                values = dict.fromkeys(values, float("nan"))
            scan = station.scan(time, {key: values[column] for key, column in columns.items()})
            self.events += scan.events
            yield time, scan.meters["M"]

    def last(self, count, step=1.0, **options):
        *_, (_, result) = self.scans(count, step, **options)
        return result

    def judged(self, result, tag):
        """The error and the stated uncertainty, in %."""
        value = getattr(result, tag)
        return 100 * (value - self.truth[tag]) / value, getattr(result, f"{tag}_uncertainty")

    def _keep_truth(self, fluid, elapsed):
        mass = self.meter.flow
        rates = {
            "flow": mass,
            "standard_volume_flow": mass / fluid.standard_density,
            "energy_flow": mass * fluid.heating_value,
        }
        for total, rate in TOTALS.items():
            self.truth[total] += elapsed * (rates[rate] + self.truth.get(rate, 0.0)) / 2
        self.truth |= rates
