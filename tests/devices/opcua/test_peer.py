"""The station reads a node-opcua server, with security off and on."""

import math
import shutil

import pytest
import pytest_asyncio
from structlog.testing import capture_logs

from edge_mlu.errors import InputError
from tests.support.live import eventually, polling_of, publishing_of, read_flows, station_of
from tests.support.node_opcua import node_server

pytestmark = pytest.mark.asyncio(loop_scope="module")
OPEN = {"double": 1.5, "float": 2.5, "word": -3, "secret": math.nan}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def server(tmp_path_factory):
    async with node_server(tmp_path_factory.mktemp("plc")) as server:
        yield server


def station_on(url, folder, publish=None, **keys):
    device = {"protocol": "opcua", "address": url, "timeout": "20 s", **keys}
    sources = {
        name: {"device": "plc", "node": f"nsu=urn:plant;s={name}", "max_age": "1 h"}
        for name in OPEN
    }
    return station_of({"plc": device}, sources, scan="20 s", folder=folder, publish=publish)


async def outcome_of(config):
    async with polling_of(config) as polling:
        device = polling.devices["plc"]
        return await read_flows(polling) if device.up else device.problem


async def test_without_security_in_reads_of_two_nodes_and_without_using_up_its_sessions(
    server, tmp_path
):
    for _ in range(3):
        readings = await outcome_of(station_on(server["url"], tmp_path, security="none"))
        assert readings == pytest.approx(OPEN, nan_ok=True)


async def test_with_security_once_each_trusts_the_other(server, tmp_path, monkeypatch):
    config, pki = station_on(server["url"], tmp_path), tmp_path / "data" / "pki"
    assert "is not trusted" in await outcome_of(config)
    (rejected,) = (pki / "rejected-servers").iterdir()
    shutil.move(rejected, pki / "trusted-servers")
    assert "trust" in await outcome_of(config)
    await server["trust"](pki / "own" / "certificate.der")
    assert await outcome_of(config) == pytest.approx(OPEN, nan_ok=True)

    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfpass phrase\r\n  \r\n")
    login = station_on(server["url"], tmp_path, username="meter", password_file="password")
    assert await outcome_of(login) == OPEN | {"secret": 4.5}

    monkeypatch.setenv("PLC_PASSWORD", "wrong phrase")
    login = station_on(server["url"], tmp_path, username="meter", password_env="PLC_PASSWORD")
    with capture_logs() as logs:
        assert "BadUserAccessDenied" in await outcome_of(login)
    assert "link_down" in str(logs)
    assert "phrase" not in str(logs)


async def test_write_back_is_accepted_in_the_nodes_type(server, tmp_path):
    beat = {"tag": "word.heartbeat", "device": "plc", "node": "nsu=urn:plant;s=count"}
    config = station_on(server["url"], tmp_path, {"write_back": [beat]}, security="none")
    devices = {"plc": config.devices["plc"].model_dump(include={"protocol", "address", "security"})}
    watcher = station_of(devices, {"count": {"device": "plc", "node": beat["node"]}}, scan="20 s")
    async with publishing_of(config) as out, polling_of(watcher) as polling:
        await out.polling.connect(20)
        await out.show({"word.heartbeat": 41})
        await eventually(lambda: polling.devices["plc"].points[0].value == 41, step=polling.read)


@pytest.mark.parametrize("key", ["password_env", "password_file"])
async def test_a_missing_password_stops_the_start_and_is_not_repeated(tmp_path, key):
    keys = {"security": "none", "username": "meter", key: "typed-here-by-mistake"}
    with pytest.raises(InputError, match=key) as caught:
        await outcome_of(station_on("opc.tcp://127.0.0.1:4841", tmp_path, **keys))
    assert "by-mistake" not in str(caught.value)
