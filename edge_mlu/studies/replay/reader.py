"""Matches a station's inputs to the columns of a recording."""

from pathlib import Path

from edge_mlu.config.inputs import Input
from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError
from edge_mlu.metrology import units
from edge_mlu.tables.cells import quoted
from edge_mlu.tables.options import RecordingOptions
from edge_mlu.tables.recording import Recording, open_recording

# Historians write "inH2O" whatever its reference temperature, which moves it by up to 0.2 %.
_SAME_SIZE = 0.003


def open_data(config: StationConfig, path: Path, options: RecordingOptions) -> Recording:
    """The recording of every input that `config` reads."""
    wanted = {
        entry.column: f'To read {entry.key} from another, give it column = "...".'
        for entry in config.read_inputs
    }
    recording = open_recording(path, wanted, options)
    for entry in config.read_inputs:
        written = recording.units.get(entry.column, "")
        if written and entry.unit and _contradicts(written, entry):
            raise InputError(
                f"{recording.name}, column {quoted(entry.column)}",
                f'The file says {quoted(written)}, but {entry.key} has unit = "{entry.unit}".',
                "Mend whichever is wrong.",
            )
    return recording


def _contradicts(written: str, entry: Input) -> bool:
    """Only where it is plain: a description or a strange spelling says nothing."""
    usual = {name.casefold(): name for name in entry.dimension.examples}
    written = usual.get(written.replace(" ", "").casefold(), written)
    try:
        theirs, ours = (units.parse_unit(text, entry.dimension) for text in (written, entry.unit))
    except ValueError:
        return written == "%"
    # A bare "bar" or "kPa" is written for gauge and absolute pressure alike.
    says_which = theirs.gauge or written.rstrip(")").removesuffix("Pa").endswith(("a", "A"))
    return (
        abs(theirs.scale / ours.scale - 1) > _SAME_SIZE
        or theirs.offset != ours.offset
        or (says_which and theirs.gauge != ours.gauge)
    )
