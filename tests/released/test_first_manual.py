"""Every station file and command of the first manual (commit db7f6b8) still works.

first_manual.txt has its examples, and the `toml` and `sh` blocks of each page. It is never edited.
"""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from edge_mlu.config.load import load_station
from edge_mlu.station.preview import preview
from edge_mlu_sim.scenario.load import load_scenario
from tests.support.manual import on_free_ports, running, shell, wait_for

_PARTS = re.split(r"(?m)^==> (.*) <==\n", Path(__file__).with_name("first_manual.txt").read_text())
FILES = dict(zip(_PARTS[1::2], _PARTS[2::2], strict=True))
TOML = [name for name in FILES if name.endswith(".toml")]


@pytest.fixture
def tree(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("name", [name for name in TOML if "scenario" not in name])
def test_a_station_file_loads_and_gives_a_flow(tree, name):
    config = load_station(tree / name)
    assert config.meters
    for meter in config.meters:
        assert preview(config, meter).levels[0].result.flow_uncertainty > 0


@pytest.mark.parametrize("name", [name for name in TOML if "scenario" in name])
def test_a_scenario_loads(tree, name):
    assert load_scenario(tree / name).meters


@pytest.mark.parametrize("name", [name for name in FILES if name.endswith(".sh")])
def test_the_commands_of_a_page_run(tree, name):
    assert shell(FILES[name].replace("/tmp/", f"{tree}/"), tree).stdout


def test_the_commands_for_a_live_station_run(tmp_path):
    """Those of its `console` blocks: commission, run, reset, export, back up and restore."""
    saved = (
        FILES["edge_mlu/config/sample.toml"],
        FILES["simulators/edge_mlu_sim/scenarios/demo.toml"],
    )
    (station, scenario), ports = on_free_ports(saved)
    (tmp_path / "station.toml").write_text(station)
    (tmp_path / "demo.toml").write_text(scenario)
    data, http = tmp_path / "data", ports["9464"]
    with running(tmp_path, "simulate", "demo.toml"):
        with running(tmp_path, "run", "station.toml"):
            wait_for("edge_mlu_flow_kilograms_per_second", http)
            wait_for("edge_mlu_mass_kilograms_total", http)
            with closing(sqlite3.connect(f"file:{data}/store.db?mode=ro", uri=True)) as store:
                store.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
            said = shell(
                """
                edge-mlu check station.toml --live
                edge-mlu reset station.toml FT101 --reason "New plate, work order 4711"
                edge-mlu export station.toml > everything.csv
                edge-mlu export station.toml --only daily --since 2026-03-01 --until 2026-04-01 --output march.csv
                """,
                tmp_path,
            )
        assert "A reset of the baseline of FT101 is logged and has taken effect." in said.stdout
        assert "work order 4711" in (tmp_path / "everything.csv").read_text()
        assert (tmp_path / "march.csv").read_text().startswith("record,meter,number,time,")

        for file in data.glob("store.db*"):
            file.unlink()
        (tmp_path / "backup.db").rename(data / "store.db")
        with running(tmp_path, "run", "station.toml"):
            wait_for("edge_mlu_store_up 0", http)
            wait_for("edge_mlu_flow_kilograms_per_second", http)
            shell(
                """edge-mlu reset station.toml --accept-totals --reason "Restored Monday's backup" """,
                tmp_path,
            )
            wait_for("edge_mlu_mass_kilograms_total", http)
