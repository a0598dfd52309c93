"""`edge-mlu calibrate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from edge_mlu.cli import flags
from edge_mlu.errors import InputError
from edge_mlu.tables.options import TableOptions

_WORST_RIG = 5.0  # %: no better than the worst element that was never calibrated


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    meter: Annotated[str, typer.Argument(help="The meter that was calibrated.")],
    certificate: Annotated[Path, typer.Argument(help="Its points: CSV, TSV or xlsx.")],
    rig_uncertainty: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help='Required. Of the rig\'s flow, at 95 %, like "0.3 %".'),
    ] = None,
    dp_uncertainty: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="Of the rig's DPs. Default: as the meter's own."),
    ] = None,
    quality_column: flags.QualityColumn = None,
    good_quality: flags.GoodQuality = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Turn a calibration certificate into the lines for a meter's table."""
    from edge_mlu.cli.progress import warn
    from edge_mlu.studies.calibration.run import calibrate

    mend = 'Give the certificate\'s figure for the reference flow, at 95 %, like "0.3 %".'
    if rig_uncertainty is None:
        raise InputError("--rig-uncertainty", "This is required: no point can show it.", mend)
    if not (rig := _share("--rig-uncertainty", rig_uncertainty)):
        raise InputError("--rig-uncertainty", "No rig is exact.", mend)
    of_dps = None if dp_uncertainty is None else _share("--dp-uncertainty", dp_uncertainty)
    options = TableOptions(encoding, decimal, sheet, good_quality, quality_column)
    outcome = calibrate(station, meter, certificate, rig, of_dps, options)
    print(outcome.account, file=sys.stderr)
    warn(*outcome.warnings)
    print(outcome.lines)


def _share(flag: str, written: str) -> float:
    from edge_mlu.metrology.units import split_quantity
    from edge_mlu.tables.cells import quoted

    try:
        number, unit = split_quantity(written.strip().removeprefix("±"))
    except ValueError:
        number, unit = 0.0, ""
    if unit != "%" or not 0 <= number <= _WORST_RIG:
        problem = f"{quoted(written)} is not a percentage from 0 to {_WORST_RIG:g}."
        raise InputError(flag, problem, 'Write it like "0.3 %".')
    return number / 100
