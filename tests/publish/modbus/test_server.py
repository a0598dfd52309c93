import asyncio
import math
import socket
import struct
from contextlib import asynccontextmanager, suppress

import pytest
from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from edge_mlu.errors import InputError
from tests.support.live import ANY_PORT, constant_station, publishing_of
from tests.support.peers import require_program
from tests.support.records import save_station, steady


def station(names="AB", **keys):
    return constant_station(names, {"modbus": ANY_PORT | keys})


@asynccontextmanager
async def client_of(address, source="127.0.0.1"):
    """Gives `ask(request)`, which returns the reply, or None if the server hung up."""
    reader, writer = await asyncio.open_connection(*address, local_addr=(source, 0))

    async def ask(request, unit=1):
        writer.write(struct.pack(">HHHB", 77, 0, len(request) + 1, unit) + request)
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            number, _, size, answering = struct.unpack(">HHHB", await reader.readexactly(7))
            assert (number, answering) == (77, unit)
            return await reader.readexactly(size - 1)
        return None

    try:
        yield ask
    finally:
        writer.close()


def read(start, count, function=3):
    return struct.pack(">BHH", function, start, count)


async def test_before_the_first_scan_every_float_is_nan_and_status_is_unknown():
    async with publishing_of(station()) as out, client_of(out.modbus) as ask:
        for tag in out.state.tags:
            code, count = {"float32": ("f", 2), "float64": ("d", 4), "uint16": ("H", 1), "uint32": ("I", 2)}[tag.type]  # fmt: skip
            (value,) = struct.unpack(f">{code}", (await ask(read(tag.register, count)))[2:])
            assert math.isnan(value) if "float" in tag.type else value == 0
        assert math.isnan(struct.unpack(">f", (await ask(read(198, 2)))[2:])[0])


async def test_functions_3_and_4_give_each_type_high_word_first():
    values = {"B.flow": 1.5, "B.mass_total": 1e9 + 0.25, "B.status": 3, "B.heartbeat": 2**32 - 1}
    async with publishing_of(station()) as out, client_of(out.modbus) as ask:
        await out.show(values | {"A.flow": 1e39, "A.flow_snapshot": math.inf})
        for function, unit in [(3, 1), (4, 1), (3, 0), (3, 255)]:
            reply = await ask(read(200, 26, function), unit)
            assert struct.unpack(">BBf20xd8xH6xI", reply) == (function, 52, *values.values())
        assert all(map(math.isnan, struct.unpack(">3f", (await ask(read(0, 6)))[2:])))


async def test_when_scans_stall_the_old_values_go():
    async with publishing_of(station()) as out, client_of(out.modbus) as ask:
        unknown = await ask(read(0, 125))
        await out.show({"A.flow": 1.5, "A.status": 1})
        assert await ask(read(0, 125)) != unknown
        out.state.last_progress -= 14
        assert await ask(read(0, 125)) == unknown


async def test_every_other_function_is_refused_and_nothing_changes():
    async with publishing_of(station()) as out, client_of(out.modbus) as ask:
        await out.show({"A.flow": 1.5})
        before = await ask(read(0, 125))
        for function in set(range(1, 128)) - {3, 4}:
            request = struct.pack(">BHHBH", function, 0, 1, 2, 7)
            assert await ask(request) == bytes([function | 0x80, 1])
        assert await ask(read(0, 125)) == before


async def test_bad_reads_get_the_standard_exceptions():
    async with publishing_of(station()) as out, client_of(out.modbus) as ask:
        assert await ask(read(399, 2)) == b"\x83\x02"
        assert await ask(read(0, 126)) == await ask(read(0, 0)) == await ask(b"\x03") == b"\x83\x03"
        assert await ask(read(0, 1), unit=9) == b"\x83\x0b"


async def test_an_oversized_frame_ends_only_its_own_connection():
    async with publishing_of(station()) as out, client_of(out.modbus) as ask:
        async with client_of(out.modbus) as other:
            assert await other(bytes([3] * 5000)) is None
        assert await ask(read(20, 1)) == b"\x03\x02\x00\x00"


async def test_the_allow_list_admits_only_its_clients_and_a_reload_applies_it():
    async with (
        publishing_of(station(allow=["127.0.0.2/31"])) as out,
        client_of(out.modbus) as stranger,
        client_of(out.modbus, "127.0.0.3") as scada,
    ):
        assert await stranger(read(0, 1)) is None
        assert await scada(read(0, 1))
        await out.configure(station(allow=["127.0.0.2"]))
        assert await scada(read(0, 1)) is None


async def test_connections_are_capped():
    async with publishing_of(station(max_connections=1)) as out, client_of(out.modbus) as first:
        assert await first(read(0, 1))
        async with client_of(out.modbus) as second:
            assert await second(read(0, 1)) is None
        assert await first(read(0, 1))


async def test_a_new_tag_list_keeps_the_client_and_the_values():
    async with publishing_of(station("A")) as out, client_of(out.modbus) as ask:
        await out.show({"A.flow": 1.5})
        await out.configure(station("AB"))
        assert (await ask(read(0, 2)))[2:] == struct.pack(">f", 1.5)
        assert math.isnan(struct.unpack(">f", (await ask(read(200, 2)))[2:])[0])


async def test_a_port_in_use_names_its_key_and_leaves_the_running_server():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = f"127.0.0.1:{taken.getsockname()[1]}"
        async with publishing_of(station()) as out, client_of(out.modbus) as ask:
            with pytest.raises(InputError, match=r"publish\.modbus\.listen.*in use.*another port"):
                await out.configure(station(listen=listen))
            assert await ask(read(0, 1))


async def test_a_server_that_is_taken_out_closes_its_port():
    async with publishing_of(station()) as out:
        await out.configure(constant_station("A", {}))
        await out.show({})
        with pytest.raises(ConnectionRefusedError):
            await asyncio.open_connection(*out.modbus)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ("CDAB", "2065 47F1 76C9 9FBE 240C 40FE 0003 0002 0001"),
        ("BADC", "F147 6520 FE40 0C24 BE9F C976 0003 0100 0200"),
        ("DCBA", "6520 F147 C976 BE9F 0C24 FE40 0003 0200 0100"),
    ],
)
async def test_another_order_and_unit_id(order, words):
    values = {
        "A.flow": 123456.789,
        "A.mass_total": 123456.789,
        "A.status": 3,
        "A.heartbeat": 0x10002,
    }
    config = station(byte_order=order, unit_id=17)
    async with publishing_of(config) as out, client_of(out.modbus) as ask:
        await out.show(values)
        for unit in (17, 255):
            parts = [await ask(read(*span), unit) for span in ((0, 2), (12, 4), (20, 1), (24, 2))]
            assert b"".join(part[2:] for part in parts) == bytes.fromhex(words)
        assert await ask(read(0, 2), 1) == b"\x83\x0b"


@pytest.mark.parametrize(
    ("total", "count"),
    [(0.3, 3), (99999.99, 999999), (100000.1, 1), (1e12, 0), (math.nan, 2**32 - 1)],
)
async def test_a_32_bit_total_rolls_over_and_is_never_zero_for_unknown(total, count):
    config = station(total_type="uint32", total_scale=0.1, total_rollover=10**6)
    async with publishing_of(config) as out, client_of(out.modbus) as ask:
        assert (await ask(read(12, 2)))[2:] == b"\xff" * 4
        await out.show({"A.mass_total": total, "A.mass_difference": -2.5, "A.flow_time": 61.9})
        reply = await ask(read(12, 24))
        assert struct.unpack(">2xII28xf4xI", reply) == (count, 2**32 - 1, -2.5, 61)


def test_tags_lists_what_is_served_and_check_finds_a_clash_of_unit_ids(tmp_path):
    streams = {"a": {"to": "n", "meter": "A"}, "b": {"from": "n"}}

    def invoke(command, **keys):
        tables = {"publish": {"modbus": keys}, "networks": {"N": {"streams": streams}}}
        path = save_station(tmp_path, {"A": steady(1)}, tables)
        return CliRunner().invoke(build_app(), [command, str(path)], catch_exceptions=False).stdout

    listed = invoke("tags", unit_id=7, total_type="uint32")
    assert "A.mass_total,kg,7,12,uint32," in listed and "N.status,,101,20," in listed
    with pytest.raises(InputError, match='unit 101, which network "N" has'):
        invoke("check", unit_id=101)


async def test_mbpoll_reads_low_word_first_as_it_does_by_default():
    async with publishing_of(station(byte_order="CDAB", unit_id=9, total_type="uint32")) as out:
        await out.show({"A.flow": 3.25, "A.mass_total": 1_000_123_456.7})
        for kind, register, shown in (("float", "0", "3.25"), ("int", "12", "123456")):
            process = await asyncio.create_subprocess_exec(
                require_program("mbpoll"), "-0", "-1", "-o", "10", "-a", "9", "-p", str(out.modbus[1]),
                "-t", f"4:{kind}", "-r", register, "127.0.0.1", stdout=asyncio.subprocess.PIPE,
            )  # fmt: skip
            assert (await process.communicate())[0].decode().split()[-1] == shown


async def test_mbpoll_reads_and_cannot_write():
    program = require_program("mbpoll")

    async def mbpoll(*arguments):
        process = await asyncio.create_subprocess_exec(
            program, "-0", "-B", "-1", "-o", "10", "-p", str(out.modbus[1]), *arguments,
            stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT,
        )  # fmt: skip
        return " ".join((await process.communicate())[0].decode().split())

    async with publishing_of(station()) as out:
        await out.show({"B.flow": 3.2068, "B.status": 1})
        for table in "34":
            text = await mbpoll("-t", f"{table}:float", "-r", "200", "-c", "2", "127.0.0.1")
            assert "[200]: 3.2068 [202]: nan" in text
        assert "Illegal function" in await mbpoll("-r", "220", "127.0.0.1", "5")
        assert "[220]: 1" in await mbpoll("-r", "220", "127.0.0.1")
