"""Three-DP orifice meters, their simulated recordings, and the replay command."""

import csv

from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from edge_mlu_sim.physics import Element, Fluid, Instrument, Meter

START = 1773482400  # 2026-03-14T10:00:00Z
FLOW = 3.0
DPS = ("dp", "dp_recovered", "dp_loss")


def meter_table(name):
    return f"""
[meters.{name}]
type = "orifice"
pipe_diameter = {{ value = "102.26 mm", uncertainty = "0.25 %" }}
bore_diameter = {{ value = "50.8 mm", uncertainty = "0.05 %" }}
density = {{ value = "36.304 kg/m3", uncertainty = "0.27 %" }}
expansibility = {{ value = 0.9914, uncertainty = "0.3 %" }}
discharge_coefficient = {{ value = 0.605, uncertainty = "0.5 %" }}
recovery_coefficient = {{ value = 1.162, uncertainty = "1.5 %" }}
loss_coefficient = {{ value = 0.17834, uncertainty = "1 %" }}
""" + "".join(f'{dp} = {{ unit = "Pa", uncertainty = "0.2 %", noise = "0.3 %" }}\n' for dp in DPS)


def save_station(folder, names=("FT1",), more=""):
    path = folder / "station.toml"
    path.write_text("".join(map(meter_table, names)) + more)
    return path


def save_recording(folder, rows, names=("FT1",), faults=()):
    """`rows` seconds of steady flow. The first meter has the `faults`."""
    element = Element("orifice", 0.10226, 0.0508, discharge_coefficient=0.605, loss_ratio=0.7355, expansibility=0.9914)  # fmt: skip
    dps = dict.fromkeys(DPS, Instrument(uncertainty=0.002, noise=0.003))
    meters = [Meter(name, dps, element, seed=7) for name in names]
    meters[0].faults.extend(faults)
    path = folder / "data.csv"
    with path.open("w") as file:
        print("time", *(f"{name}.{dp}" for name in names for dp in DPS), sep=",", file=file)
        for second in range(rows):
            readings = [meter.step(second, FLOW, Fluid(36.304)).values() for meter in meters]
            cells = (f"{value:.2f}" for values in readings for value in values)
            print(START + second, *cells, sep=",", file=file)
    return path


def run_replay(station, data, output, *flags):
    """Raises InputError for bad input."""
    arguments = ["replay", station, data, "--output", output, *flags]
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def read_output(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
