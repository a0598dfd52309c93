import io
import os
import re
import signal
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest
from rich.console import Console

from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.cli.demo_view import Frame, open_view
from edge_mlu.meters.results import MeterResult
from edge_mlu_sim.scenario.load import DEMO_STATION

FIGURES = re.compile(
    r"FT101 +true (\S+) kg/s +traditional (\S+) \+/-(\S+) % +reconciled (\S+) \+/-(\S+) %"
)
CAUGHT = MeterResult(
    flow=3.003,
    flow_uncertainty=0.55,
    flow_traditional=2.94,
    flow_traditional_uncertainty=0.64,
    status=Status.MAINTENANCE,
    diagnosis=Diagnosis.DP_TRANSMITTER,
    advice={Alarm.TRANSMITTER_FAULT: "Inspect [dp]."},
)


@pytest.fixture
def command(tmp_path_factory):
    """`edge-mlu demo`, with a port that is taken in place of each of its usual ones."""
    station = tmp_path_factory.mktemp("station") / "demo.toml"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f'listen = "127.0.0.1:{taken.getsockname()[1]}"'
        station.write_text(re.sub("listen = .*", listen, DEMO_STATION.read_text()))
        script = (
            "import pathlib, edge_mlu.cli.main, edge_mlu_sim.scenario.load as load;"
            f"load.DEMO_STATION = pathlib.Path({str(station)!r});"
            "edge_mlu.cli.main.main()"
        )
        yield [sys.executable, "-c", script, "demo"]


def test_the_demo_finds_free_ports_shows_the_true_flow_and_leaves_nothing_behind(command, tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as demo:
        try:
            printed = ""
            while not (figures := FIGURES.search(printed)):
                line = demo.stdout.readline()
                assert line, demo.stderr.read()
                printed += line
            metrics = (
                build_opener(ProxyHandler({}))
                .open(re.search(r"Prometheus +(\S+)", printed)[1])
                .read()
            )
            demo.send_signal(signal.SIGTERM)
            errors = demo.communicate(timeout=60)[1]
        finally:
            demo.kill()
    assert (demo.returncode, len(errors.splitlines())) == (0, 1), errors
    assert list(tmp_path.iterdir()) == []
    assert b'edge_mlu_network_imbalance_kilograms_per_second{network="HEADER"' in metrics
    assert b'edge_mlu_flow_kilograms_per_second{meter="FT101"}' in metrics
    assert re.search(
        r"OPC UA +opc.tcp://127.0.0.1:\d+ +node nsu=urn:edge-mlu;s=FT101.flow", printed
    )
    assert "dp transmitter reads 4 % low" in printed
    true, _, traditional_uncertainty, flow, uncertainty = map(float, figures.groups())
    assert flow == pytest.approx(true, rel=0.02)
    assert 0.4 < uncertainty < traditional_uncertainty


def test_a_terminal_shows_the_diagnosis_and_marks_a_figure_that_is_wrong():
    console = Console(
        file=io.StringIO(), force_terminal=True, force_interactive=True, color_system=None, width=80
    )
    with open_view(console) as show:
        show(
            Frame(
                30,
                3.0,
                {"FT101": CAUGHT, "FT201": MeterResult()},
                ("low",),
                "A fault plays.",
                {},
                {"FT101": 3.06},
            )
        )
    screen = " ".join(console.file.getvalue().split())
    assert "flow computer 3.0600 off by +2.00 % traditional" in screen
    assert "traditional 2.9400 +/-0.64 % unknown off by -2.00 % outside reconciled" in screen
    assert (
        "3.0030 +/-0.55 % unknown off by +0.10 % status maintenance unknown diagnosis dp_transmitter"
        in screen
    )
    assert "A fault plays. Advice on FT101: Inspect [dp]." in screen


def test_a_pipe_gets_a_line_a_scan_and_news_only_once(capsys):
    with open_view(Console(force_terminal=False)) as show:
        for time in (30, 31):
            show(Frame(time, 3.0, {"FT101": CAUGHT}, ("low",), f"A fault plays, {time}."))
    figures = "FT101  true 3.0000 kg/s  traditional 2.9400 +/-0.64 %  reconciled 3.0030 +/-0.55 %  maintenance, dp_transmitter"
    assert capsys.readouterr().out.splitlines() == [
        "A fault plays, 30.",
        f"  30 s  {figures}",
        "Advice on FT101: Inspect [dp].",
        f"  31 s  {figures}",
    ]
