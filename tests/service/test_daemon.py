"""`edge-mlu run` as a process: systemd's protocol, SIGHUP, a disk that fills, and `reset`."""

import asyncio
import json
import resource
import signal
import socket
import sys
from contextlib import suppress
from tempfile import TemporaryDirectory

import aiohttp
import pytest
from prometheus_client.parser import text_string_to_metric_families

from edge_mlu.service.systemd import feed_watchdog
from tests.support.live import ANY_PORT, eventually
from tests.support.records import logged, save_station, steady
from tests.support.stations import edge_mlu

MASS, FLOW = "edge_mlu_mass_kilograms_total", "edge_mlu_flow_kilograms_per_second"


@pytest.fixture
def heard(monkeypatch):
    """Stands where systemd does, and returns all that it has been told."""
    messages = []

    def listen():
        with suppress(BlockingIOError):
            while True:
                messages.append(manager.recv(4096).decode())
        return messages

    with (
        TemporaryDirectory() as folder,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.bind(f"{folder}/notify")
        manager.setblocking(False)
        monkeypatch.setenv("NOTIFY_SOCKET", f"{folder}/notify")
        monkeypatch.setenv("WATCHDOG_USEC", "30000")
        yield listen


async def test_the_watchdog_is_fed_only_while_scans_go_on(heard):
    stalls = [False, False, True, True, True]
    with pytest.raises(IndexError):
        await feed_watchdog(lambda: stalls.pop(0))
    assert heard() == ["WATCHDOG=1"] * 2


async def metrics_when(address, condition):
    found = {}

    async def scrape():
        async with aiohttp.request("GET", f"http://{address}/metrics") as reply:
            families = text_string_to_metric_families(await reply.text())
        found.clear()
        found.update(
            {sample.name: sample.value for family in families for sample in family.samples}
        )

    await eventually(lambda: found and condition(found), step=scrape, seconds=60)
    return found


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
async def test_a_life_under_systemd(tmp_path, heard, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "60000000")
    publish = {"publish": {"http": ANY_PORT}}
    path = save_station(tmp_path, {"A": steady(1)}, publish, scan="200 ms", max_gap="1 h")
    log = tmp_path / "log"  # on the same full disk
    with log.open("w") as stderr:
        process = await asyncio.create_subprocess_exec(
            sys.executable, "-m", "edge_mlu", "run", path, stderr=stderr
        )
    try:
        await eventually(lambda: heard()[:2] == ["READY=1", "WATCHDOG=1"], seconds=90)
        address = json.loads(log.read_text().splitlines()[0])["http"]
        before = await metrics_when(address, lambda found: found.get(MASS))

        _, hard = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1, hard))
        full = await metrics_when(address, lambda found: not found["edge_mlu_store_up"])
        assert (MASS in full, full[FLOW]) == (False, pytest.approx(1))
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (hard, hard))

        path.write_text("[station")
        process.send_signal(signal.SIGHUP)
        await metrics_when(address, lambda found: found["edge_mlu_reload_failed"])
        save_station(tmp_path, {"A": steady(2)}, publish, scan="200 ms", max_gap="1 h")
        process.send_signal(signal.SIGHUP)
        after = await metrics_when(address, lambda found: MASS in found and found[FLOW] > 1.5)
        assert after[MASS] > before[MASS]
        assert after["edge_mlu_gap_time_seconds_total"] == after["edge_mlu_reload_failed"] == 0

        reset = await asyncio.to_thread(edge_mlu, "reset", path, "A")
        assert (reset.returncode, "has taken effect" in reset.stdout) == (0, True)
    finally:
        process.terminate()
        assert await process.wait() == 0
    statuses = [message for message in heard() if message.startswith("ST")]
    assert "Reload refused" in statuses[0]
    assert statuses[1:] == ["STATUS=Reloaded", "STOPPING=1"]
    assert logged(path)[-3:] == [("reset", "request"), ("reset", "baseline"), ("stop", "stop")]
