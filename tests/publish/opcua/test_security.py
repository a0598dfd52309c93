"""The server as it is by default: signed, encrypted, and closed to all but its trust list."""

import shutil

import pytest
import pytest_asyncio
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import nodeid_from_binary, struct_from_binary

from edge_mlu.devices.opcua.issuing import application_uri, create_identity
from edge_mlu.errors import InputError
from tests.support.live import ANY_PORT, constant_station, publishing_of
from tests.support.node_opcua import run_node_client

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("station")
    config = constant_station("AB", {"opcua": ANY_PORT}, folder=folder)
    async with publishing_of(config) as out:
        out.url, out.pki = f"opc.tcp://127.0.0.1:{out.opcua[1]}", folder / "data" / "pki"
        await out.show({"A.flow": 3.25})
        yield out


async def secure_client(out, folder, *, trusted):
    certificate, key = folder / f"{folder.name}.der", folder / "key.pem"
    create_identity(certificate, key, "SCADA")
    if trusted:
        shutil.copy(certificate, out.pki / "trusted-clients")
    client = Client(out.url, timeout=30, watchdog_intervall=60)
    client.application_uri = application_uri()
    await client.set_security(SecurityPolicyBasic256Sha256, certificate, key)
    return client


async def test_it_offers_only_encrypted_endpoints_without_passwords(out):
    endpoints = await Client(out.url, timeout=30).connect_and_get_server_endpoints()
    assert {one.SecurityMode for one in endpoints} == {ua.MessageSecurityMode.SignAndEncrypt}
    logins = {token.TokenType for one in endpoints for token in one.UserIdentityTokens}
    assert logins == {ua.UserTokenType.Anonymous}


async def test_a_plain_text_client_that_skips_the_endpoint_list_is_refused(out):
    client = Client(out.url, timeout=30)
    await client.connect_sessionless()
    for request in (client.create_session, client.activate_session, client.get_namespace_array):
        with pytest.raises(ua.uaerrors.BadSecurityModeRejected):
            await request()
    await client.disconnect_sessionless()


@pytest.mark.parametrize("hook", ["_process_message", "processor"])
async def test_the_start_fails_if_asyncua_no_longer_calls_the_guard(tmp_path, monkeypatch, hook):
    async def renamed(self, seqhdr, body):
        typeid, header = nodeid_from_binary(body), struct_from_binary(ua.RequestHeader, body)
        return await UaProcessor._process_message(self, typeid, header, seqhdr, body)

    async def own_processor(self, header, body):
        if not hasattr(self, "renamed"):
            self.renamed = UaProcessor(self.iserver, self.transport, self.limits)
            self.renamed.set_policies(self.policies)
        return await self.renamed.process(header, body)

    if hook == "processor":
        monkeypatch.setattr(OPCUAProtocol, "_process_one_msg", own_processor)
    else:
        monkeypatch.setattr(UaProcessor, "process_message", renamed)
    with pytest.raises(InputError, match=r"cannot enforce its security.*plain text was served"):
        async with publishing_of(constant_station("A", {"opcua": ANY_PORT}, folder=tmp_path)):
            pass


async def test_an_untrusted_certificate_is_refused(out, tmp_path):
    with pytest.raises(ua.uaerrors.BadCertificateUntrusted):
        await (await secure_client(out, tmp_path, trusted=False)).connect()


async def test_a_trusted_client_reads_but_cannot_write_and_loses_access_with_its_trust(
    out, tmp_path
):
    async with await secure_client(out, tmp_path, trusted=True) as client:
        flow = client.get_node("ns=2;s=A.flow")
        assert await flow.read_value() == 3.25
        with pytest.raises(ua.uaerrors.BadNotWritable):
            await flow.write_value(1.0)
        (out.pki / "trusted-clients" / f"{tmp_path.name}.der").unlink()
        await out.configure(out.state.config)
        with pytest.raises(ua.uaerrors.BadCertificateUntrusted):
            await flow.read_value()


async def test_a_made_up_admin_login_is_refused_even_with_a_trusted_certificate(out, tmp_path):
    client = await secure_client(out, tmp_path, trusted=True)
    client.set_user("admin")
    client.set_password("made-up")
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await client.connect()


async def test_node_opcua_reads_once_its_rejected_certificate_is_moved(out, tmp_path):
    shutil.rmtree(out.pki / "rejected-clients", ignore_errors=True)
    refused = await run_node_client(out.url, tmp_path, "SignAndEncrypt")
    assert "BadCertificateUntrusted" in refused["error"]
    (rejected,) = (out.pki / "rejected-clients").iterdir()
    shutil.move(rejected, out.pki / "trusted-clients")
    result = await run_node_client(out.url, tmp_path, "SignAndEncrypt")
    assert (result["flow"], result["subscribed"], result["write"]) == (3.25, 3.25, "BadNotWritable")
