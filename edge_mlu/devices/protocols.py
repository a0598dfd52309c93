"""The poller of each protocol."""

from edge_mlu.config.devices import Device, ModbusDevice, OpcUaDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.poller import Poller
from edge_mlu.loading import class_at

POLLERS: dict[type[Device], str] = {
    ModbusDevice: "edge_mlu.devices.modbus.poller:ModbusPoller",
    OpcUaDevice: "edge_mlu.devices.opcua.poller:OpcUaPoller",
}


def create_poller(config: StationConfig, name: str) -> Poller:
    """For the link of the device `name`. It opens nothing until it is run."""
    device = config.devices[name]
    poller: Poller = class_at(POLLERS[type(device)])(config, name, device)
    return poller
