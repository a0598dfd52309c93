"""Stations with a store, run on a clock that the test steps."""

import asyncio
import csv
import io
import json
from contextlib import asynccontextmanager
from datetime import datetime

from edge_mlu.config.load import load_station
from edge_mlu.service.service import Service
from edge_mlu.store.reader import open_store
from edge_mlu.studies.records.export import Selection, export_lines
from tests.support.live import SteppedClock


def at(text):
    return datetime.fromisoformat(text).timestamp()


def steady(flow, **keys):
    """A meter that needs no device."""
    return {
        "type": "coriolis",
        "mass_flow": {"value": f"{flow} kg/s", "uncertainty": "0.1 %"},
        **keys,
    }


def save_station(folder, meters, tables=None, **settings):
    """Writes station.toml, which scans once a minute unless told otherwise."""
    tables = {"station": {"scan": "60 s", **settings}, "meters": meters, **(tables or {})}
    path = folder / "station.toml"
    path.write_text("".join(f"{name} = {inline(table)}\n" for name, table in tables.items()))
    return path


def inline(value):
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{json.dumps(key)} = {inline(item)}" for key, item in value.items())
            + " }"
        )
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    return json.dumps(value)


class Running:
    def __init__(self, path, first_scan, **options):
        self.clock = SteppedClock()
        self.clock.wall_offset = at(first_scan) - 0.25
        self.scans = []  # as published
        self.service = Service(
            load_station(path), on_scan=self.scans.append, clock=self.clock, **options
        )

    async def scan(self, count=1):
        """The meters' results at the last of them."""
        await self.clock.scan(count)
        return self.scans[-1].meters

    async def reload(self):
        """Returns why it was refused. If it was not, one more scan has run, on the old file."""
        reloading = asyncio.create_task(self.service.reload())
        while not reloading.done() and self.service._reload is None:
            await asyncio.sleep(0.005)
        if not reloading.done():
            await self.scan()
        await reloading
        return self.service.state.reload_problem


@asynccontextmanager
async def running(path, first_scan="2026-03-02T10:00Z", **options):
    run = Running(path, first_scan, **options)
    async with run.service:
        yield run


def exported(path, kind, *meters):
    """Rows of `export`, by heading less its unit, with numbers read."""
    config = load_station(path)
    with open_store(config) as store:
        text = "".join(export_lines(store, Selection([kind], meters), config))
    return [
        {
            name.partition(" [")[0]: float(cell) if cell and "[" in name else cell or None
            for name, cell in row.items()
        }
        for row in csv.DictReader(io.StringIO(text))
    ]


def logged(path, *meters):
    return [(row["kind"], row["name"]) for row in exported(path, "events", *meters)]
