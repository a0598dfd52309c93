"""`[faults.X]` with a `device`: what goes wrong with a device or its link, and when."""

from collections.abc import Mapping
from math import inf
from typing import Annotated, Literal, NamedTuple, get_args

from edge_mlu.config.tables import BadKeyError, Delay, Duration, Table, parse_table
from edge_mlu_sim.physics.faults import Fault
from edge_mlu_sim.scenario.devices import Device, ModbusDevice
from edge_mlu_sim.scenario.values import choose, share

ReplyFault = Literal[
    "lost",
    "late",
    "repeated",  # it comes again, a little later
    "overtaken",  # it comes just after the next reply
    "split",  # it comes in pieces
    "short",
    "corrupt",
    "wrong_unit",
    "wrong_function",
    "noise",  # stray bytes come first
    "echo",  # the request comes first, as from a two-wire adapter
    "hang_up",  # the connection is closed after it
    "busy",
    "gateway_timeout",
]
NodeFault = Literal["overridden", "at_limit", "future_time", "old_time", "not_running"]


class DeviceFault(NamedTuple):
    device: str
    type: str
    schedule: Fault  # its size is the share of replies that are hit


class Timed(Table):
    type: str
    start: Delay = 0.0
    end: Duration = inf
    every: Duration = inf

    def check_times(self) -> None:
        if self.end <= self.start:
            raise BadKeyError("end", "This is not after the start. Count both from the scenario's.")
        if self.every < self.end - self.start:
            raise BadKeyError("every", "It would recur before it ends. Give an earlier end.")


class _NodeKeys(Timed):
    device: str


class _ReplyKeys(_NodeKeys):
    size: Annotated[float, share(0, 100)] = 1.0


def parse_device_fault(table: object, devices: Mapping[str, Device]) -> DeviceFault:
    is_modbus = isinstance(choose(table, "device", devices), ModbusDevice)
    choose(table, "type", dict.fromkeys(get_args(ReplyFault if is_modbus else NodeFault)))
    keys = parse_table(_ReplyKeys if is_modbus else _NodeKeys, table)
    keys.check_times()
    size = keys.size if isinstance(keys, _ReplyKeys) else 1.0
    schedule = Fault(size=size, start=keys.start, end=keys.end, every=keys.every)
    return DeviceFault(keys.device, keys.type, schedule)
