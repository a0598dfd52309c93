"""Meters on a flow rig, by physics of their own, and the calibrate command."""

import math
import tomllib
from dataclasses import dataclass

import numpy as np

from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu.studies.calibration.run import calibrate, fit_certificate
from edge_mlu.studies.calibration.station_file import load_uncalibrated
from edge_mlu.studies.calibration.text import toml_lines
from edge_mlu.tables.options import TableOptions

DPS = ("dp", "dp_recovered", "dp_loss")
FLOWS = (12, 17, 24, 33, 45, 57, 70, 80)  # kg/s
PIPE, CONE = 0.15, 0.117
WATER = 'density = "998.2 kg/m3"\nviscosity = "1 cP"\nexpansibility = 1\n'
GAS = (
    'density = "40 kg/m3"\nviscosity = "0.1 cP"\npressure = "50 bara"\nisentropic_exponent = 1.3\n'
)


@dataclass
class Cone:
    """As it truly is. Its coefficient bends by a power law, which no polynomial fits exactly."""

    discharge: float = 0.81
    fall: float = 0.01  # of the coefficient, at a Reynolds number of 1e5
    loss_ratio: float = 0.57
    pipe: float = PIPE
    cone: float = CONE

    def dps(self, flow, density=998.2, viscosity=1e-3, pressure=math.inf, growth=1.0):
        """In kPa. The expansibility is that of ISO 5167-5, at an exponent of 1.3."""
        pipe, beta2 = self.pipe * growth, 1 - (self.cone / self.pipe) ** 2
        bend = self.fall * (4 * flow / (math.pi * pipe * viscosity) / 1e5) ** -0.5
        factor = (
            self.discharge * (1 - bend) * math.pi / 4 * pipe**2 * beta2 / math.sqrt(1 - beta2**2)
        )
        dp = 0.0
        for _ in range(12):
            expansibility = 1 - (0.649 + 0.696 * beta2**2) * dp / (1.3 * pressure)
            dp = (flow / factor / expansibility) ** 2 / (2 * density)
        loss = self.loss_ratio * (1 + bend / 2)
        return np.array([1, 1 - loss, loss]) * dp / 1e3


def cone_table(dps=DPS, fluid=WATER, diameters="0 %"):
    return f"""[meters.M]
type = "cone"
pipe_diameter = {{ value = "{PIPE} m", uncertainty = "{diameters}" }}
cone_diameter = {{ value = "{CONE} m", uncertainty = "{diameters}" }}
{fluid}""" + "".join(f'{dp} = {{ unit = "kPa", uncertainty = "0.1 %" }}\n' for dp in dps)


def cone_runs(cone=None, flows=FLOWS, dps=DPS, noise=3e-4, seed=1, **fluid):
    """A certificate's columns, by heading."""
    random = np.random.default_rng(seed)
    readings = np.array([(cone or Cone()).dps(flow, **fluid) for flow in flows])
    readings *= 1 + noise * random.standard_normal(readings.shape)
    columns = {"mass_flow [kg/s]": flows * (1 + noise * random.standard_normal(len(flows)))}
    return columns | {f"{dp} [kPa]": readings[:, DPS.index(dp)] for dp in dps}


def save(folder, table, columns):
    """A column that is one figure has it in every row."""
    count = len(next(iter(columns.values())))
    cells = [each if np.ndim(each) else [each] * count for each in columns.values()]
    rows = [
        [x if isinstance(x, str) else f"{x:.6g}" for x in row] for row in zip(*cells, strict=True)
    ]
    (folder / "station.toml").write_text(table)
    (folder / "certificate.csv").write_text("".join(",".join(r) + "\n" for r in [columns, *rows]))
    return folder / "station.toml", folder / "certificate.csv"


def calibrated(folder, table, columns, rig=0.003, of_dps=None):
    station, certificate = save(folder, table, columns)
    return calibrate(station, "M", certificate, rig, of_dps, TableOptions())


def lines_for(folder, table, columns, rig):
    """The lines alone, which is three times as quick."""
    station, path = save(folder, table, columns)
    return toml_lines(
        fit_certificate(load_uncalibrated(station, "M"), path, rig, None, TableOptions())[1]
    )


def scanner(text):
    """Gives the first scan of meter M, for any readings."""
    config = build_station(tomllib.loads(text))

    def scan(**readings):
        return Station(config).scan(0.0, {f"M.{n}": x for n, x in readings.items()}).meters["M"]

    return scan


def scan_cone(scan, readings, dps=DPS):
    return scan(**{dp: readings[DPS.index(dp)] for dp in dps})
