"""Each template of `init`, through the commands that it tells its user to run."""

import csv
import shlex
import sys

import pytest

from edge_mlu.cli.commands.init import Template
from edge_mlu.cli.main import main
from edge_mlu.config.load import load_station
from edge_mlu_sim.scenario.load import load_scenario


@pytest.fixture
def edge_mlu(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["edge-mlu", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code or 0, "".join(capsys.readouterr())

    return run


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("template", Template)
def test_a_template_passes_check_and_replays_its_hour(template, edge_mlu, tmp_path):
    folder = tmp_path / "my run"
    status, printed = edge_mlu("init", folder, "--template", template)
    commands = [shlex.split(line)[1:] for line in printed.splitlines()[1:]]
    assert (status, [words[0] for words in commands]) == (0, ["check", "simulate", "replay"])
    for words in commands:
        # The report's plots take seconds, and have their own tests.
        status, printed = edge_mlu(*words[:5])
        assert status == 0 and "warning" not in printed.lower(), printed
    # A counter has no rate at its first reading.
    truths, results = (table(folder / name)[1:] for name in ("readings.csv", "tags.csv"))
    assert len(results) == 3600
    assert {(row["FT101.status"], row["FT101.alarms"]) for row in results[10:]} == {("ok", "0")}
    for column in (name for name in truths[0] if ".true_" in name):
        tag = column.replace("true_", "")
        inside = sum(
            abs(float(truth[column]) / float(row[tag]) - 1)
            <= float(row[f"{tag}_uncertainty"]) / 100
            for truth, row in zip(truths, results, strict=True)
        )
        assert inside >= 0.95 * len(results), tag


@pytest.mark.parametrize("template", Template)
def test_its_scenario_serves_what_a_template_reads(template, edge_mlu, tmp_path):
    edge_mlu("init", tmp_path, "--template", template)
    channels = load_scenario(tmp_path / "scenario.toml").channels
    served = {c.key: (c.place.device, c.place.address, c.unit_name) for c in channels}
    for entry in load_station(tmp_path / "station.toml").read_inputs:
        *place, unit = served[entry.column]
        assert place == [entry.source.device, entry.source.address]
        assert entry.unit in (unit, "pulses")


def test_a_scenario_in_the_way_leaves_no_station_behind(edge_mlu, tmp_path):
    (tmp_path / "scenario.toml").write_text("mine")
    status, printed = edge_mlu("init", tmp_path, "--template", "steam")
    assert status == 2 and "scenario.toml" in printed and "Nothing was written" in printed
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_unknown_template_is_refused_with_the_choices(edge_mlu, tmp_path):
    status, printed = edge_mlu("init", tmp_path / "new", "--template", "gas")
    assert status == 2 and "us-gas" in printed and not (tmp_path / "new").exists()
