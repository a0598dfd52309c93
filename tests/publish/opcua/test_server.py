"""Starting an OPC UA server takes seconds, so the tests share one."""

import asyncio
import math
from contextlib import suppress
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
import pytest_asyncio
from asyncua import Client, ua
from asyncua.common.events import get_filter_from_event_type

from edge_mlu.alarms.codes import Status
from edge_mlu.errors import InputError
from edge_mlu.meters.results import Event
from tests.support.live import ANY_PORT, SCAN_TIME, constant_station, eventually, publishing_of
from tests.support.node_opcua import run_node_client

pytestmark = pytest.mark.asyncio(loop_scope="module")


def station(names="AB", units=None, **keys):
    publish = {"opcua": ANY_PORT | {"security": "none"} | keys}
    return constant_station(names, publish, units=units or {})


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def shared():
    async with publishing_of(station()) as out:
        out.url = f"opc.tcp://127.0.0.1:{out.opcua[1]}"
        yield out


@pytest_asyncio.fixture(loop_scope="module")
async def out(shared):
    await shared.configure(station())
    shared.state.scan = None
    return shared


@pytest_asyncio.fixture(loop_scope="module")
async def client(out):
    async with Client(out.url, timeout=30, watchdog_intervall=60) as client:
        assert await client.get_namespace_index("urn:edge-mlu") == 2
        yield client


async def read(client, tag):
    return await client.get_node(f"ns=2;s={tag}").read_data_value(raise_on_bad_status=False)


class Recorder:
    def __init__(self):
        self.seen = []

    def datachange_notification(self, node, value, data):
        self.seen.append(value if data.monitored_item.Value.StatusCode.is_good() else "bad")

    def event_notification(self, event):
        self.seen.append(event)


async def test_every_tag_is_bad_before_the_first_scan(out, client):
    for tag in out.state.tags:
        assert (await read(client, tag.name)).StatusCode.name == "BadWaitingForInitialData"


async def test_a_value_has_its_type_its_scan_time_and_its_status(out, client):
    await out.show({"A.flow": 3.25, "A.status": Status.OUT_OF_SPEC, "A.heartbeat": 9})
    flow = await read(client, "A.flow")
    assert flow.Value == ua.Variant(3.25, ua.VariantType.Double)
    assert flow.SourceTimestamp == datetime.fromtimestamp(SCAN_TIME, UTC)
    assert flow.ServerTimestamp is not None
    assert (await read(client, "A.status")).Value == ua.Variant(3, ua.VariantType.UInt16)
    assert (await read(client, "A.heartbeat")).Value == ua.Variant(9, ua.VariantType.UInt32)
    unknown = await read(client, "B.flow")
    assert (unknown.StatusCode.is_bad(), unknown.Value.Value) == (True, None)


async def test_it_is_browsable_by_meter_with_units_and_words(out, client):
    meter = await client.nodes.objects.get_child("2:B")
    found = [node.nodeid.Identifier for node in await meter.get_children()]
    assert found == [tag.name for tag in out.state.tags if tag.owner == "B"]
    flow = await meter.get_child("2:flow")
    unit = await (await flow.get_child("0:EngineeringUnits")).read_value()
    assert (unit.DisplayName.Text, unit.UnitId) == ("kg/s", 4933459)  # as in OPC UA's own table
    assert await flow.get_parent() == meter
    assert (await flow.read_attribute(ua.AttributeIds.NodeId)).Value.Value == flow.nodeid
    words = await (await meter.get_child(["2:status", "0:EnumStrings"])).read_value()
    assert words[5].Text == "failure"


async def test_a_deadband_reports_slow_ramps_and_changes_of_status(out, client):
    await out.show({"A.flow": 0.0})
    recorder = Recorder()
    subscription = await client.create_subscription(10, recorder)
    await subscription.deadband_monitor(client.get_node("ns=2;s=A.flow"), 1.0, queuesize=20)
    for value in (0.4, 0.8, 1.2, 1.6, 2.0, 2.4, math.nan, math.nan, 2.4):
        await out.show({"A.flow": value})
    await eventually(lambda: len(recorder.seen) >= 5)
    assert recorder.seen == [0.0, 1.2, 2.4, "bad", 2.4]


@pytest.mark.parametrize("notifier", ["i=2253", "ns=2;s=B"])
async def test_alarms_arrive_as_events(out, client, notifier):
    recorder = Recorder()
    subscription = await client.create_subscription(10, recorder)
    await subscription.subscribe_events(client.get_node(notifier), client.get_node("ns=2;i=1"))
    raised = Event(SCAN_TIME, "B", "alarm_raised", "frozen", "Check dp.", Status.FAILURE)
    await out.show({}, [raised, Event(SCAN_TIME, "B", "alarm_cleared", "frozen", "Gone.")])
    await eventually(lambda: len(recorder.seen) == 2)
    assert [(e.SourceName, e.Kind, e.Name, e.Message.Text, e.Severity) for e in recorder.seen] == [
        ("B", "alarm_raised", "frozen", "Check dp.", 900),
        ("B", "alarm_cleared", "frozen", "Gone.", 100),
    ]


async def test_a_new_tag_list_keeps_subscribers_and_tells_those_of_a_removed_tag(out, client):
    await out.show({"A.flow": 1.0, "B.flow": 2.0})
    recorders = {"A": Recorder(), "B": Recorder()}
    for name, recorder in recorders.items():
        subscription = await client.create_subscription(10, recorder)
        await subscription.subscribe_data_change(client.get_node(f"ns=2;s={name}.flow"))
    await out.configure(station("CB", units={"mass_flow": "t/h"}))
    await out.show({"B.flow": 7.2, "C.flow": 3.0})
    await eventually(lambda: [one.seen for one in recorders.values()] == [[1, "bad"], [2, 7.2]])
    assert (await read(client, "C.flow")).Value.Value == 3
    assert (await read(client, "A.flow")).StatusCode.name == "BadNodeIdUnknown"
    assert (await read(client, "B.flow.EngineeringUnits")).Value.Value.DisplayName.Text == "t/h"
    await out.configure(station("CB"))
    await subscription.delete()


async def test_a_client_can_stop_watching_a_removed_tag(out, client):
    subscription = await client.create_subscription(10, Recorder())
    item = await subscription.subscribe_data_change(client.get_node("ns=2;s=B.flow"))
    await out.configure(station("A"))
    await out.show({})
    request = ua.DeleteMonitoredItemsParameters(subscription.subscription_id, [item])
    assert await client.uaclient.delete_monitored_items(request) == [ua.StatusCode()]


async def test_nothing_can_be_written_or_added(out, client):
    await out.show({"A.flow": 1.0})
    with pytest.raises(ua.uaerrors.BadNotWritable):
        await client.get_node("ns=2;s=A.flow").write_value(2.0)
    with pytest.raises(ua.uaerrors.BadServiceUnsupported):
        await client.nodes.objects.add_folder(2, "mine")
    assert (await read(client, "A.flow")).Value.Value == 1


async def test_a_made_up_admin_login_is_refused(out):
    client = Client(out.url, timeout=30)
    client.set_user("admin")
    client.set_password("made-up")
    with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
        await client.connect()


def of_type(node_id):
    return ua.ContentFilterElement(
        ua.FilterOperator.OfType, [ua.LiteralOperand(ua.Variant(node_id))]
    )


def on_field(operator, field, value):
    operand = ua.SimpleAttributeOperand(BrowsePath=[ua.QualifiedName(field)])
    return ua.ContentFilterElement(ua.FilterOperator[operator], [operand, ua.LiteralOperand(ua.Variant(value))])  # fmt: skip


async def test_event_filters_honour_subtypes_and_one_that_cannot_be_served_is_refused(out, client):
    async def subscribe(element):
        rule = await get_filter_from_event_type(
            [client.get_node(ua.ObjectIds.BaseEventType)], False
        )
        rule.WhereClause, names = ua.ContentFilter([element]), []
        handler = SimpleNamespace(event_notification=lambda event: names.append(event.SourceName))
        await (await client.create_subscription(10, handler)).subscribe_events(evfilter=rule)
        return names

    cases = [
        (of_type(ua.NodeId(ua.ObjectIds.ConditionType)), []),
        (on_field("Like", "Message", "%fr_zen [^a-z]*"), ["A"]),
        (of_type(ua.NodeId(1, 2)), ["A", "B"]),
        (of_type(ua.NodeId(ua.ObjectIds.BaseEventType)), ["A", "B"]),
    ]
    heard = [await subscribe(element) for element, _ in cases]
    await out.show({}, [Event(SCAN_TIME, name, "reset", "", text) for name, text in (("A", "Is frozen 7*"), ("B", "Is frozen 77"))])  # fmt: skip
    await eventually(lambda: heard == [names for _, names in cases])
    with pytest.raises(ua.uaerrors.BadMonitoredItemFilterUnsupported):
        await subscribe(on_field("BitwiseAnd", "Severity", 1))


async def test_connections_are_capped(out, client):
    await out.configure(station(max_connections=1))
    with pytest.raises(ConnectionError):
        await Client(out.url, timeout=30).connect()
    assert (await read(client, "A.flow")).StatusCode.is_bad()


async def test_an_oversized_chunk_ends_the_connection(out):
    reader, writer = await asyncio.open_connection(*out.opcua)
    writer.write(b"HELF" + (2**30).to_bytes(4, "little") + bytes(100_000))
    with suppress(ConnectionError):
        assert await asyncio.wait_for(reader.read(), 20) == b""
    writer.close()


async def test_security_cannot_change_in_a_reload(out, tmp_path):
    with pytest.raises(InputError, match="Restart"):
        await out.configure(constant_station("A", {"opcua": ANY_PORT}, folder=tmp_path))


async def test_node_opcua_reads_browses_and_subscribes(out, tmp_path):
    await out.show({"A.flow": 3.25})
    assert await run_node_client(out.url, tmp_path, "None") == {
        "flow": 3.25, "unknown": "BadNoData", "unit": "kg/s", "subscribed": 3.25,
        "meters": ["A", "B"], "write": "BadNotWritable",
    }  # fmt: skip
