"""A real mosquitto on loopback, and a host that reads it through npm's sparkplug-payload."""

import asyncio
import getpass
import json
import socket
import subprocess
from contextlib import asynccontextmanager, contextmanager, suppress
from typing import NamedTuple

from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.live import eventually
from tests.support.peers import PEERS, require_node_package, require_program

NODE_ID = "edge-mlu/Plant/skid"


def table_for(port, **keys):
    table = {"broker": f"127.0.0.1:{port}", "group": "Plant", "node": "skid", "security": "none"}
    return {"sparkplug": {key: value for key, value in (table | keys).items() if value is not None}}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Codec:
    def __init__(self, process):
        self._process = process

    def _ask(self, line):
        print(line, file=self._process.stdin, flush=True)
        return self._process.stdout.readline()

    def decode(self, data):
        return json.loads(self._ask(data.hex()))

    def encode(self, *metrics):
        return bytes.fromhex(self._ask(json.dumps({"timestamp": 1, "metrics": metrics})))


@contextmanager
def npm_codec():
    command = [require_node_package("sparkplug-payload"), PEERS / "sparkplug.js"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as node:
        yield Codec(node)


class Mosquitto:
    """Anyone may use `port`. `guarded_port` is there if `start` is given settings for it."""

    def __init__(self, folder):
        self._program, self._folder = require_program("mosquitto"), folder
        self._process = None
        self.port = free_port()
        self.guarded_port = next(port for port in iter(free_port, 0) if port != self.port)

    @property
    def log(self):
        return (self._folder / "mosquitto.log").read_text()

    async def start(self, *guards):
        lines = [f"user {getpass.getuser()}", "per_listener_settings true", "log_type all"]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        lines += [f"listener {self.guarded_port} 127.0.0.1", *guards] if guards else []
        (self._folder / "mosquitto.conf").write_text("\n".join(lines) + "\n")
        with (self._folder / "mosquitto.log").open("w") as log:
            command = [self._program, "-c", self._folder / "mosquitto.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        await eventually(lambda: " running" in self.log or self._process.poll() is not None)
        assert self._process.poll() is None, self.log

    def kill(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()


class Message(NamedTuple):
    kind: str
    device: str | None
    qos: int
    payload: dict

    @property
    def metrics(self):
        return self.payload.get("metrics", [])

    @property
    def named(self):
        return {metric["name"]: metric for metric in self.metrics}

    @property
    def values(self):
        return {metric["name"]: metric["value"] for metric in self.metrics}


def quality_of(metric):
    assert metric["properties"]["Quality"]["type"] == "Int32"
    return metric["properties"]["Quality"]["value"]


class Host:
    """Keeps all that it has heard from nodes, over any number of connections."""

    def __init__(self, codec):
        self._codec, self._client = codec, None
        self._heard, self._decoded = [], []

    async def connect(self, port):
        self.close()
        subscribed = []
        client = self._client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.on_message = lambda _client, _data, message: self._hear(message)
        client.on_subscribe = lambda *_: subscribed.append(True)
        client.connect("127.0.0.1", port)
        client.subscribe("spBv1.0/#", qos=1)
        client.loop_start()
        await eventually(lambda: subscribed)

    def close(self):
        if self._client is not None:
            self._client.disconnect()
            self._client.loop_stop()

    def _hear(self, message):
        if "/STATE/" not in message.topic and "CMD/" not in message.topic:
            self._heard.append(message)

    @property
    def topics(self):
        return [message.topic for message in self._heard]

    def messages(self, kind=None, device=None):
        for message in self._heard[len(self._decoded) :]:
            _, _, found, _, *rest = message.topic.split("/")
            payload = self._codec.decode(message.payload)
            self._decoded.append(Message(found, rest[0] if rest else None, message.qos, payload))
        return [m for m in self._decoded if kind in (None, m.kind) and device in (None, m.device)]

    async def hears(self, kind, count=1, device=None):
        """The message that makes up that count."""
        await eventually(lambda: len(self.messages(kind, device)) >= count)
        return self.messages(kind, device)[count - 1]

    def send(self, topic, payload, retain=False):
        self._client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def say_state(self, online, timestamp):
        state = json.dumps({"online": online, "timestamp": timestamp})
        self.send("spBv1.0/STATE/scada", state, retain=True)

    def command(self, name="Node Control/Rebirth", value=True, topic="spBv1.0/Plant/NCMD/skid"):
        self.send(topic, self._codec.encode({"name": name, "type": "Boolean", "value": value}))


class Cable:
    """Between the node and the broker. While `is_dead` it drops every byte, and tells neither."""

    def __init__(self):
        self.port, self.is_dead, self.writers = 0, False, []

    def cut(self):
        while self.writers:
            self.writers.pop().transport.abort()


@asynccontextmanager
async def cable_to(port):
    cable = Cable()

    async def carry(reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                if not cable.is_dead:
                    writer.write(data)
        if not cable.is_dead:
            writer.close()

    async def join(reader, writer):
        cable.writers.append(writer)
        try:
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", port)
        except OSError:
            writer.close()
            return
        cable.writers.append(far_writer)
        await asyncio.gather(carry(reader, far_writer), carry(far_reader, writer))

    server = await asyncio.start_server(join, "127.0.0.1", 0)
    cable.port = server.sockets[0].getsockname()[1]
    try:
        yield cable
    finally:
        server.close()
        cable.cut()
        await asyncio.sleep(0)
