"""Names that users' programs depend on. Lines may be added to interface.txt, and never changed.

python -m tests.released.test_interface   adds the new ones
"""

from enum import EnumType
from pathlib import Path
from types import SimpleNamespace
from typing import Literal, get_args, get_origin, get_type_hints

import typer

import edge_mlu_sim.scenario.load  # noqa: F401 - defines the scenario's tables
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.cli.main import build_app
from edge_mlu.config import counters, inputs, likeness, load, meters, networks, side_tables
from edge_mlu.config.devices import PROTOCOLS
from edge_mlu.config.load import load_station
from edge_mlu.config.publish import Publish
from edge_mlu.config.settings import Settings
from edge_mlu.config.sources import Source
from edge_mlu.config.tables import Table
from edge_mlu.devices.polling import Polling
from edge_mlu.metrology.fluids import components
from edge_mlu.publish.http.server import HttpServer
from edge_mlu.publish.state import BrokerHealth, LiveState
from edge_mlu.reports.incident_table import headings
from edge_mlu.station.station import Station
from edge_mlu.studies.records import export

HERE = Path(__file__).parent
# The tables of a station file that no other's fields lead to, by where they stand.
TABLES = [
    ("station", Settings),
    ("publish", Publish),
    *((f"devices({protocol})", table) for protocol, table in PROTOCOLS.items()),
    ("input", inputs._InputKeys),
    ("input", Source),
    ("meters.flow_computer", side_tables._FlowComputer),
    ("meters.wet_gas", side_tables._WetGas),
    ("networks", networks._NetworkKeys),
    ("networks.streams", networks._StreamKeys),
    ("file", load._Sections),
]


def parts_of(annotation):
    yield annotation
    for part in get_args(annotation):
        yield from parts_of(part)


def words_of(annotation):
    for part in parts_of(annotation):
        if get_origin(part) is Literal:
            yield from get_args(part)
        elif isinstance(part, EnumType):
            yield from (word.value for word in part)


def keys_in(table, place):
    """With the words that each may choose from, and the keys of the tables under it."""
    for name, field in table.model_fields.items():
        key = f"{place}.{field.alias or name}"
        yield f"key {key}"
        yield from (f"key {key} = {word}" for word in words_of(field.annotation))
        for part in parts_of(field.annotation):
            if not get_origin(part) and isinstance(part, type) and issubclass(part, Table):
                yield from keys_in(part, key)


def station_keys():
    for place, table in TABLES:
        yield from keys_in(table, place)
    yield from (f"key meters.{key}" for key in likeness.KEYS)
    yield from (f"key meters.counter.{key}" for key in counters._OWN_KEYS)
    for family, kinds in (
        ("dp", meters.SIZE_KEYS),
        ("head", meters.HEAD_TYPES),
        ("group", meters.GROUP_TYPES),
    ):
        for kind in kinds:
            options, its_inputs = meters.keys_of(kind)
            yield f"key meters({family}).type = {kind}"
            yield from keys_in(options, f"meters({family})")
            yield from (f"key meters({family}).{name}" for name in its_inputs)
    for key, words in (
        ("meters.fluid", meters.NAMED_FLUIDS),
        ("meters.equation_of_state", meters.FLUID_MODELS),
        ("meters.standard", meters.aga3.STANDARDS),
        ("meters.wet_gas.liquid", side_tables.LIQUIDS),
    ):
        yield from (f"key {key} = {word}" for word in words)


def tables_in(package, base=Table):
    for table in base.__subclasses__():
        if table.__module__.startswith(f"{package}."):
            yield table
        yield from tables_in(package, table)


def key_names(package):
    fields = (each for table in tables_in(package) for each in table.model_fields.items())
    return sorted({field.alias or name for name, field in fields})


def commands():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"command {name}"
        hints = get_type_hints(command.callback)
        for parameter in command.params:
            flags = [flag for flag in parameter.opts if flag.startswith("-")]
            yield from (f"flag {name} {flag}" for flag in flags)
            for word in words_of(hints.get(parameter.name)):
                yield f"choice {name} {parameter.opts[0]} {word}"


def served(station, config):
    """The routes, and the metrics that are no tag's, of a service that has every part."""
    state = LiveState(config, station.tags, Polling(), certificate_expiry=0.0)
    server = HttpServer("http", state, config)
    server.listener.close()
    paths = {resource.canonical for resource in server._runner.app.router.resources()}
    yield from (f"route {path}" for path in sorted(paths) if not path.startswith("/static/"))
    state.scan, state.broker = station.scan(0.0, {}), BrokerHealth(delivered_until=0.0)
    state.history = SimpleNamespace(disk_use=lambda: (0, 0))
    server._incidents._open = []
    of_tags = {tag.metric for tag in station.tags}
    for family in server._registry.collect():
        name = family.name + "_total" * (family.type == "counter")
        if name.startswith("edge_mlu_") and name not in of_tags:
            yield f"metric {name} {family.type}"


def columns(config):
    """With their places, since a program may count them."""
    header = {
        kind: next(export.export_lines(None, export.Selection([kind]), config)).strip().split(",")
        for kind in export._COLUMNS
    }
    header |= {k: headings(config.settings, k != "incidents") for k in export.INCIDENT_KINDS}
    for kind, names in header.items():
        yield from (f"column {kind} {place} {name}" for place, name in enumerate(names, 1))


def present_interface():
    config = load_station(HERE / "station.toml")
    station = Station(config)
    yield from commands()
    for codes in (Status, Diagnosis, Alarm):
        yield from (f"{codes.__name__.lower()} {code.value} {code.name.lower()}" for code in codes)
    for tag in station.tags:
        yield f"tag {tag.node} [{tag.unit}] {tag.unit_id}:{tag.register} {tag.type} {tag.metric}"
    yield from station_keys()
    yield from (f"component {name}" for name in components.NAMES)
    yield from (f"scenario-key {name}" for name in key_names("edge_mlu_sim"))
    yield from served(station, config)
    yield from columns(config)


def released():
    return (HERE / "interface.txt").read_text().splitlines()


def test_nothing_released_has_gone_or_moved():
    assert set(released()) - set(present_interface()) == set()


def test_everything_new_is_listed():
    assert set(present_interface()) - set(released()) == set()


def test_no_table_of_the_station_file_is_overlooked():
    listed = {line.split()[1].rpartition(".")[2] for line in station_keys()}
    assert set(key_names("edge_mlu")) - listed == set()


if __name__ == "__main__":
    lines = dict.fromkeys([*released(), *present_interface()])
    (HERE / "interface.txt").write_text("\n".join(lines) + "\n")
