"""The keys of every JSON answer. Lines may be added to json_keys.txt, and never changed.

python -m tests.released.test_json_keys   adds the new ones
"""

import asyncio
import contextlib
import json
import tempfile
from pathlib import Path

import aiohttp
import pytest
from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from tests.support.live import floats
from tests.support.page import ODD_NAME, dp_reads_low, gas_station, pipe, station_with_page
from tests.support.stations import ROOT

LISTED = Path(__file__).with_name("json_keys.txt")
# Objects whose keys are the user's own names.
BY_NAME = {"streams", "nodes", "meters", "devices", "budget", "compositions", "transfer", "<name>s"}
BY_NAME |= {"costs", "leak_flows"}
BATTERY = "networks/battery_streams.csv --daily networks/battery_days.csv"
COMMANDS = (
    "reconcile networks/pipeline.csv --eliminate",
    "reconcile networks/phases.csv",
    "reconcile networks/gas_system.csv --compositions networks/gas_compositions.csv --eliminate",
    "reconcile networks/flash.csv --compositions networks/flash_fluids.csv --flash",
    "reconcile networks/daily_streams.csv --daily networks/daily.csv",
    f"reconcile {BATTERY} --each-period",
    "allocate networks/wells.csv",
    f"allocate {BATTERY}",
    f"allocate {BATTERY} --each-period --method pro-rata",
    "accuracy accuracy/three_meters.csv --horizon 400d --runs 50 --target S3=2.7",
)
OF_A_METER = ("meter", "marks", "days", "incidents", "events")


def paths_in(value, path, parent=""):
    if isinstance(value, list):
        for each in value:
            yield from paths_in(each, f"{path}[]")
    elif isinstance(value, dict):
        for key, each in value.items():
            step = "*" if parent in BY_NAME else key
            yield f"{path}.{step}"
            yield from paths_in(
                each, f"{path}.{step}", "<name>s" if parent == "compositions" else step
            )


def of_commands():
    with contextlib.chdir(ROOT / "examples"):
        for command in COMMANDS:
            words = [*command.split(), "--json"]
            done = CliRunner().invoke(build_app(), words, catch_exceptions=False)
            yield from paths_in(json.loads(done.stdout), f"{words[0]} ")


async def of_routes(folder):
    answers = []
    for part in ("gas", "network"):
        (folder / part).mkdir()
    async with gas_station(folder / "gas", dp_reads_low(start=100)) as station:
        await station.run(190)
        await station.until("incidents", lambda found: found["incidents"])
        await station.until("marks", lambda found: found["marks"], name="FT101", seconds=600)
        answers += [(r, await station.get(r, name="FT101", seconds=600)) for r in OF_A_METER]
        answers += [(r, await station.get(r, name="FT101")) for r in ("station", "trend")]
        async with aiohttp.request("GET", f"{station.url}healthz") as reply:
            answers.append(("healthz", await reply.json()))
    async with station_with_page(
        folder / "network", ["A", "B"], networks=pipe("A", "B")
    ) as station:
        station.unit.put(0, floats(11, 10))
        await station.until_network_alarm()
        for route in ("station", "network", "flowsheet", "trend"):
            answers.append((route, await station.get(route, name=ODD_NAME)))
    return {path for route, answer in answers for path in paths_in(answer, f"/{route} ")}


@pytest.fixture
def listed():
    return set(LISTED.read_text().splitlines())


def test_commands_give_the_listed_keys(listed):
    assert set(of_commands()) == {line for line in listed if not line.startswith("/")}


async def test_routes_give_the_listed_keys(listed, tmp_path):
    assert await of_routes(tmp_path) == {line for line in listed if line.startswith("/")}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        found = {*of_commands(), *asyncio.run(of_routes(Path(scratch)))}
    LISTED.write_text("\n".join(sorted(found.union(LISTED.read_text().splitlines()))) + "\n")
