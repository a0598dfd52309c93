"""Matches a station's inputs to the columns of a recording."""

from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from edge_mlu.config.idle_keys import idle_keys
from edge_mlu.config.load import StationConfig
from edge_mlu.config.normal_volume import is_liquid
from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.metrology.units.spelling import fraction_size
from edge_mlu.reports.wording import listed
from edge_mlu.tables.cells import quoted
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import Recording, open_recording
from edge_mlu.tables.stated_units import Expected

_MOST_NAMED = 10
_WINTER_AND_SUMMER = datetime(2026, 1, 1), datetime(2026, 7, 1)


def open_data(config: StationConfig, path: Path, options: RecordingOptions) -> Recording:
    """The recording of every input that `config` reads, each in the input's own unit."""
    wanted: dict[str, str] = {}
    expected: dict[str, list[Expected]] = {}
    for entry in config.read_inputs:
        wanted[entry.column] = f'To read {entry.key} from another, give it column = "...".'
        expected.setdefault(entry.column, []).append(
            Expected(entry.key, entry.unit, entry.dimension)
        )
    return open_recording(path, wanted, options, expected)


def review_data(
    config: StationConfig, recording: Recording, with_flow: Collection[str]
) -> list[str]:
    """Once it has been read: warnings of meters and inputs that it had nothing for.

    `with_flow` are the meters that had a flow in any row. Raises InputError if the replay is void.
    """
    _check_analyses(config, recording)
    unread, notes = set(recording.unread), []
    for name, meter in config.meters.items():
        columns = [quoted(e.column) for e in meter.inputs.values() if e.column in unread]
        cause = f"no row has a usable reading of {listed(columns)}" if columns else ""
        if name not in with_flow:
            notes.append(f"{name} has no flow in any row: {cause or 'its alarms say why'}.")
        elif cause:
            notes.append(f"{name} went without an input: {cause}.")
        notes += [
            f"{name}'s {key} is read, but does not change its flow: {why}."
            for key, why in idle_keys(meter)
            if key in meter.inputs
            and meter.inputs[key].is_read
            and is_liquid(meter.inputs, meter.fluid)
        ]
    for name, network in config.networks.items():
        if columns := [quoted(e.column) for e in network.inputs.values() if e.column in unread]:
            notes.append(
                f"{name} went without a flow: no row has a usable reading of {listed(columns)}."
            )
    is_void = len(unread) == len(recording.columns) or (config.meters and not with_flow)
    if unread and is_void:
        raise InputError(
            recording.name,
            " ".join(
                [
                    *notes[:_MOST_NAMED],
                    *(n.removeprefix(f"{recording.name}: ") for n in recording.notes()),
                ]
            ),
            "If the wrong columns were read, name them with --value-column or --quality-column.",
        )
    if len(notes) > _MOST_NAMED:
        notes[_MOST_NAMED:] = [f"So did {len(notes) - _MOST_NAMED:,} more lack a flow or an input."]
    zone = config.settings.zone
    if recording.took_utc and any(zone.utcoffset(day) for day in _WINTER_AND_SUMMER):
        notes.append(
            f"Its times state no zone, and were taken as UTC, though the station's is {zone}. "
            "Say which they are in with --timezone."
        )
    return [f"{recording.name}: {note}" for note in notes]


def _check_analyses(config: StationConfig, recording: Recording) -> None:
    """Components with no unit of their own are added up as they stand."""
    for name, meter in config.meters.items():
        stated = {
            fraction_size(written): written
            for entry in meter.inputs.values()
            if entry.dimension == units.FRACTION and not entry.unit
            if (written := recording.units.get(entry.column))
        }
        if len(stated.keys() - {None}) > 1:
            problem = f"The components of {name} are in {listed(map(quoted, stated.values()))}."
            raise InputError(recording.name, problem, "Give each its unit in the station file.")
