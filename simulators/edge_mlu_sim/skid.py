"""A scenario set going: a time in, every channel's number out."""

from collections.abc import Iterable, Iterator
from math import floor

from edge_mlu_sim.physics.flow_computer import ComputerFault, FlowComputer
from edge_mlu_sim.physics.historian import compress
from edge_mlu_sim.physics.meter import Meter
from edge_mlu_sim.scenario.load import Scenario
from edge_mlu_sim.scenario.plan import TRUE_FLOWS


class Skid:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.meters: dict[str, Meter] = {}
        self._computers: dict[str, FlowComputer] = {}
        for name, plan in scenario.meters.items():
            faults = [fault for owner, fault in scenario.faults.values() if owner == name]
            self.meters[name] = meter = Meter(
                name,
                plan.instruments,
                plan.element,
                faults=faults,
                seed=scenario.settings.seed,
                calculated=plan.calculated,
                hold_up=plan.hold_up,
                head=plan.head,
                counter=plan.counter,
                chromatograph=plan.chromatograph,
                wetness=plan.wetness,
                downstream_thermowell=plan.downstream_thermowell,
                heating_value_per=plan.heating_value_per,
            )
            if plan.computer is not None:
                own = [fault for fault in faults if isinstance(fault, ComputerFault)]
                self._computers[name] = FlowComputer(meter, plan.computer, own)
        self._units = {channel.key: channel.unit for channel in scenario.channels}

    def step(self, time: float) -> dict[str, float]:
        """Each channel's number in its own unit, `time` seconds after the start."""
        return self._in_units(self._step_in_si(time))

    def _in_units(self, values: dict[str, float]) -> dict[str, float]:
        return {key: (values[key] - unit.offset) / unit.scale for key, unit in self._units.items()}

    def _step_in_si(self, time: float) -> dict[str, float]:
        fluid = self.scenario.fluid_at(time)
        whole_flow, shut_in = self.scenario.flow.at(time)
        values: dict[str, float] = {}
        for name, meter in self.meters.items():
            flow = whole_flow * self.scenario.meters[name].flow_share
            values |= (readings := meter.step(time, flow, fluid))
            for key, measure in TRUE_FLOWS.items():
                values[f"{name}.{key}"] = meter.flow * fluid.per_kilogram(measure)
            values[f"{name}.shut_in"] = float(shut_in)
            if computer := self._computers.get(name):
                values[f"{name}.flow_computer"] = computer.read(time, readings, fluid)
        return values

    def active_faults(self, time: float) -> list[str]:
        return [name for name, (_, fault) in self.scenario.faults.items() if fault.size_at(time)]

    def record(self, duration: float) -> Iterator[tuple[float, dict[str, float]]]:
        """Every step from the start up to and including `duration`, with its time since 1970."""
        settings = self.scenario.settings
        start = settings.start.timestamp()
        count = floor(duration / settings.step + 1e-6) + 1
        rows: Iterable[dict[str, float]]
        rows = (self._step_in_si(row * settings.step) for row in range(count))
        plans = self.scenario.meters.values()
        if any(sheet.compression for plan in plans for sheet in plan.instruments.values()):
            rows = list(rows)  # a historian looks ahead
            for meter in self.meters.values():
                compress(rows, meter)
        for row, values in enumerate(rows):
            yield start + row * settings.step, self._in_units(values)
