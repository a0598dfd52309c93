import csv
import signal
import socket
import struct
import subprocess
import sys
import time

import numpy as np
import pytest

from edge_mlu.cli.main import main
from edge_mlu_sim.scenario.load import DEMO_STATION, find_scenario


@pytest.fixture
def edge_mlu(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, and gives its exit status and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["edge-mlu", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, capsys.readouterr().err

    return run


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_replay_takes_a_recording_as_it_is(edge_mlu, tmp_path):
    assert edge_mlu("simulate", "demo", "--output", "skid.csv") == (
        0,
        "Wrote 241 rows to skid.csv\n",
    )
    assert edge_mlu("replay", DEMO_STATION, "skid.csv", "--output", "results.csv")[0] == 0
    recorded, results = table(tmp_path / "skid.csv"), table(tmp_path / "results.csv")
    assert [row["time"] for row in results] == [row["time"] for row in recorded]
    assert (recorded[0]["time"], recorded[-1]["time"]) == (
        "2026-01-01T00:00:00Z",
        "2026-01-01T00:04:00Z",
    )

    def column(rows, name):
        return np.array([float(row[f"FT101.{name}"]) for row in rows])

    computed = column(recorded, "flow_computer")
    traditional = column(results, "flow_traditional")
    assert computed[:90] == pytest.approx(traditional[:90], rel=1e-5)
    assert computed[90:] == pytest.approx(1.0215 * traditional[90:], rel=1e-3)  # its bore is wrong
    error = computed / column(recorded, "true_flow") - 1
    assert error[21:80].mean() - error[81:90].mean() == pytest.approx(-0.02, abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.toml"], "No such file"),
        (["demo", "--duration", "60"], '--duration: 60 has no unit. Write it like "60 s"'),
        (["demo", "--duration", "0 s"], "no time at all"),
        (["demo", "--output", "nowhere/out.csv"], "Cannot write it"),
        (["endless.toml", "--output", "out.csv"], "--duration"),
        (["endless.toml", "--output", "endless.toml", "--duration", "1 s"], "would overwrite"),
        (["endless.toml"], "no devices to serve"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(edge_mlu, tmp_path, arguments, words):
    text = """
        fluid.density = "800 kg/m3"
        flow.profile = [{ type = "stop" }]
        meters.M = { type = "coriolis", mass_flow = { unit = "kg/s" } }
    """
    (tmp_path / "endless.toml").write_text(text)
    status, errors = edge_mlu("simulate", *arguments)
    assert status == 2 and words in errors
    assert [file.read_text() for file in tmp_path.iterdir()] == [text]


def test_it_serves_where_it_says_until_ctrl_c(tmp_path):
    text = find_scenario("faults").read_text().replace(":5020", ":0")
    lines = [line for line in text.splitlines() if "plc" not in line]
    (tmp_path / "skid.toml").write_text("\n".join(lines))
    command = [sys.executable, "-m", "edge_mlu", "simulate", tmp_path / "skid.toml"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            host, port = process.stdout.readline().split()[-1].split(":")
            with socket.create_connection((host, int(port)), timeout=30) as link:
                link.sendall(struct.pack(">HHHBBHH", 1, 0, 6, 1, 3, 8, 2))
                assert struct.unpack(">f", link.recv(64)[9:])[0] == pytest.approx(30, rel=1e-3)
                process.send_signal(signal.SIGINT)
                assert process.wait(30) == 0
            assert process.stderr.read() == "Serving. Ctrl-C stops.\n"
        finally:
            process.kill()


def test_a_recording_that_is_stopped_leaves_no_file(tmp_path):
    arguments = "simulate", "demo", "--duration", "1 y", "--output", tmp_path / "out.csv"
    with subprocess.Popen([sys.executable, "-m", "edge_mlu", *arguments]) as process:
        try:
            while not any(path.stat().st_size for path in tmp_path.iterdir()):
                assert process.poll() is None
                time.sleep(0.05)
            process.terminate()
            assert process.wait(30) == 128 + signal.SIGTERM
        finally:
            process.kill()
    assert not list(tmp_path.iterdir())
