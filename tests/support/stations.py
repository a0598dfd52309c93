import subprocess
import sys
from pathlib import Path

from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station

ROOT = Path(__file__).parents[2]


def station_of(meters, **settings):
    return Station(build_station({"station": settings, "meters": meters}))


def scan_once(table, settings=None, **readings):
    """The first scan of a meter named M."""
    station = station_of({"M": table}, **(settings or {}))
    return station.scan(0.0, {f"M.{name}": value for name, value in readings.items()}).meters["M"]


def head(uncertainty, kind="ultrasonic", **more):
    return {"type": kind, "mass_flow": {"unit": "kg/s", "uncertainty": uncertainty}, **more}


def edge_mlu(*arguments):
    command = [sys.executable, "-m", "edge_mlu", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)
