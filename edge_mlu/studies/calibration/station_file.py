"""The station file before a calibration, when it may lack coefficients, and after one."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge_mlu.config.document import read_document
from edge_mlu.config.likeness import paste_likes
from edge_mlu.config.load import StationConfig, build_station
from edge_mlu.config.meter_rules import COEFFICIENTS
from edge_mlu.config.meters import SIZE_KEYS, DpMeterConfig, HeadMeterConfig
from edge_mlu.config.mistakes import Mistakes
from edge_mlu.config.tables import word_among
from edge_mlu.errors import InputError, suggest
from edge_mlu.reports.wording import listed
from edge_mlu.studies.calibration.model.conditions import Measuring
from edge_mlu.tables.cells import quoted

_CALIBRATED = (
    *COEFFICIENTS,
    "meter_factor",
    "calibration_uncertainty",
    "calibration_expansibility",
)
_STAND_IN = {"value": 1.0, "uncertainty": "100 %"}


@dataclass(frozen=True, slots=True)
class Uncalibrated:
    config: StationConfig
    meter: Measuring
    old_keys: list[str]  # of an earlier calibration
    heirs: list[str]  # the meters that are `like` it

    @property
    def table(self) -> dict[str, Any]:
        return dict(self.config.written["meters"][self.meter.name])

    def with_lines(self, lines: str, exact: Collection[str] = ()) -> StationConfig:
        """With `lines` in place of any earlier calibration, and no uncertainty in `exact`."""
        table = {key: value for key, value in self.table.items() if key not in _CALIBRATED}
        table |= {key: table[key] | {"uncertainty": "0 %"} for key in exact}
        meters = self.config.written["meters"] | {self.meter.name: table | tomllib.loads(lines)}
        return build_station({**self.config.written, "meters": meters}, self.config.path)


def load_uncalibrated(path: Path, name: str) -> Uncalibrated:
    config, tables = read_document(path, lambda tables: (_build(tables, path), tables))
    if name not in config.meters:
        raise InputError(
            str(path), f"There is no meter {quoted(name)}.", suggest(name, config.meters)
        )
    meter = config.meters[name]
    if not isinstance(meter, DpMeterConfig | HeadMeterConfig):
        problem = f"{name} is a {meter.type} group, which has no coefficients."
        raise InputError(str(path), problem, f"Calibrate {listed(meter.members)}, one at a time.")
    own = tables["meters"]
    heirs = [other for other in own if own[other].get("like") == name]
    return Uncalibrated(config, meter, [key for key in own[name] if key in _CALIBRATED], heirs)


def _build(tables: dict[str, Any], path: Path) -> StationConfig:
    """Any meter may be waiting for its certificate, so each gets stand-ins for what it lacks."""
    if not isinstance(meters := tables.get("meters"), dict):
        return build_station(tables, path)
    meters = dict(meters)
    for name, pasted in paste_likes(meters, Mistakes()).items():
        if isinstance(table := pasted.table, dict):
            lacking = []
            if table.keys() & {"dp_recovered", "dp_loss"} and table.keys().isdisjoint(
                COEFFICIENTS[1:]
            ):
                lacking.append("loss_coefficient")
            is_dp_meter = word_among(table.get("type"), SIZE_KEYS) in list(SIZE_KEYS)
            if is_dp_meter and "discharge_coefficient" not in table:
                lacking.append("discharge_coefficient")
            meters[name] = meters[name] | dict.fromkeys(lacking, _STAND_IN)
    return build_station(tables | {"meters": meters}, path)
