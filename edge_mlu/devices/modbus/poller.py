"""Reads and writes the units on one Modbus link."""

from collections import defaultdict
from functools import partial

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.modbus.blocks import READ_FUNCTIONS, Read, plan_writes, share_out_sizes
from edge_mlu.devices.modbus.link import Link, RefusedError
from edge_mlu.devices.modbus.rivals import Rivals
from edge_mlu.devices.modbus.survey import describe_surroundings
from edge_mlu.devices.modbus.unit import Unit
from edge_mlu.devices.points import DeviceState, Write
from edge_mlu.devices.poller import Poller


class ModbusPoller(Poller):
    def __init__(self, config: StationConfig, name: str, settings: ModbusDevice) -> None:
        super().__init__((settings.endpoint, *(getattr(settings, k) for k in settings.link_keys)))
        self._link = Link(settings)
        self._units: dict[DeviceState, Unit] = {}
        self._rivals: dict[int | None, Rivals] = defaultdict(Rivals)
        self._polled: set[DeviceState] = set()  # in this round

    async def read(self, device: DeviceState, patience: float) -> None:
        unit = self._unit(device)
        if device in self._polled:
            self._polled.clear()
            for rivals in self._rivals.values():
                rivals.next_round()
        self._polled.add(device)
        if unit.blocks:
            await unit.poll(patience)
            return
        # It is only written to; any answer shows that it is there.
        place = device.targets[0]
        registers, size = place.registers(unit.settings), place.register_size(unit.settings)
        read = Read(READ_FUNCTIONS["holding"], size, registers.start, len(registers))
        await unit.probe(read, patience)

    async def write(self, device: DeviceState, writes: list[Write], patience: float) -> str:
        settings, refusal = self._unit(device).settings, ""
        for run in plan_writes(settings, writes):
            if run.is_heartbeat and refusal:
                continue
            try:
                for request, reply in run.requests(settings.write_function):
                    await self._link.request(settings, request, reply, len(reply), patience)
            except RefusedError as error:
                refusal = refusal or f"A write from register {run.start} on gets {error}."
        return refusal

    async def look_around(self, device: DeviceState) -> dict[str, list[str]]:
        unit = self._unit(device)
        ask = partial(unit.ask, patience=unit.settings.timeout)
        return await describe_surroundings(device.points, unit.settings, ask)

    def usual_wait(self, device: DeviceState) -> float:
        return self._link.reply_times.get(self._unit(device).settings.unit_id, 0.0)

    async def disconnect(self) -> None:
        self._link.close()

    def _unit(self, device: DeviceState) -> Unit:
        if not self._is_current(device):
            # A reload may have taken the device away in the middle of a round.
            self._units = {
                one: self._units[one] if self._is_current(one) else self._new_unit(one)
                for one in dict.fromkeys([*self.devices, device])
            }
            for rivals in self._rivals.values():
                self._share_out(rivals)
        return self._units[device]

    def _is_current(self, device: DeviceState) -> bool:
        return device in self._units and self._units[device].points is device.points

    def _new_unit(self, device: DeviceState) -> Unit:
        assert isinstance(device.settings, ModbusDevice)
        # On TCP the unit id is in the header, which a gateway may put on another unit's reply.
        rivals = self._rivals[None if self._link.numbers_requests else device.settings.unit_id]
        return Unit(device, self._link, rivals, partial(self._share_out, rivals))

    def _share_out(self, rivals: Rivals) -> None:
        units = [unit for unit in self._units.values() if unit.rivals is rivals]
        share_out_sizes(block for unit in units for block in unit.blocks)
