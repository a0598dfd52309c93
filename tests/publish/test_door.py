"""`allow`, and idle connections, on each of the three servers."""

import asyncio
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress

import pytest
import pytest_asyncio
from asyncua import Client

from edge_mlu.publish import door
from tests.support.live import ANY_PORT, constant_station, publishing_of

pytestmark = pytest.mark.asyncio(loop_scope="module")
SERVERS = ["modbus", "opcua", "http"]
REQUESTS = {
    "modbus": bytes.fromhex("0001 0000 0006 01 03 0014 0001"),
    "http": b"HEAD /healthz HTTP/1.1\r\nHost: skid\r\n\r\n",
}


def station(**keys):
    publish = dict.fromkeys(SERVERS, ANY_PORT | keys)
    publish["opcua"] = publish["opcua"] | {"security": "none"}
    return constant_station("A", publish)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def out():
    async with publishing_of(station()) as out:
        yield out


@asynccontextmanager
async def client_of(out, server):
    """Gives `is_served()`, which asks on one and the same connection."""
    host, port = getattr(out, server)
    if server == "opcua":
        client = Client(f"opc.tcp://{host}:{port}", timeout=30, watchdog_intervall=600)
        with suppress(ConnectionError):
            await client.connect()
        ask, close = client.get_namespace_array, client.disconnect_socket
    else:
        reader, writer = await asyncio.open_connection(host, port)

        async def ask():
            writer.write(REQUESTS[server])
            return await reader.read(4096)

        close = writer.close

    async def is_served():
        with suppress(Exception):
            return bool(await ask())
        return False

    try:
        yield is_served
    finally:
        close()


@pytest.mark.parametrize("server", SERVERS)
async def test_only_allowed_clients_are_served_and_a_reload_applies_that(out, server):
    await out.configure(station(allow=["127.0.0.0/30"]))
    async with client_of(out, server) as before:
        assert await before()
        await out.configure(station(allow=["127.0.0.2"]))
        async with client_of(out, server) as after:
            assert not await before() and not await after()


@pytest.mark.parametrize("server", SERVERS)
async def test_silent_connections_neither_push_out_nor_lock_out_a_working_client(out, server):
    await out.configure(station(max_connections=8))
    async with client_of(out, server) as old, AsyncExitStack() as stack:
        assert await old()
        for _ in range(40):
            _, writer = await asyncio.open_connection(*getattr(out, server))
            stack.enter_context(closing(writer))
        async with client_of(out, server) as new:
            assert await new() and await old()


@pytest.mark.parametrize("server", SERVERS)
async def test_a_connection_that_worked_and_was_left_open_gives_way(out, server, monkeypatch):
    await out.configure(station(allow=["127.0.0.2"]))  # which closes any that are left
    await out.configure(station(max_connections=2))
    monkeypatch.setattr(door, "_IDLE_SECONDS", 0)
    async with client_of(out, server) as working, client_of(out, server) as leaked:
        assert await leaked() and await working()
        async with client_of(out, server) as new:
            assert [await new(), await working(), await leaked()] == [True, True, False]
