"""What an OPC UA device holds, how it fails, and what is written back to it."""

import asyncio
import math

import pytest
import pytest_asyncio

from edge_mlu.config.sources import SUBSTITUTE
from edge_mlu_sim.devices.opcua_plc import Plc
from tests.support.live import eventually, polling_of, publishing_of, read_flows, station_of

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared():
    async with Plc() as plc:
        yield plc


@pytest_asyncio.fixture(loop_scope="module")
async def plc(shared):
    shared.latency = shared.read_limit = 0
    shared.writes.clear()
    shared.set_cable(True)
    await shared.put("a", 1.0)
    await shared.put("b", 2.0)
    return shared


def station_on(plc, sources="ab", *, scan="20 s", timeout="10 s", publish=None, own=(), **keys):
    device = {"protocol": "opcua", "address": plc.address, "security": "none", "timeout": timeout}
    device.update(own)
    sources = {
        name: {"device": "plc", "node": f"nsu=urn:plant;s={name}", **keys} for name in sources
    }
    return station_of({"plc": device}, sources, scan=scan, publish=publish)


@pytest.mark.parametrize(
    ("value", "held", "keys", "expected"),
    [
        (2.5, {"kind": "Float"}, {}, 2.5),
        (250, {"kind": "Int16"}, {"scale": 0.1}, 25),
        (True, {"kind": "Boolean"}, {}, 1),
        (12.0, {}, {"loop_range": [0, 50]}, 25),
        (2.5, {"status": "GoodOverload"}, {}, 2.5),
        (2.5, {"age": -3}, {}, 2.5),
        (2.5, {"age": -3600}, {"max_age": "2 h"}, 2.5),
        ([1.5, 2.5], {}, {"index": 1}, 2.5),
        (2**40, {"kind": "Int64"}, {"scale": 2**-38}, 4),
        (-32768, {"kind": "Int16"}, {"bit": 15}, 1),
        (2.5, {"status": "GoodClamped"}, {}, math.nan),
        (2.5, {"status": "GoodEdited"}, {}, math.nan),
        (2.5, {"limit": "high"}, {}, math.nan),
        (0.0, {"limit": "low"}, {}, math.nan),
        (2.5, {"limit": "constant"}, {}, math.nan),
        (2.5, {"age": -3600}, {}, math.nan),
        (0.0, {"age": -3600}, {}, math.nan),
        ([1.5, 2.5], {}, {"index": 2}, math.nan),
        (2.5, {}, {"index": 0}, math.nan),
        (2.5, {}, {"bit": 0}, math.nan),
        (2.5, {"age": 3600}, {"max_age": "none"}, 2.5),
        (2.5, {"age": 3600}, {"max_age": "2 h"}, 2.5),
        (0.0, {"age": 3600}, {}, 0),
        (2.5, {"age": 3600}, {}, math.nan),
        (0.0, {"age": 20}, {"max_age": "10 s"}, math.nan),
        (2.5, {"status": "UncertainLastUsableValue"}, {}, math.nan),
        (2.5, {"status": "BadSensorFailure"}, {}, math.nan),
        (math.inf, {}, {}, math.nan),
        (-32768, {"kind": "Int16"}, {}, math.nan),
        ("2.5", {"kind": "String"}, {}, math.nan),
        ([2.5], {}, {}, math.nan),
    ],
)
async def test_type_status_and_source_time_decide_a_reading(plc, value, held, keys, expected):
    await plc.put("a", value, **held)
    async with polling_of(station_on(plc, "a", **keys)) as polling:
        assert await read_flows(polling) == {"a": pytest.approx(expected, nan_ok=True)}
        assert polling.devices["plc"].up


async def test_an_overridden_value_is_no_reading_but_a_substitute(plc):
    await plc.put("a", 2.5, status="GoodLocalOverride", age=3600)
    async with polling_of(station_on(plc, "a")) as polling:
        expected = {"a.mass_flow": math.nan, f"a.mass_flow{SUBSTITUTE}": 2.5}
        assert await polling.read() == pytest.approx(expected, nan_ok=True)
        await plc.put("a", 3.0)
        assert await polling.read() == {"a.mass_flow": 3}


@pytest.mark.parametrize("state", ["Failed", "Suspended", "Test", "CommunicationFault"])
async def test_a_server_that_is_not_running_has_no_good_input(plc, state):
    async with polling_of(station_on(plc, "a")) as polling:
        await plc.set_state(state)
        reading, problem = (
            (await read_flows(polling))["a"],
            polling.devices["plc"].points[0].problem,
        )
        await plc.set_state("Running")
        assert (math.isnan(reading), state in problem) == (True, True)
        assert await read_flows(polling) == {"a": 1}


async def test_a_source_time_that_stands_still_ages_whatever_the_servers_clock_says(plc):
    await plc.put("a", 1.0, age=-9)
    async with polling_of(station_on(plc, "a", max_age="100 ms")) as polling:
        await asyncio.sleep(0.15)
        assert math.isnan((await read_flows(polling))["a"])


async def test_a_required_node_decides_for_its_input_or_for_the_device(plc):
    await plc.put("words", [0, 0x0100], "Int16")
    await plc.put("healthy", True, "Boolean")
    of_all = {"require": [{"node": "nsu=urn:plant;s=healthy", "equals": True}]}
    word = {"node": "nsu=urn:plant;s=words", "index": 1, "mask": 0x8001, "equals": 0}
    async with polling_of(station_on(plc, "a", own=of_all, require=[word])) as polling:
        for name, kind, good, bad, status in [
            ("words", "Int16", [-1, 2], [0, -32768], "Good"),
            ("words", "Int16", [0, 0], [0, 0], "BadSensorFailure"),
            ("healthy", "Boolean", True, False, "Good"),
        ]:
            await plc.put(name, bad, kind, status=status)
            assert math.isnan((await read_flows(polling))["a"])
            await plc.put(name, good, kind)
            assert await read_flows(polling) == {"a": 1}


async def test_a_heartbeat_node_that_stops_makes_every_input_bad(plc):
    await plc.put("beat", False, "Boolean")
    heartbeat = {"node": "nsu=urn:plant;s=beat", "max_age": "100 ms"}
    async with polling_of(station_on(plc, own={"heartbeat": heartbeat})) as polling:
        await asyncio.sleep(0.15)
        assert all(map(math.isnan, (await read_flows(polling)).values()))
        await plc.put("beat", True, "Boolean")
        assert await read_flows(polling) == {"a": 1, "b": 2}


@pytest.mark.parametrize("reconnects", [False, True])
async def test_a_namespace_that_moves_never_gives_another_nodes_value(plc, reconnects):
    async with polling_of(station_on(plc)) as polling:
        await plc.put("a", 666.0)
        await plc.move_namespace()
        await plc.put("a", 3.0)
        if reconnects:
            await plc.drop_connections()
            await asyncio.sleep(0.05)
        assert await read_flows(polling) == pytest.approx({"a": 3, "b": math.nan}, nan_ok=True)
        await plc.put("b", 4.0)
        assert await read_flows(polling) == {"a": 3, "b": 4}


async def test_an_unknown_namespace_makes_only_its_input_bad(plc):
    device = {"protocol": "opcua", "address": plc.address, "security": "none"}
    nodes = {"lost": "nsu=urn:nowhere;s=a", "b": "nsu=urn:plant;s=b"}
    sources = {name: {"device": "plc", "node": node} for name, node in nodes.items()}
    async with polling_of(station_of({"plc": device}, sources, scan="20 s")) as polling:
        assert await read_flows(polling) == pytest.approx({"lost": math.nan, "b": 2}, nan_ok=True)


async def test_reads_shrink_to_a_limit_that_the_server_does_not_publish(plc):
    for number, name in enumerate("abcdefg"):
        await plc.put(name, float(number))
    plc.read_limit = 3
    async with polling_of(station_on(plc, "abcdefg")) as polling:
        assert list((await read_flows(polling)).values()) == [0, 1, 2, 3, 4, 5, 6]


async def test_its_one_session_is_short_lived_and_closed_at_the_end(plc):
    async with polling_of(station_on(plc, scan="1 s")):
        assert plc.session_timeouts == [10]
    assert plc.session_timeouts == []


async def test_a_pulled_cable_is_bad_by_the_second_scan_and_comes_back(plc):
    async with polling_of(station_on(plc, scan="200 ms", timeout="500 ms")) as polling:
        device = polling.devices["plc"]
        await eventually(lambda: device.points[0].value == 1, step=polling.read)
        await polling.read()
        plc.set_cable(False)
        await plc.put("a", 5.0)
        await polling.read()
        for _ in range(4):
            assert math.isnan((await read_flows(polling))["a"])
        plc.set_cable(True)
        await eventually(lambda: device.points[0].value == 5, step=polling.read)


async def test_a_session_that_expired_between_two_scans_costs_no_reading(plc):
    async with polling_of(station_on(plc)) as polling:
        await plc.expire_sessions()
        await plc.put("a", 5.0)
        assert await read_flows(polling) == {"a": 5, "b": 2}


async def test_a_slow_link_keeps_its_session(plc):
    async with polling_of(station_on(plc)) as polling:
        plc.latency = 1.3
        for _ in range(2):
            assert await read_flows(polling) == {"a": 1, "b": 2}
        plc.latency = 0
        assert polling.devices["plc"].failed_polls == 0


def write_back(**tags):
    return {
        "write_back": [
            {"tag": f"a.{tag}", "device": "plc", "node": f"nsu=urn:plant;s={node}"}
            for node, tag in tags.items()
        ]
    }


async def test_write_back_takes_each_nodes_own_type_and_sends_no_time_or_status(plc):
    for name, kind in {"beat": "Boolean", "f": "Float", "i": "Int32", "u": "UInt16"}.items():
        await plc.put(name, 0, kind, writable=True)
    publish = write_back(beat="heartbeat", f="flow", i="mass_total", u="flow_snapshot")
    async with publishing_of(station_on(plc, "a", publish=publish)) as out:
        await out.polling.connect(20)
        await out.show({"a.flow": 3.25, "a.mass_total": 1234.6, "a.heartbeat": 7})
        await eventually(lambda: len(plc.writes) == 4)
        assert [(name, one.Value.Value, one.Value.VariantType.name) for name, one in plc.writes] == [
            ("f", 3.25, "Float"), ("i", 1235, "Int32"), ("u", 65535, "UInt16"), ("beat", True, "Boolean"),
        ]  # fmt: skip
        assert {(one.SourceTimestamp, one.ServerTimestamp) for _, one in plc.writes} == {
            (None, None)
        }


async def test_a_refused_write_stops_the_heartbeat_but_not_the_readings(plc):
    await plc.put("beat", 0, "UInt32", writable=True)
    publish = write_back(beat="heartbeat", b="flow")
    async with publishing_of(station_on(plc, "a", publish=publish)) as out:
        await out.polling.connect(20)
        await out.show({"a.flow": 3.25, "a.heartbeat": 7})
        await eventually(lambda: out.polling.devices["plc"].failed_writes == 1)
        assert "BadUserAccessDenied" in out.polling.devices["plc"].write_problem
        assert (plc.writes, await read_flows(out.polling)) == ([], {"a": 1})
