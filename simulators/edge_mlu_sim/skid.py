"""A scenario set going: a time in, every channel's number out."""

from collections.abc import Iterator
from math import floor

from edge_mlu_sim.physics.meter import Meter
from edge_mlu_sim.scenario.load import Scenario


class Skid:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.meters = {
            name: Meter(
                name,
                plan.instruments,
                plan.element,
                faults=[fault for owner, fault in scenario.faults.values() if owner == name],
                seed=scenario.settings.seed,
            )
            for name, plan in scenario.meters.items()
        }
        self._units = {channel.key: channel.unit for channel in scenario.channels}

    def step(self, time: float) -> dict[str, float]:
        """Each channel's number in its own unit, `time` seconds after the start."""
        fluid = self.scenario.fluid
        whole_flow, shut_in = self.scenario.flow.at(time)
        values: dict[str, float] = {}
        for name, meter in self.meters.items():
            flow = whole_flow * self.scenario.meters[name].flow_share
            values |= meter.step(time, flow, fluid)
            values[f"{name}.true_flow"] = flow
            values[f"{name}.shut_in"] = float(shut_in)
            if f"{name}.flow_computer" in self._units:
                values[f"{name}.flow_computer"] = meter.flow_computer(values, fluid)
        return {key: (values[key] - unit.offset) / unit.scale for key, unit in self._units.items()}

    def active_faults(self, time: float) -> list[str]:
        return [name for name, (_, fault) in self.scenario.faults.items() if fault.size_at(time)]

    def record(self, duration: float) -> Iterator[tuple[float, dict[str, float]]]:
        """Every step from the start up to and including `duration`, with its time since 1970."""
        settings = self.scenario.settings
        start = settings.start.timestamp()
        for row in range(floor(duration / settings.step + 1e-6) + 1):
            yield start + row * settings.step, self.step(row * settings.step)
