"""Calibrates one meter, and works out what its flow will then be worth."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from edge_mlu.alarms.codes import Status
from edge_mlu.config.load import StationConfig
from edge_mlu.config.meters import DpMeterConfig
from edge_mlu.metrology.instrument import COVERAGE_FACTOR
from edge_mlu.reports.wording import listed
from edge_mlu.station.preview import preview
from edge_mlu.studies.calibration.model.certificate import Certificate
from edge_mlu.studies.calibration.model.coefficient import Calibration
from edge_mlu.studies.calibration.model.dp_meter import calibrate_dp_meter
from edge_mlu.studies.calibration.model.head import calibrate_head, head_reading
from edge_mlu.studies.calibration.reader import read_certificate
from edge_mlu.studies.calibration.station_file import Uncalibrated, load_uncalibrated
from edge_mlu.studies.calibration.text import account, extent, toml_lines
from edge_mlu.tables.options import TableOptions


@dataclass(frozen=True, slots=True)
class Outcome:
    lines: str  # for the meter's table
    account: str
    warnings: list[str]


def calibrate(
    station_path: Path,
    name: str,
    certificate_path: Path,
    rig: float,
    of_dps: float | None,
    options: TableOptions,
) -> Outcome:
    """`rig` and `of_dps` are the uncertainties of the rig's flow and DPs, as shares at 95 %."""
    station = load_uncalibrated(station_path, name)
    certificate, calibration = fit_certificate(station, certificate_path, rig, of_dps, options)
    lines, absorbed = toml_lines(calibration), _absorbed_sizes(station)
    told = [*account(certificate, calibration), ""]
    told.append(f"The flow, with these lines: {_worth(station.with_lines(lines), name)}")
    if absorbed:
        told.append(
            f"With exact diameters too:   {_worth(station.with_lines(lines, absorbed), name)}"
        )
    notes = [*calibration.notes, *_advice(station, calibration, absorbed, rig)]
    return Outcome(lines, "\n".join(told), notes)


def fit_certificate(
    station: Uncalibrated, path: Path, rig: float, of_dps: float | None, options: TableOptions
) -> tuple[Certificate, Calibration]:
    meter, settings = station.meter, station.config.settings
    certificate, notes = read_certificate(path, meter, settings, options)
    if isinstance(meter, DpMeterConfig):
        calibration = calibrate_dp_meter(meter, settings, certificate, rig, of_dps)
    else:
        calibration = calibrate_head(meter, settings, certificate, rig, of_dps)
    return certificate, replace(calibration, notes=[*notes, *calibration.notes])


def _absorbed_sizes(station: Uncalibrated) -> list[str]:
    """The diameters whose errors are now in the coefficients, and are still stated."""
    meter = station.meter
    names = ["pipe_diameter"] * ("dp_loss" in meter.inputs)
    if isinstance(meter, DpMeterConfig):
        names = ["pipe_diameter", meter.size_key]
    return [
        name
        for name in names
        if not meter.inputs[name].is_read and meter.inputs[name].errors.persistent.at(1.0)
    ]


def _worth(config: StationConfig, name: str) -> str:
    try:
        levels = preview(config, name).levels
    except (ValueError, LookupError) as error:
        return f"unknown. {error}"
    parts = []
    for level in levels:
        result = level.result
        worth = f"± {result.flow_uncertainty:.2f} %"
        if math.isnan(result.flow_uncertainty) or not result.flow:
            worth = "unknown"
        elif result.status == Status.OUT_OF_SPEC:
            worth = "out_of_spec"
        parts.append(f"{worth} at {level.share * 100:.0f} %")
    return f"{', '.join(parts)} of full flow."


def _advice(
    station: Uncalibrated, calibration: Calibration, absorbed: list[str], rig: float
) -> Iterator[str]:
    meter = station.meter
    if constants := [each for each in calibration.coefficients if not each.curve]:
        yield (
            f"The uncertainty of {listed(each.name for each in constants)} holds only for "
            f"{extent(constants[0].axis)}. A constant raises no alarm outside that."
        )
    if absorbed:
        yield (
            f"The coefficients hold any error of {listed(absorbed)}, so the flow counts it twice. "
            'Keep the values, and give them uncertainty = "0 %".'
        )
    if not isinstance(meter, DpMeterConfig):
        entry = head_reading(meter)[1]
        if COVERAGE_FACTOR * entry.errors.persistent.relative > rig:
            yield (
                f"The uncertainty of {entry.name} is added to the meter factor's. It need now "
                "hold only what a rig cannot show: drift, and the effects of the site."
            )
    if station.old_keys:
        yield f"{meter.name} has an earlier calibration. First remove {listed(station.old_keys)}."
    if station.heirs:
        yield (
            f"These lines would pass to {listed(station.heirs)} through `like`, though they are "
            f"true of {meter.name} alone. Give each meter its own."
        )
