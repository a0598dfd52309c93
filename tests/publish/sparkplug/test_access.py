"""TLS, passwords, and mistakes in `[publish.sparkplug]`."""

import subprocess
import sys
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from structlog.testing import capture_logs

from edge_mlu.config.load import load_station
from edge_mlu.errors import InputError
from tests.support.live import constant_station, eventually, publishing_of
from tests.support.peers import require_program
from tests.support.records import running, save_station, steady
from tests.support.sparkplug import table_for
from tests.support.stations import ROOT

SECRET = "hunter2-ß"


def make_certificate(folder, name, address="127.0.0.1"):
    """Signed by itself, so that it is its own authority."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    day = timedelta(1)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address(address))]), False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / f"{name}.pem").write_bytes(certificate.public_bytes(pem))
    (folder / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )


@pytest.fixture
def guard(tmp_path, broker, host):
    async def restart(*lines, address="127.0.0.1"):
        make_certificate(tmp_path, "broker", address)
        broker.kill()
        await broker.start(
            f"certfile {tmp_path}/broker.pem", f"keyfile {tmp_path}/broker.key", *lines
        )
        await host.connect(broker.port)

    return restart


def station_at(folder, port, **keys):
    (folder / "data").mkdir(exist_ok=True)
    return constant_station("A", table_for(port, security=None, **keys), folder=folder)


async def problem_of(config):
    with capture_logs() as logs:
        async with publishing_of(config) as out:
            await out.show({})
            await eventually(lambda: out.state.broker.failures)
            assert not out.state.broker.is_connected
    return next(line["problem"] for line in logs if line["event"] == "sparkplug_offline")


async def test_by_default_nothing_goes_to_a_plain_or_unproven_broker(tmp_path, broker, host, guard):
    await guard("allow_anonymous true", address="127.0.0.2")
    make_certificate(tmp_path, "other")
    assert "speaks TLS" in await problem_of(station_at(tmp_path, broker.port))
    for ca_file, why in ((None, "signed"), ("other.pem", "signed"), ("broker.pem", "mismatch")):
        problem = await problem_of(station_at(tmp_path, broker.guarded_port, ca_file=ca_file))
        assert "its certificate is refused" in problem
        assert why in problem
    assert not host.messages()


async def test_a_client_certificate_admits_the_node(tmp_path, broker, host, guard):
    make_certificate(tmp_path, "node")
    await guard("allow_anonymous true", "require_certificate true", f"cafile {tmp_path}/node.pem")
    assert await problem_of(station_at(tmp_path, broker.guarded_port, ca_file="broker.pem"))
    keys = {"ca_file": "broker.pem", "certificate": "node.pem", "private_key": "node.key"}
    async with publishing_of(station_at(tmp_path, broker.guarded_port, **keys)) as out:
        await out.show({"A.flow": 1.0})
        assert (await host.hears("DBIRTH")).values["flow"] == 1


async def test_a_password_is_read_again_at_a_reload_and_kept_nowhere(tmp_path, broker, host, guard):
    users = tmp_path / "users"
    subprocess.run(
        [require_program("mosquitto_passwd"), "-c", "-b", users, "edge", SECRET], check=True
    )
    await guard(f"password_file {users}")
    (tmp_path / "secret").write_text("hunter2-wrong\n")
    keys = {
        "security": None,
        "ca_file": "broker.pem",
        "username": "edge",
        "password_file": "secret",
    }
    path = save_station(
        tmp_path, {"A": steady(1)}, {"publish": table_for(broker.guarded_port, **keys)}
    )
    with capture_logs() as logs:
        async with running(path) as run:
            await run.scan()
            await eventually(lambda: run.service.state.broker.failures > 2)
            (tmp_path / "secret").write_text(f"{SECRET}\n")
            assert await run.reload() == ""
            await run.scan()
            await host.hears("DBIRTH")
            kept = [
                logs,
                run.service._recorder.books.setup,
                run.service._publishing._publishers["sparkplug"]._plan,
            ]
    refusals = [line["problem"] for line in logs if line["event"] == "sparkplug_offline"]
    assert refusals[0].startswith("The broker refused the connection: not authorized.")
    assert "hunter2" not in repr(kept)


async def test_a_damaged_file_lets_a_start_go_on_but_not_a_reload(tmp_path, broker, host, guard):
    await guard("allow_anonymous true")
    authority = tmp_path / "ca.pem"
    config = station_at(tmp_path, broker.guarded_port, ca_file="ca.pem")
    with pytest.raises(InputError, match="ca_file: Cannot read the file"):
        await problem_of(config)
    authority.write_text("damaged")
    async with publishing_of(config) as out:
        await out.show({})
        await eventually(lambda: out.state.broker.failures)
        authority.write_bytes((tmp_path / "broker.pem").read_bytes())
        await host.hears("DBIRTH")
        authority.write_text("damaged again")
        with pytest.raises(InputError, match="ca_file: Cannot use the file"):
            await out.configure(config)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"group": "a/b"}, "sparkplug.group: Use 1 to 128 printable characters, with no /"),
        ({"node": "#"}, "sparkplug.node: Use 1 to 128"),
        ({"primary_host": ""}, "sparkplug.primary_host: Use 1 to 128"),
        ({"group": None}, '"group" is missing'),
        ({"broker": "mqtt://edge:hunter2@127.0.0.1"}, "sparkplug.broker: This is no address"),
        ({"broker": ":1883"}, "sparkplug.broker: Give the host"),
        ({"password": "hunter2"}, "sparkplug.password: A password does not belong here"),
        ({"username": "edge"}, 'A login is "username" with either'),
        ({"ca_file": "ca.pem"}, 'sparkplug.ca_file: With security = "none"'),
        ({"security": "tls", "certificate": "a.pem"}, "go together"),
        ({"keep_alive": "1 h"}, "sparkplug.keep_alive: This is out of range"),
        ({"back_fill": "1 s"}, "sparkplug.back_fill: This is out of range"),
    ],
)
def test_a_mistake_names_its_key(tmp_path, keys, expected):
    with pytest.raises(InputError) as error:
        load_station(save_station(tmp_path, {"A": steady(1)}, {"publish": table_for(1883, **keys)}))
    assert expected in str(error.value)
    assert "hunter2" not in str(error.value)


def test_a_station_without_it_loads_none_of_its_libraries(tmp_path):
    path = save_station(
        tmp_path, {"A": steady(1)}, {"publish": {"http": {"listen": "127.0.0.1:0"}}}
    )
    script = (
        "import asyncio, sys; from tests.support.stepped_service import main\n"
        "asyncio.run(main(sys.argv[1], '2026-03-02T10:00Z'))\n"
        "assert not {'paho', 'google.protobuf'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, path], cwd=ROOT, input=b"", check=True)
