"""A total, a check, a fluid and a protocol, each added as docs/architecture.md says, all work."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.stations import ROOT

NEW_FILES = {
    "meters/dp/checks/always.py": """
from edge_mlu.alarms.board import Condition
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.meters.dp.checks.check import Check

class CountingCheck(Check):
    name, scans = "counting", 0
    def in_flow(self, now, scan, nominal): self.scans += 1
    def report(self, outcome):
        outcome.conditions[Alarm.UNDETERMINED_FAULT] = Condition(Status.MAINTENANCE, str(self.scans))
    def save(self): return {"scans": self.scans}
    def restore(self, saved): self.scans = saved["scans"]
""",
    "metrology/fluids/ideal.py": """
from edge_mlu.metrology.fluids.model import FluidModel, Properties, Validity

class IdealAir(FluidModel):
    standard = "the gas law"
    def at(self, values, p, t): return Properties(p / (287.0 * t), 1.4, 1.0, -1 / t)
    def validity(self, values, p, t): return Validity(0.5, "")
    def standard_density(self, values, p, t): return p / (287.0 * t)
""",
    "devices/constant.py": """
from edge_mlu.devices.poller import Poller

class ConstantPoller(Poller):
    def __init__(self, config, name, settings): super().__init__(name)
    async def read(self, device, patience):
        for point in device.points:
            point.accept(float(device.settings.address), "float64")
    async def write(self, device, writes, patience): return "It is read-only."
    async def disconnect(self): pass
""",
}
# The file, what to find in it, and what to put before that.
EDITS = [
    (
        "meters/quantities.py",
        "CONVERSIONS = ",
        'QUANTITIES += (Quantity("water", "As water", "volume", TagAt(190, "water_total", ""), '
        'conversion=Conversion(TagAt(194, "water_flow", ""), lambda *_: Factor(1000.0, {}), "")),)\n',
    ),
    ("store/schema.py", "def version_of", 'MIGRATIONS += ["ALTER TABLE records ADD water REAL"]\n'),
    (
        "meters/dp/supervisor.py",
        "class Supervisor",
        "from edge_mlu.meters.dp.checks.always import CountingCheck\nCHECKS += (CountingCheck,)\n",
    ),
    (
        "metrology/fluids/registry.py",
        "def model_for",
        'from edge_mlu.metrology.fluids.ideal import IdealAir\nFLUID_MODELS["air"] = IdealAir\n',
    ),
    (
        "config/devices.py",
        "def parse_device",
        'class Constant(Device):\n    place_keys = ("node",)\n    timeout: Duration = 1.0\n'
        'PROTOCOLS["constant"] = Constant\n',
    ),
    (
        "devices/protocols.py",
        "def create_poller",
        "from edge_mlu.config.devices import Constant\n"
        'POLLERS[Constant] = "edge_mlu.devices.constant:ConstantPoller"\n',
    ),
]
STATION = """
[station]
scan = "10 min"
[devices.dial]
protocol = "constant"
address = "20.0"
[meters.M]
type = "orifice"
pipe_diameter = "100 mm"
bore_diameter = "50 mm"
discharge_coefficient = 0.6
equation_of_state = "air"
pressure = "28.7 bara"
temperature = "250 K"
dp = { device = "dial", node = "i=1", unit = "kPa", uncertainty = "0.2 %" }
"""
DRIVER = """
import asyncio, json, pathlib
from edge_mlu.publish.http.page.views import Views
from tests.support.records import running

async def main():
    for start in ("2026-03-02T10:00Z", "2026-03-02T12:00Z"):
        async with running(pathlib.Path("station.toml"), start) as run:
            await run.scan(8)
            state = run.service.state
            page = Views(state, state.config, state.tags).meter("M")
    pathlib.Path("page.json").write_text(json.dumps(page))

asyncio.run(main())
"""


def test_each_addition_reaches_every_output(tmp_path):
    tree = shutil.copytree(ROOT / "edge_mlu", tmp_path / "edge_mlu")
    for name, text in NEW_FILES.items():
        (tree / name).write_text(text)
    for name, anchor, addition in EDITS:
        text = (tree / name).read_text(encoding="utf-8")
        (tree / name).write_text(text.replace(anchor, addition + anchor, 1), encoding="utf-8")
    (tmp_path / "station.toml").write_text(STATION)
    (tmp_path / "in.csv").write_text("time,M.dp\n2026-03-02T10:00Z,20\n2026-03-02T11:00Z,20\n")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True
        )
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout.decode()

    python("-c", DRIVER)
    page = json.loads((tmp_path / "page.json").read_text())
    assert page["tags"]["density"] == pytest.approx(40)
    assert page["tags"]["water_total"] == pytest.approx(page["tags"]["mass_total"] / 1000)
    assert page["totals"][-1]["label"] == "As water"
    assert [(one["name"], one["advice"]) for one in page["alarms"]] == [
        ("undetermined_fault", "16")
    ]
    export = python("-m", "edge_mlu", "export", "station.toml", "--only", "hourly")
    hour = next(csv.DictReader(io.StringIO(export)))
    assert float(hour["water [m3]"]) == pytest.approx(float(hour["mass [kg]"]) / 1000)
    python("-m", "edge_mlu", "replay", "station.toml", "in.csv", "--output=o", "--report=o.html")
    assert "As water" in (tmp_path / "o.html").read_text(encoding="utf-8")
