"""Names that users' programs depend on. Lines may be added to interface.txt, and never changed.

python -m tests.released.test_interface   adds the new ones
"""

from pathlib import Path

import typer

from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.cli.main import build_app
from edge_mlu.config.load import load_station
from edge_mlu.station.station import Station

HERE = Path(__file__).parent


def present_interface():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"command {name}"
        yield from (
            f"flag {name} {flag}" for p in command.params for flag in p.opts if flag.startswith("-")
        )
    for codes in (Status, Diagnosis, Alarm):
        yield from (f"{codes.__name__.lower()} {code.value} {code.name.lower()}" for code in codes)
    for tag in Station(load_station(HERE / "station.toml")).tags:
        yield f"tag {tag.node} [{tag.unit}] {tag.unit_id}:{tag.register} {tag.type} {tag.metric}"


def released():
    return (HERE / "interface.txt").read_text().splitlines()


def test_nothing_released_has_gone_or_moved():
    assert set(released()) - set(present_interface()) == set()


def test_everything_new_is_listed():
    assert set(present_interface()) - set(released()) == set()


if __name__ == "__main__":
    lines = dict.fromkeys([*released(), *present_interface()])
    (HERE / "interface.txt").write_text("\n".join(lines) + "\n")
