import csv
import re
import subprocess
import sys

import pytest

from tests.support.stations import edge_mlu


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    directory = tmp_path_factory.mktemp("init") / "skid"
    assert edge_mlu("init", directory).returncode == 0
    return directory / "station.toml"


def test_init_never_overwrites(station):
    before = station.read_text()
    done = edge_mlu("init", station.parent)
    assert (done.returncode, station.read_text()) == (2, before)
    assert "Nothing was written" in done.stderr


def test_check_prints_a_budget_that_adds_up_at_three_flows(station):
    done = edge_mlu("check", station)
    assert done.returncode == 0
    rows = re.findall(r"(?m)^\s+([a-z_ ]+?)\s+([\d.]+) %\s+([\d.]+) %\s+([\d.]+) %", done.stdout)
    table = {label: [float(x) for x in figures] for label, *figures in rows}
    reconciled, traditional = table.pop("reconciled"), table.pop("traditional")
    for level in range(3):
        assert sum(row[level] ** 2 for row in table.values()) ** 0.5 == pytest.approx(
            reconciled[level], abs=0.015
        )
    assert reconciled[2] < traditional[2]
    assert "cut-off hides up to" in done.stdout
    assert "warning" not in done.stdout


def test_check_warns_of_a_constant_expansibility():
    assert "expansibility is constant" in edge_mlu("check", "examples/papers/station.toml").stdout


def test_a_mistake_exits_2_without_a_traceback(station, tmp_path):
    bad = tmp_path / "bad.toml"
    bad.write_text(station.read_text().replace("50.8 mm", "50.8 m"))
    done = edge_mlu("check", bad)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.fullmatch(
        r"error: .*bad.toml, line \d+: meters.FT101.bore_diameter: .*\n", done.stderr
    )


def test_tags_lists_every_register_and_node(station):
    lines = edge_mlu("tags", station).stdout.splitlines()
    assert lines[0] == "tag,unit,unit_id,register,type,node,description"
    tags = {row["tag"]: row for row in csv.DictReader(lines)}
    assert tags["FT101.flow"]["node"] == "nsu=urn:edge-mlu;s=FT101.flow"
    assert (tags["FT101.mass_total"]["type"], tags["FT101.mass_total"]["unit"]) == ("float64", "kg")


def test_help_imports_no_numerical_or_protocol_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "edge_mlu", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {
        "numpy",
        "scipy",
        "filterpy",
        "fluids",
        "pint",
        "pydantic",
        "matplotlib",
        "pymodbus",
        "asyncua",
        "aiohttp",
        "prometheus_client",
    }
