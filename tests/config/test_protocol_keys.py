"""Mistakes in the keys of devices, sources and servers."""

import pytest

from edge_mlu.config.addresses import parse_node
from edge_mlu.config.tables import BadKeyError
from edge_mlu.devices.polling import check_links
from edge_mlu.errors import InputError
from tests.support.live import constant_station, station_of

TCP = {"protocol": "modbus-tcp", "address": "127.0.0.1:5020"}
RTU = {"protocol": "modbus-rtu", "address": "/dev/ttyUSB0"}
UA = {"protocol": "opcua", "address": "opc.tcp://127.0.0.1:4841"}


def mistake(build):
    with pytest.raises(BadKeyError) as caught:
        build()
    return f"{'.'.join(map(str, caught.value.path))}: {caught.value}"


def requiring(**keys):
    return {"register": 0, "require": [{"register": 2, **keys}]}


def with_devices(**devices):
    return station_of(devices, {"A": {"value": 1}})


@pytest.mark.parametrize(
    ("device", "start"),
    [
        ({"address": "x"}, 'devices.d: "protocol" is missing'),
        (TCP | {"protocol": "modbus"}, 'devices.d.protocol: "modbus" is no protocol. Did you'),
        (TCP | {"address": "127.0.0.1:70000"}, "devices.d.address: This is no address"),
        (TCP | {"address": "tcp://plc:502"}, "devices.d.address: This is no address"),
        (TCP | {"address": ":502"}, "devices.d.address: Give the host"),
        (TCP | {"baud_rate": 9600}, "devices.d.baud_rate: This is for"),
        (RTU | {"address": "127.0.0.1:4001"}, "devices.d.address: This is no serial port"),
        (RTU | {"data_bits": 7}, "devices.d.data_bits: RTU needs 8"),
        (TCP | {"heartbeat": {"node": "i=1"}}, "devices.d.heartbeat: This device goes by register"),
        (TCP | {"heartbeat": {"register": 1}, "heartbeat_register": 1}, "devices.d.heartbeat_reg"),
        (UA | {"require": [{"register": 1, "equals": 0}]}, "devices.d.require.0: This device goes"),
        (RTU | {"unit_id": 0}, "devices.d.unit_id: 0 would address every unit"),
        (UA | {"address": "127.0.0.1:4841"}, "devices.d.address: This is no OPC UA address"),
        (UA | {"address": "opc.tcp://me:secret@plc"}, "devices.d.address: A login does not"),
        (UA | {"password": "secret"}, "devices.d.password: A password does not"),
        (UA | {"username": "me"}, "devices.d: A login is"),
        (UA | {"certificate": "own.der"}, 'devices.d: "certificate" and "private_key"'),
        (UA | {"security": "none", "trust_dir": "x"}, "devices.d.trust_dir: With security"),
        (UA | {"max_age": "0 s"}, "devices.d.max_age: No value is that young"),
    ],
)
def test_device_mistakes(device, start):
    message = mistake(lambda: with_devices(d=device))
    assert message.startswith(start)
    assert "secret" not in message


@pytest.mark.parametrize(
    ("device", "keys", "part"),
    [
        (TCP, {"node": "i=1"}, 'goes by register. Add "register"'),
        (TCP, {"register": 0, "max_age": "1 s"}, "max_age: Device"),
        (TCP, {"register": 65535}, "register: A float32 does not fit"),
        (TCP, {"register": 400001}, "register: Manuals count from 400001. Write 0."),
        (TCP, {"register": 0, "bit": 16}, "bit: A uint16 has no bit 16"),
        (TCP, {"register": 0, "table": "coil", "type": "int16"}, "table: This is one bit"),
        (TCP, {"register": 0, "scale": 0}, "scale: This would erase"),
        (TCP, {"register": 0, "loop_raw": [0, 1]}, "loop_raw: Add loop_range"),
        (TCP, {"register": 0, "loop_range": [1, 1]}, "loop_range: The two ends are equal"),
        (TCP, {"register": 0, "loop_range": [0, 1], "scale": 2}, "loop_range: This sets"),
        (TCP, {"register": 0, "index": 1}, "index: Device"),
        (TCP, {"register": 0, "require": {"register": 2}}, "require: Give a list"),
        (TCP, {"register": 0, "require": [{"register": 2}]}, 'require.0: "equals" is missing'),
        (TCP, requiring(equals="0x40"), "require.0.equals: Give a whole number"),
        (TCP, requiring(mask=0x40, equals=1), "require.0.equals: This has bits outside the mask"),
        (TCP, requiring(equals=70000), "require.0.equals: The holding register 2 cannot hold"),
        (TCP, requiring(mask=1 << 23, equals=0), "require.0.mask: This is wider than"),
        (TCP, requiring(type="float32", mask=1, equals=0), "require.0.mask: A float32 has no"),
        (TCP, requiring(node="i=1", equals=0), "require.0.node: Device"),
        (UA, {"node": "FT101.dp"}, 'node: "FT101.dp" is no node id'),
        (UA, {"node": "i=1", "type": "int16"}, "type: Device"),
    ],
)
def test_source_mistakes(device, keys, part):
    assert part in mistake(lambda: station_of({"d": device}, {"A": {"device": "d", **keys}}))


@pytest.mark.parametrize(
    ("publish", "start"),
    [
        ({"http": {"listen": "127.0.0.1"}}, "publish.http.listen: Give an address and a port"),
        ({"modbus": {"allow": []}}, "publish.modbus.allow: This lists no client"),
        ({"modbus": {"allow": ["scada"]}}, "publish.modbus.allow: 'scada' does not appear"),
        ({"opcua": {"security": "off"}}, "publish.opcua.security: 'off' will not do"),
        ({"write_back": {"tag": "A.flow"}}, "publish.write_back: Write each entry under"),
    ],
)
def test_publish_mistakes(publish, start):
    assert mistake(lambda: constant_station("A", publish)).startswith(start)


def test_servers_are_on_loopback_and_secure_unless_told_otherwise():
    publish = constant_station("A", {"modbus": {}, "opcua": {}, "http": {"listen": ":80"}}).publish
    assert {one.endpoint[0] for one in (publish.modbus, publish.opcua, publish.http)} == {"127.0.0.1"}  # fmt: skip
    assert publish.opcua.is_secure
    assert with_devices(d=UA).devices["d"].is_secure


def test_units_on_one_line_must_agree_about_it():
    with pytest.raises(InputError, match=r'devices\.b\.baud_rate: This differs from "a"'):
        check_links(with_devices(a=RTU, b=RTU | {"unit_id": 2, "baud_rate": 9600}))


@pytest.mark.parametrize(
    ("written", "parts"),
    [
        ("i=2258", (0, 2258)),
        ('ns=3;s="DB1"."dp;a=b"', (3, '"DB1"."dp;a=b"')),
        ("nsu=http://plant/UA/;i=7", ("http://plant/UA/", 7)),
        ("ns=1;b=AQI=", (1, b"\x01\x02")),
    ],
)
def test_node_ids(written, parts):
    assert parse_node(written) == parts
