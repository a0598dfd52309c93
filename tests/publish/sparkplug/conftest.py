import pytest

from edge_mlu.publish.sparkplug import connection, node, publisher, session
from tests.support.sparkplug import Host, Mosquitto, npm_codec


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """Short where they only cost time, and long where a loaded machine might outlast them."""
    monkeypatch.setattr(node, "_TURN_SECONDS", 0.005)
    monkeypatch.setattr(node, "_FIRST_RETRY_SECONDS", 0.02)
    monkeypatch.setattr(node, "_LAST_RETRY_SECONDS", 0.1)
    monkeypatch.setattr(session, "_BIRTH_GAP_SECONDS", 0.0)
    monkeypatch.setattr(session, "_STORE_PATIENCE_SECONDS", 30.0)
    monkeypatch.setattr(connection, "_LEAVE_SECONDS", 20.0)
    monkeypatch.setattr(publisher, "_STOP_SECONDS", 30.0)


@pytest.fixture(scope="session")
def codec():
    with npm_codec() as found:
        yield found


@pytest.fixture
async def broker(tmp_path):
    mosquitto = Mosquitto(tmp_path)
    try:
        await mosquitto.start()
        yield mosquitto
    finally:
        mosquitto.kill()


@pytest.fixture
async def host(codec, broker):
    subscriber = Host(codec)
    await subscriber.connect(broker.port)
    yield subscriber
    subscriber.close()
