"""A whole station file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from edge_mlu.config import normal_volume
from edge_mlu.config.devices import PROTOCOLS, Device, parse_device
from edge_mlu.config.document import read_document
from edge_mlu.config.inputs import Input, InputContext
from edge_mlu.config.meter_tables import NOT_A_GAS, parse_meters
from edge_mlu.config.meters import MeterConfig
from edge_mlu.config.mistakes import Mistakes
from edge_mlu.config.networks import NetworkConfig, parse_networks
from edge_mlu.config.publish import Publish
from edge_mlu.config.settings import Settings
from edge_mlu.config.tables import Table, parse_table, parse_what_is_sound, word_among
from edge_mlu.metrology.units import NORMAL_CONDITIONS


@dataclass(frozen=True, slots=True)
class StationConfig:
    path: Path
    settings: Settings
    devices: Mapping[str, Device]
    meters: Mapping[str, MeterConfig]  # in the file's order
    publish: Publish
    networks: Mapping[str, NetworkConfig] = field(default_factory=dict)
    written: Mapping[str, Any] = field(default_factory=dict, compare=False)  # likes pasted in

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
    station: dict[str, Any] = {}
    devices: dict[str, Any] = {}
    meters: dict[str, Any] = {}
    networks: dict[str, Any] = {}
    publish: dict[str, Any] = {}


def load_station(path: Path) -> StationConfig:
    """Raises InputError, with the line, key and mend of every mistake in the file."""
    return read_document(path, lambda tables: build_station(tables, path))


def build_station(tables: dict[str, Any], path: Path = Path("station.toml")) -> StationConfig:
    """The same from tables already parsed; mistakes raise BadKeyError."""
    mistakes = Mistakes()
    found, mistaken = parse_what_is_sound(_Sections, tables, mistakes)
    sections = found or _Sections()
    settings, atmosphere = _parse_settings(sections.station, mistakes)
    devices = _parse_devices(sections.devices, mistakes)
    if mistaken & {"station", "devices", "meters"}:
        mistakes.raise_any()  # every input might seem mistaken for want of them
    context = InputContext(
        devices,
        atmosphere,
        normal_volume.ideal_normal_volume(settings.base),
        sections.devices.keys() - devices.keys(),
    )
    meters: dict[str, MeterConfig] = {}
    networks: dict[str, NetworkConfig] = {}
    written, publish = dict(tables), Publish()
    if sections.meters or not (sections.networks or "networks" in mistaken):
        with mistakes.under("meters") as of_meters:
            meters, written["meters"] = parse_meters(
                sections.meters, context, settings.base, of_meters
            )
    if len(meters) == len(sections.meters):
        with mistakes.at("networks"):
            networks = parse_networks(sections.networks, meters, context)
    with mistakes.at("publish"):
        publish = parse_table(Publish, sections.publish)
    if settings.normal_units:
        settings = _with_normal_volume(settings, meters, mistakes)
    mistakes.raise_any()
    return StationConfig(path, settings, devices, meters, publish, networks, written)


def _parse_settings(table: dict[str, Any], mistakes: Mistakes) -> tuple[Settings, float | None]:
    """Also the atmosphere. A mistaken one has a stand-in, or every gauge pressure would be too."""
    with mistakes.under("station") as own:
        found, mistaken = parse_what_is_sound(Settings, table, own)
    settings = found or Settings()
    if found is None or "atmospheric_pressure" in mistaken:
        return settings, NORMAL_CONDITIONS[0]
    return settings, settings.atmospheric_pressure


def _parse_devices(tables: dict[str, Any], mistakes: Mistakes) -> dict[str, Device]:
    devices = {}
    for name, table in tables.items():
        if isinstance(table, dict) and "protocol" in table:
            table = table | {"protocol": word_among(table["protocol"], PROTOCOLS)}
        with mistakes.at("devices", name):
            devices[name] = parse_device(table)
    return devices


def _with_normal_volume(
    settings: Settings, meters: Mapping[str, MeterConfig], mistakes: Mistakes
) -> Settings:
    inputs = {name: meter.inputs for name, meter in meters.items()}
    liquids = [name for name in inputs if normal_volume.is_liquid(inputs[name], meters[name].fluid)]
    if liquids and not normal_volume.is_normal(settings.base):
        mistakes.add(("station", *settings.normal_units[0]), NOT_A_GAS.format(liquids[0]))
    at_base = normal_volume.station_normal_volume(inputs.values(), settings.base)
    return settings.with_normal_volume(at_base)
