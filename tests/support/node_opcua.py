"""Runs the node-opcua client and server in `tests/peers`."""

import asyncio
import json
import os
import socket
from contextlib import asynccontextmanager

from tests.support.peers import PEERS, require_node_package


async def _start(script, folder, *arguments):
    return await asyncio.create_subprocess_exec(
        require_node_package("node-opcua"), PEERS / script, folder, *arguments,
        stdin=asyncio.subprocess.PIPE, stdout=asyncio.subprocess.PIPE,
        env=os.environ | {"XDG_CONFIG_HOME": str(folder)},
    )  # fmt: skip


async def _result_of(process):
    async for line in process.stdout:
        if line.startswith(b"RESULT "):
            return json.loads(line.removeprefix(b"RESULT "))
    raise AssertionError("node-opcua gave no result")


async def run_node_client(url, folder, mode):
    """What it finds at meters "A" and "B", or its "error"."""
    process = await _start("client.js", folder, url, mode)
    result = await _result_of(process)
    await process.communicate(b"")
    return result


@asynccontextmanager
async def node_server(folder):
    """Gives its "url", and "trust", which takes the path of a client's certificate."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    process = await _start("server.js", folder, str(port))

    async def trust(path):
        process.stdin.write(f"{path}\n".encode())
        await _result_of(process)

    try:
        yield {"url": await _result_of(process), "trust": trust}
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()
