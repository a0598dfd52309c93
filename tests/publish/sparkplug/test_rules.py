"""What Sparkplug B 3.0 asks of an edge node, as mosquitto and npm's codec see it."""

import math
import re

import pytest

from edge_mlu.publish.sparkplug.cursor import Cursor, write_cursor
from edge_mlu.publish.sparkplug.payloads import encode_death
from tests.support.live import SCAN_TIME, constant_station, eventually, publishing_of
from tests.support.records import at, running, save_station, steady
from tests.support.sparkplug import NODE_ID, cable_to, quality_of, table_for

STAMP = SCAN_TIME * 1000


@pytest.fixture
def station(tmp_path, broker):
    (tmp_path / "data").mkdir()

    def build(names="AB", port=broker.port, settings=None, **keys):
        return constant_station(names, table_for(port, **keys), folder=tmp_path, **settings or {})

    return build


def kinds(host):
    return [message.kind for message in host.messages()]


def published(broker):
    """The QoS, retain flag and type of all that the broker has had from the node."""
    return re.findall(
        rf"PUBLISH from {NODE_ID} \(d0, q(\d), r(\d), m\d+, '.*?/.*?/(\w+)", broker.log
    )


async def test_1_topics_keep_a_user_s_names_as_text(station, host):
    names = ["A", "a/b+#", "a%2Fb+#", "Düse 1"]
    async with publishing_of(station(names, node=None, settings={"name": "Pad #7"})) as out:
        await out.show({})
        await host.hears("DBIRTH", 4)
    devices = ["A", "a%2Fb%2B%23", "a%252Fb%2B%23", "Düse 1"]
    assert host.topics[:5] == [
        "spBv1.0/Plant/NBIRTH/Pad %237",
        *(f"spBv1.0/Plant/DBIRTH/Pad %237/{device}" for device in devices),
    ]


async def test_2_the_session_is_clean_and_its_will_is_ndeath(station, broker, host):
    async with cable_to(broker.port) as cable, publishing_of(station(port=cable.port)) as out:
        await out.show({})
        await host.hears("DBIRTH", 2)
        cable.cut()
        death = await host.hears("NDEATH")
    assert f"as {NODE_ID} (p2, c1, k30)" in broker.log
    assert re.search(
        r"Will message .* \(r0, q1\)\.\n\d+: \tspBv1.0/Plant/NDEATH/skid\n", broker.log
    )
    metric = {"name": "bdSeq", "type": "Int64", "value": 0, "timestamp": STAMP}
    assert (death.qos, death.payload) == (1, {"timestamp": STAMP, "metrics": [metric]})


def test_2_zeros_are_written_out():
    written = "0880d095ffbc3112120a0562645365711880d095ffbc3120045800"
    assert encode_death(1_700_000_000, 0).hex() == written


async def test_3_bdseq_rises_at_every_connect_and_wraps(station, broker, host, tmp_path):
    write_cursor(tmp_path / "data", Cursor(next_bd_seq=254))
    async with cable_to(broker.port) as cable:
        async with publishing_of(station(port=cable.port)) as out:
            await out.show({})
            for count in (1, 2):
                await host.hears("NBIRTH", count)
                cable.cut()
            await host.hears("NBIRTH", 3)
        async with publishing_of(station(port=cable.port)) as out:
            await out.show({})
            await host.hears("NBIRTH", 4)
        await host.hears("NDEATH", 4)
    for kind in ("NBIRTH", "NDEATH"):
        assert [message.values["bdSeq"] for message in host.messages(kind)] == [254, 255, 0, 1]


async def test_4_it_listens_for_commands_before_its_birth(station, broker, host):
    async with publishing_of(station()) as out:
        await out.show({})
        await host.hears("NBIRTH")
    before_birth = broker.log.partition("/NBIRTH/")[0]
    assert "\tspBv1.0/Plant/NCMD/skid (QoS 1)" in before_birth


async def test_5_it_follows_the_primary_host(station, broker, host):
    def receipts():
        return broker.log.count(f"Sending UNSUBACK to {NODE_ID}")

    host.say_state(False, 1000)
    async with publishing_of(station(primary_host="scada")) as out:
        await out.show({})
        await eventually(receipts)
        host.say_state(True, 999)
        for nonsense in (b"ONLINE", b"[]", b'{"online": 1, "timestamp": 2000}', b"[" * 9999):
            host.send("spBv1.0/STATE/scada", nonsense)
        assert (out.state.broker.is_connected, out.state.broker.is_online) == (True, False)
        assert not host.messages()
        host.say_state(True, 2000)
        await host.hears("DBIRTH", 2)
        host.say_state(False, 1999)
        host.command()
        await host.hears("DBIRTH", 4)
        assert "NDEATH" not in kinds(host)

        before = receipts()
        host.say_state(False, 2000)  # a host's will has the time of its birth
        assert (await host.hears("NDEATH")).values == {"bdSeq": 0}
        await eventually(lambda: broker.log.count(f" as {NODE_ID} ") == 2 and receipts() > before)
        assert f"Received DISCONNECT from {NODE_ID}" in broker.log
        assert kinds(host)[-1] == "NDEATH"
        host.say_state(True, 3000)
        assert (await host.hears("NBIRTH", 3)).values["bdSeq"] == 1


async def test_6_births_come_first_and_list_every_metric(station, host):
    async with publishing_of(station(settings={"units": {"mass_flow": "t/h"}})) as out:
        await out.show({"A.flow": 36.0, "A.status": 2, "A.alarms": 2**31 + 1})
        await host.hears("NBIRTH")
        await out.show({"A.flow": 37.0})
        await host.hears("DDATA")
        fields = {tag.field for tag in out.state.tags}
    assert kinds(host)[:4] == ["NBIRTH", "DBIRTH", "DBIRTH", "DDATA"]
    node, birth = host.messages()[:2]
    assert node.values == {"bdSeq": 0, "Node Control/Rebirth": False}
    assert [(m["type"], "alias" in m) for m in node.metrics] == [
        ("Int64", False),
        ("Boolean", False),
    ]
    assert {name for name in birth.named if "/" not in name} == fields
    assert all(m["timestamp"] == STAMP and m["type"] and "value" in m for m in birth.metrics)
    assert [birth.values[name] for name in ("flow", "status", "alarms")] == [36, 2, 2**31 + 1]
    assert birth.named["flow"]["properties"]["engUnit"] == {"type": "String", "value": "t/h"}


async def test_6_only_a_reload_that_changes_the_tags_needs_new_births(station, host):
    async with publishing_of(station()) as out:
        await out.show({})
        await host.hears("DBIRTH", 2)
        await out.configure(station(back_fill="1 d"))
        await out.show({"A.flow": 1.0})
        await host.hears("DDATA")
        await out.configure(station("CA"))
        await out.show({"A.flow": 2.0})
        assert (await host.hears("DBIRTH", 2, "A")).values["flow"] == 2
        await out.configure(station("CA", settings={"units": {"mass_flow": "t/h"}}))
        await out.show({"A.flow": 7.2})
        birth = await host.hears("DBIRTH", 3, "A")
    assert (birth.values["flow"], birth.named["flow"]["properties"]["engUnit"]["value"]) == (
        7.2,
        "t/h",
    )
    assert [(message.kind, message.device) for message in host.messages()[3:8]] == [
        *(("DDATA", "A"), ("DDEATH", "B"), ("NBIRTH", None), ("DBIRTH", "C"), ("DBIRTH", "A"))
    ]


async def test_7_one_seq_runs_through_all_at_qos_0(station, broker, host):
    names = [f"M{number}" for number in range(20)]
    async with publishing_of(station(names)) as out:
        await out.show({})
        await host.hears("NBIRTH")
        for scan in range(1, 14):
            await out.show({f"{name}.flow": float(scan) for name in names})
        await host.hears("DDATA", 260)
        host.command()
        await host.hears("DBIRTH", 40)
    numbers = [message.payload["seq"] for message in host.messages() if message.kind != "NDEATH"]
    assert numbers == [*range(256), *range(25), *range(21)]
    assert {flags[:2] for flags in published(broker) if flags[2] != "NDEATH"} == {("0", "0")}


async def test_8_only_changes_are_sent_stamped_and_in_order(tmp_path, broker, host):
    path = save_station(tmp_path, {"A": steady(1)}, {"publish": table_for(broker.port)}, scan="1 s")
    async with running(path, "2026-03-02T10:00:10Z") as run:
        await run.scan()
        await host.hears("DBIRTH")
        await run.scan(5)
        await host.hears("DDATA", 5)
    shown = host.messages("DBIRTH")[0].values
    for second, message in enumerate(host.messages("DDATA"), 11):
        stamp = at(f"2026-03-02T10:00:{second}Z") * 1000
        assert {metric["timestamp"] for metric in message.metrics} == {stamp}
        assert stamp <= message.payload["timestamp"] <= stamp + 5000
        assert "heartbeat" in message.values
        assert not message.values.items() & shown.items()
        shown |= message.values


async def test_9_rebirth_is_the_only_command_and_keeps_bdseq(station, broker, host):
    async with publishing_of(station()) as out:
        await out.show({"A.flow": 1.0})
        await host.hears("DBIRTH", 2)
        host.command(value=False)
        host.command("Node Control/Reboot")
        host.command(topic="spBv1.0/Plant/DCMD/skid/A")
        for nonsense in (b"", b"\xff" * 9, b"\x12\x04\x0a\x02\xff\xfe"):
            host.send("spBv1.0/Plant/NCMD/skid", nonsense)
        await out.show({"A.flow": 2.0})
        await host.hears("DDATA")
        host.command()
        assert (await host.hears("DBIRTH", 2, "A")).values["flow"] == 2
    await host.hears("NDEATH")
    births = ["NBIRTH", "DBIRTH", "DBIRTH"]
    assert kinds(host) == [*births, "DDATA", *births, "NDEATH"]
    assert [(m.values["bdSeq"], m.payload["seq"]) for m in host.messages("NBIRTH")] == [(0, 0)] * 2


async def test_10_what_is_unknown_or_stale_is_null(station, host):
    def flow_of(message):
        return message.values["flow"], quality_of(message.named["flow"])

    async with publishing_of(station("A")) as out:
        await out.show({})
        assert flow_of(await host.hears("DBIRTH")) == (None, 0)
        for count, (flow, shown) in enumerate([(0.0, (0, 192)), (math.inf, (None, 0))], 1):
            await out.show({"A.flow": flow})
            assert flow_of(await host.hears("DDATA", count)) == shown
        await out.show({"A.flow": 5.0})
        await host.hears("DDATA", 3)
        out.state.last_progress -= 14
        stale = await host.hears("DDATA", 4)
        assert {(metric["value"], quality_of(metric)) for metric in stale.metrics} == {(None, 500)}
        host.command()
        assert flow_of(await host.hears("DBIRTH", 2)) == (None, 500)
        await out.show({"A.flow": 5.0})
        assert flow_of(await host.hears("DDATA", 5)) == (5, 192)


async def test_11_what_went_into_a_dead_link_is_sent_again_as_history(tmp_path, broker, host):
    def minutes():
        messages = host.messages()
        since_birth = messages[messages.index(host.messages("DBIRTH")[1]) :]
        metrics = [metric for message in since_birth for metric in message.metrics]
        flows = [m for m in metrics if m["name"] == "flow" and m.get("isHistorical")]
        return {(m["timestamp"] / 1000 - start) / 60: m["value"] for m in flows}

    start = at("2026-03-02T10:00Z")
    async with cable_to(broker.port) as cable:
        tables = {"publish": table_for(cable.port, keep_alive="4 min")}
        async with running(save_station(tmp_path, {"A": steady(2)}, tables)) as run:
            await run.scan()
            await host.hears("DBIRTH")
            health = run.service.state.broker
            await eventually(lambda: (health.delivered_until or 0) > start + 600, step=run.scan)
            cable.is_dead, died = True, len(run.scans) - 1
            for _ in range(10):
                sent = health.sent_bytes
                await run.scan()
                await eventually(lambda: health.sent_bytes > sent)  # noqa: B023
            assert health.is_online
            cable.is_dead = False
            cable.cut()
            await host.hears("DBIRTH", 2)
            await run.scan(2)
            await eventually(lambda: died + 10 in minutes(), step=run.scan)
    # From 1.5 keep-alives before the link died, and not what had long arrived.
    assert dict.fromkeys(range(died - 5, died + 11), 2).items() <= minutes().items()
    assert 10 not in minutes()


async def test_12_ndeath_goes_before_a_clean_disconnection(station, broker, host):
    async with publishing_of(station()) as out:
        await out.show({})
        await host.hears("DBIRTH", 2)
    assert (await host.hears("NDEATH")).payload.keys() == {"timestamp", "metrics"}
    await eventually(lambda: f"Received DISCONNECT from {NODE_ID}" in broker.log)
    assert published(broker)[-1] == ("1", "0", "NDEATH")
