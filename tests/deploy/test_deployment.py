"""The deployment files, as far as they can be tried without a container engine or systemd."""

import asyncio
import json
import os
import platform
import re
import sys
import tomllib
from pathlib import Path
from subprocess import run

import pytest
import typer
import yaml

from edge_mlu import __version__
from edge_mlu.alarms.codes import Status
from edge_mlu.cli.main import build_app
from edge_mlu.config.load import build_station
from edge_mlu.service.service import Service
from edge_mlu_sim.scenario.load import build_scenario
from edge_mlu_sim.simulator import Simulator
from tests.support.live import SteppedClock
from tests.support.peers import require_program
from tests.support.stations import ROOT

DEPLOY = ROOT / "deploy"
DOCKERFILE = (ROOT / "Dockerfile").read_text()
PROGRAMS = Path(sys.executable).parent


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="no hadolint")
def test_the_dockerfile_passes_hadolint():
    result = run([PROGRAMS / "hadolint", ROOT / "Dockerfile"], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (0, "")


def test_all_that_the_dockerfile_copies_exists_and_is_let_in():
    allowed = re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    copied = " ".join(re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.MULTILINE)).split()
    assert sorted(copied) == sorted(allowed)
    assert all((ROOT / name).exists() for name in copied)


def test_the_image_s_lock_has_aga8_on_every_processor():
    [script] = re.findall(r"sed -i '(.*)' runtime.lock", DOCKERFILE)
    lock = run(["sed", script, ROOT / "requirements/runtime.lock"], capture_output=True, text=True)
    assert re.search(r"^pyaga8==[\d.]+ \\\n +--hash", lock.stdout, re.MULTILINE)


def test_systemd_finds_nothing_to_say_of_the_unit(tmp_path):
    analyze, unit = require_program("systemd-analyze"), tmp_path / "edge-mlu.service"
    unit.write_text(
        (DEPLOY / "systemd" / unit.name).read_text().replace("/opt/edge-mlu/bin", str(PROGRAMS))
    )
    result = run([analyze, "verify", unit], capture_output=True, text=True)
    # It exits with 0 on an unknown key.
    assert (
        result.returncode,
        [line for line in result.stderr.splitlines() if "edge-mlu" in line],
    ) == (0, [])


def test_every_way_to_deploy_expects_its_store_and_the_unit_names_no_usb_driver():
    unit = (DEPLOY / "systemd" / "edge-mlu.service").read_text()
    _, stateful_set = yaml.safe_load_all((DEPLOY / "kubernetes" / "station.yaml").read_text())
    commands = [
        re.search(r"^ExecStart=\S+ (.*)", unit, re.MULTILINE)[1].split(),
        json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1]),
        stateful_set["spec"]["template"]["spec"]["containers"][0]["args"],
    ]
    program = typer.main.get_command(build_app())
    for name, *arguments in commands:
        assert program.commands[name].make_context(name, arguments).params["expect_store"]
    allowed = set(re.findall(r"^DeviceAllow=char-(\w+)", unit, re.MULTILINE))
    assert {"188", "166"} <= allowed  # Linux's fixed numbers for ttyUSB and ttyACM


def test_compose_mounts_what_exists_and_opens_only_loopback():
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    for service in compose["services"].values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        for source in (mount.partition(":")[0] for mount in service["volumes"]):
            assert source in compose["volumes"] or (DEPLOY / source).is_dir()
    scrapes = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
    assert "edge-mlu:9464" in str(scrapes)


def test_the_pod_runs_this_release_as_the_image_s_user_on_its_volume():
    _, stateful_set = yaml.safe_load_all((DEPLOY / "kubernetes" / "station.yaml").read_text())
    pod = stateful_set["spec"]["template"]["spec"]
    [container] = pod["containers"]
    mounts = {mount["name"]: mount["mountPath"] for mount in container["volumeMounts"]}
    assert container["image"].endswith(f":{__version__}")
    assert "USER {runAsUser}:{runAsGroup}\n".format(**pod["securityContext"]) in DOCKERFILE
    assert f"VOLUME {mounts['records']}\n" in DOCKERFILE
    assert f'"{mounts["station"]}/station.toml"' in DOCKERFILE


async def health_check(port):
    program, *arguments = json.loads(re.search(r"HEALTHCHECK[^[]*(\[.*\])", DOCKERFILE)[1])
    environment = os.environ | {"EDGE_MLU_HEALTH_URL": f"http://127.0.0.1:{port}/healthz"}
    checked = await asyncio.to_thread(
        run, [PROGRAMS / program, *arguments], env=environment, capture_output=True
    )
    return checked.returncode


async def test_the_compose_station_reads_its_simulator_and_passes_the_health_check(tmp_path):
    def on_loopback(name):
        text = (DEPLOY / "compose" / name).read_text()
        return tomllib.loads(re.sub(r"0\.0\.0\.0:\d+", "127.0.0.1:0", text))

    tables, clock, scans = on_loopback("station.toml"), SteppedClock(), []
    tables["station"] |= {"data_dir": str(tmp_path), "scan": "20 s"}
    async with Simulator(build_scenario(on_loopback("scenario.toml"))) as simulator:
        for name, device in tables["devices"].items():
            device |= {"address": simulator.devices[name].address, "timeout": "20 s"}
        async with Service(build_station(tables), on_scan=scans.append, clock=clock) as service:
            await clock.scan(3)
            port = service.addresses["http"][1]
            assert await health_check(port) == 0
            clock.now += 600  # and no scan
            assert await health_check(port) == 1
    results = scans[-1].meters.values()
    assert [result.status for result in results] == [Status.OK] * 3
    assert [result.flow for result in results] == pytest.approx([35] * 3, rel=0.1)
