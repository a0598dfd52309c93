"""`[faults.X]`: what goes wrong with which meter, and when."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, NamedTuple

from edge_mlu.config.tables import (
    BadKeyError,
    Delay,
    at_key,
    parse_table,
    quantity,
)
from edge_mlu.errors import suggest
from edge_mlu.metrology import units
from edge_mlu_sim.physics import faults, flow_computer
from edge_mlu_sim.physics.element import Element, Fluid, Standard
from edge_mlu_sim.physics.meter import DPS
from edge_mlu_sim.scenario.composition import parse_composition
from edge_mlu_sim.scenario.device_faults import Timed
from edge_mlu_sim.scenario.flow_computer import check_is_gas, check_standard
from edge_mlu_sim.scenario.plan import MeterPlan
from edge_mlu_sim.scenario.site import BaseKeys, Site
from edge_mlu_sim.scenario.values import LARGEST_RESTRICTION, Density, choose, parse_share


class PlannedFault(NamedTuple):
    meter: str
    fault: faults.Fault


class _FaultKeys(Timed):
    meter: str
    size: Any = None
    ramp: Delay = 0.0


class _InputKeys(_FaultKeys):
    input: str


class _BlockedLineKeys(_FaultKeys):
    tap: faults.Tap
    fluctuation: Annotated[float, quantity(units.DP, zero_allowed=True)] | None = None


class _WetGasKeys(_FaultKeys):
    liquid_density: Density | None = None


class _DiameterKeys(_FaultKeys):
    diameter: Literal["pipe", "restriction"]


class _SwitchKeys(Timed):
    """Of a fault that has no size."""

    meter: str


class _BaseKeys(_SwitchKeys, BaseKeys):
    pass


class _StandardKeys(_SwitchKeys):
    standard: Standard


class _CompositionKeys(_SwitchKeys):
    composition: dict[str, Any] | None = None


class _Kind(NamedTuple):
    fault: type[faults.Fault]
    keys: type[_FaultKeys | _SwitchKeys]
    limits: tuple[float, float] = (0, 100)  # of its size, in %
    needs_size: bool = True


_KINDS = {
    "bias": _Kind(faults.Bias, _InputKeys, (-100, 1000)),
    "zero_shift": _Kind(faults.ZeroShift, _InputKeys),
    "saturation": _Kind(faults.Saturation, _InputKeys),
    "frozen": _Kind(faults.Frozen, _InputKeys, needs_size=False),
    "leaking_equaliser": _Kind(faults.LeakingEqualiser, _InputKeys),
    "blocked_line": _Kind(faults.BlockedLine, _BlockedLineKeys, needs_size=False),
    "worn_plate": _Kind(faults.WornPlate, _FaultKeys, (0, 50)),
    "reversed_plate": _Kind(faults.ReversedPlate, _FaultKeys, (0, 50), needs_size=False),
    "deposits": _Kind(faults.Deposits, _FaultKeys, (0, 50)),
    "wet_gas": _Kind(faults.WetGas, _WetGasKeys),
    "wrong_diameter": _Kind(faults.WrongDiameter, _DiameterKeys, (-50, 50)),
    "loss_ratio_shift": _Kind(faults.LossRatioShift, _FaultKeys, (-50, 50)),
    "counter_reset": _Kind(faults.CounterReset, _SwitchKeys),
    "counter_dip": _Kind(faults.CounterDip, _FaultKeys, needs_size=False),
    "keyed_diameter": _Kind(flow_computer.KeyedDiameter, _DiameterKeys, (-50, 50)),
    "keyed_base": _Kind(flow_computer.KeyedBase, _BaseKeys),
    "keyed_standard": _Kind(flow_computer.KeyedStandard, _StandardKeys),
    "stale_composition": _Kind(flow_computer.StaleComposition, _CompositionKeys),
}


def parse_faults(
    tables: Mapping[str, object], meters: Mapping[str, MeterPlan], site: Site, fluid: Fluid
) -> dict[str, PlannedFault]:
    planned: dict[str, PlannedFault] = {}
    for name, table in tables.items():
        with at_key(name):
            meter, fault = planned[name] = _parse_fault(table, meters, site, fluid)
            if isinstance(fault, faults.WetGas) and fault.liquid_density <= fluid.density:
                raise ValueError("The liquid is no denser than the gas. Raise liquid_density.")
            if element := meters[meter].element:
                _check_fit(element, (each for owner, each in planned.values() if owner == meter))
    return planned


def _parse_fault(
    table: object, meters: Mapping[str, MeterPlan], site: Site, fluid: Fluid
) -> PlannedFault:
    kind = choose(table, "type", _KINDS)
    keys = parse_table(kind.keys, table)
    meter = choose(table, "meter", meters)
    fields = {name: value for name, value in keys if value is not None}
    del fields["type"], fields["meter"]
    _check_meter(kind.fault, keys.meter, meter)
    if isinstance(keys, _InputKeys):
        dp_only = kind.fault is faults.LeakingEqualiser
        inputs = [name for name in meter.instruments if name in DPS or not dp_only]
        if keys.input not in inputs:
            raise BadKeyError(
                "input",
                f'{keys.meter} has no "{keys.input}" for this fault. {suggest(keys.input, inputs)}',
            )
    if isinstance(keys, _SwitchKeys):
        fields = {name: fields[name] for name in ("start", "end", "every")}
        fields |= _parse_switch(keys, meter, fluid)
    elif keys.size is not None:
        with at_key("size"):
            fields["size"] = _parse_size(keys.size, kind, meter, fields.get("input", ""), site)
    elif kind.needs_size:
        raise ValueError('"size" is missing. Add it.')
    keys.check_times()
    return PlannedFault(keys.meter, kind.fault(**fields))


def _check_meter(fault: type[faults.Fault], name: str, meter: MeterPlan) -> None:
    if issubclass(fault, flow_computer.ComputerFault) and meter.computer is None:
        raise BadKeyError("meter", f"{name} has no flow_computer. Add one.")
    if fault in (faults.CounterReset, faults.CounterDip) and meter.counter is None:
        raise BadKeyError("meter", f"{name} has no counter. Add one.")
    of_dp_meters = faults.BodyFault, faults.BlockedLine, flow_computer.KeyedDiameter
    if issubclass(fault, of_dp_meters) and meter.element is None:
        raise BadKeyError("meter", f"Only a DP meter can have this fault. {name} is not one.")


def _parse_switch(keys: _SwitchKeys, meter: MeterPlan, fluid: Fluid) -> dict[str, object]:
    if isinstance(keys, _BaseKeys):
        if keys.base(fluid.base) == fluid.base:
            raise ValueError(
                "These are the right ones. Give another base_pressure or base_temperature."
            )
        return {"base": keys.base(fluid.base)}
    if isinstance(keys, _StandardKeys):
        with at_key("standard"):
            check_standard(keys.standard, meter.element)
        return {"standard": keys.standard}
    if isinstance(keys, _CompositionKeys):
        check_is_gas(fluid)
        if keys.composition is not None:
            with at_key("composition"):
                return {"composition": parse_composition(keys.composition)}
    return {}


def _parse_size(written: object, kind: _Kind, meter: MeterPlan, measured: str, site: Site) -> float:
    if kind.fault is faults.ZeroShift:
        return site.quantity(written, meter.dimensions[measured], difference=True)
    if kind.fault is faults.WetGas:
        if not 0 <= (parameter := units.parse_quantity(written, units.NUMBER)) <= 0.35:
            raise ValueError("This is the Lockhart-Martinelli parameter. Use from 0 to 0.35.")
        return parameter
    if measured == "temperature" and kind.fault is faults.Bias:
        raise ValueError('A percentage of a temperature means nothing. Use type = "zero_shift".')
    return parse_share(written, *kind.limits)


def _check_fit(element: Element, its_faults: Iterable[faults.Fault]) -> None:
    ratio = element.restriction / element.pipe_diameter
    for fault in its_faults:
        if isinstance(fault, faults.Deposits):
            ratio /= 1 - fault.size
        elif isinstance(fault, faults.WrongDiameter):
            ratio *= max(1.0, (1 + fault.size) ** (1 if fault.diameter == "pipe" else -1))
        elif isinstance(fault, flow_computer.KeyedDiameter):
            ratio *= max(1.0, (1 + fault.size) ** (-1 if fault.diameter == "pipe" else 1))
    if ratio > LARGEST_RESTRICTION:
        raise BadKeyError("size", "The element would be wider than its pipe. Make this smaller.")
