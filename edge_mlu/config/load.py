"""A whole station file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from edge_mlu.config.devices import Device, parse_device
from edge_mlu.config.document import read_document
from edge_mlu.config.inputs import Input, InputContext
from edge_mlu.config.meters import MeterConfig, parse_meters
from edge_mlu.config.networks import NetworkConfig, parse_networks
from edge_mlu.config.publish import Publish
from edge_mlu.config.settings import Settings
from edge_mlu.config.tables import Table, at_key, parse_table


@dataclass(frozen=True, slots=True)
class StationConfig:
    path: Path
    settings: Settings
    devices: Mapping[str, Device]
    meters: Mapping[str, MeterConfig]  # in the file's order
    publish: Publish
    networks: Mapping[str, NetworkConfig] = field(default_factory=dict)
    written: Mapping[str, Any] = field(default_factory=dict, compare=False)  # the file's tables

    @property
    def data_dir(self) -> Path:
        return self.path.parent / self.settings.data_dir

    @property
    def read_inputs(self) -> list[Input]:
        """Every input that a scan needs a reading of, from its `source` or its `column`."""
        owners: list[MeterConfig | NetworkConfig] = [*self.meters.values(), *self.networks.values()]
        by_key = {entry.key: entry for owner in owners for entry in owner.inputs.values()}
        return [entry for entry in by_key.values() if entry.is_read]

    def only(self, names: Collection[str]) -> "StationConfig":
        """The same station with just these meters and networks, which must include all they use."""
        return replace(
            self,
            meters={n: m for n, m in self.meters.items() if n in names},
            networks={n: network for n, network in self.networks.items() if n in names},
        )


class _Sections(Table):
    station: Settings = Settings()
    devices: dict[str, Any] = {}
    meters: dict[str, Any] = {}
    networks: dict[str, Any] = {}
    publish: Publish = Publish()


def load_station(path: Path) -> StationConfig:
    """Raises InputError, with the line, key and mend, for any mistake in the file."""
    return read_document(path, lambda tables: build_station(tables, path))


def build_station(tables: dict[str, Any], path: Path = Path("station.toml")) -> StationConfig:
    """The same from tables already parsed; mistakes raise BadKeyError."""
    sections = parse_table(_Sections, tables)
    devices = {}
    for name, table in sections.devices.items():
        with at_key("devices", name):
            devices[name] = parse_device(table)
    context = InputContext(devices, sections.station.atmospheric_pressure)
    meters = {}
    if sections.meters or not sections.networks:
        with at_key("meters"):
            meters = parse_meters(sections.meters, context)
    with at_key("networks"):
        networks = parse_networks(sections.networks, meters, context)
    return StationConfig(
        path, sections.station, devices, meters, sections.publish, networks, tables
    )
