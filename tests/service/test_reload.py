import socket

import pytest

from edge_mlu.errors import InputError
from edge_mlu_sim.devices.modbus_line import ModbusLine, Unit
from tests.support.live import ANY_PORT, device_on, floats
from tests.support.records import exported, logged, running, save_station, steady

TWO = {"A": steady(1), "B": steady(2)}


def assert_unbroken(scans, meter, flow):
    """Every scan has the flow, and the total as of the scan before."""
    results = [scan.meters[meter] for scan in scans]
    assert [result.flow for result in results] == pytest.approx([flow] * len(scans))
    for scan, result in zip(scans, results, strict=True):
        assert result.gap_time == 0
        assert 0 <= flow * (scan.time - scans[0].time) - result.mass_total <= flow * 60


async def test_a_reload_loses_no_scan_and_logs_each_change(tmp_path):
    unit = Unit()
    unit.put(0, floats(3))
    meter = {
        "type": "coriolis",
        "mass_flow": {"device": "fc", "register": 0, "unit": "kg/s", "uncertainty": "0.1 %"},
    }
    async with ModbusLine({1: unit}) as line:
        path = save_station(
            tmp_path, {"A": meter}, {"devices": {"fc": device_on(line, timeout="5 s")}}
        )
        async with running(path) as run:
            await run.scan(3)
            meter["mass_flow"]["uncertainty"] = "0.2 %"
            tables = {
                "devices": {"fc": device_on(line, timeout="6 s")},
                "publish": {"http": ANY_PORT},
            }
            save_station(tmp_path, {"A": meter, "B": steady(2)}, tables, scan="5 s")
            assert await run.reload() == ""
            results = await run.scan(3)
            assert list(run.service.addresses) == ["http"]
    assert [scan.time - run.scans[0].time for scan in run.scans] == [0, 60, 120, 180, 185, 190, 195]
    assert_unbroken(run.scans, "A", 3)
    assert (results["A"].flow_traditional_uncertainty, results["B"].mass_total) == (
        pytest.approx(0.2),
        10,
    )
    changes = {
        row["name"]: (row["meter"], row["old_value"], row["new_value"])
        for row in exported(path, "events")
    }
    assert changes["meters.A.mass_flow.uncertainty"] == ("A", "0.1 %", "0.2 %")
    assert changes["station.scan"] == (None, "60 s", "5 s")
    assert changes["meters.B"][:2] == ("B", None)
    assert changes["filter"][0] == "A"


async def test_a_bad_file_leaves_the_old_one_running(tmp_path):
    path = save_station(tmp_path, TWO)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        listen = {"publish": {"http": {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}}}
        edits = {
            "not valid TOML": lambda: path.write_text("[station"),
            "No such file": path.unlink,
            'Unknown key "scna"': lambda: save_station(tmp_path, TWO, scna="1 s"),
            "station.data_dir": lambda: save_station(tmp_path, TWO, data_dir="other"),
            "publish.http.listen": lambda: save_station(tmp_path, TWO, listen),
            "`slot = 0`, `slot = 1` in meters.B": lambda: save_station(
                tmp_path, {"C": steady(3), **TWO}
            ),
            "`slot = 1`": lambda: save_station(tmp_path, {"B": steady(2)}),
        }
        async with running(path) as run:
            for problem, edit in edits.items():
                edit()
                assert problem in await run.reload()
                await run.scan()
            save_station(
                tmp_path, {"C": steady(3, slot=2), "A": steady(1, slot=0), "B": steady(2, slot=1)}
            )
            assert await run.reload() == ""
            await run.scan(2)
    assert_unbroken(run.scans, "B", 2)
    assert logged(path).count(("configuration", "refused")) == len(edits)
    assert ("reset", "filter") not in logged(path)


@pytest.mark.parametrize("restart", [False, True])
async def test_a_removed_meter_keeps_its_totals_and_may_return_to_another_slot(tmp_path, restart):
    path = save_station(tmp_path, TWO)
    async with running(path) as run:
        await run.scan(2)
        save_station(tmp_path, {"A": steady(1)})
        await run.reload()
        assert list(await run.scan(2)) == ["A"]
        save_station(tmp_path, {"A": steady(1), "B": steady(2, slot=7)})
        if not restart:
            assert await run.reload() == ""
            result = (await run.scan())["B"]
    if restart:
        async with running(path, "2026-03-02T10:06Z") as run:
            result = (await run.scan())["B"]
    assert (result.mass_total, result.gap_time) == (240, 240)


async def test_a_stream_of_a_network_may_not_move_either(tmp_path):
    streams = {"feed": {"to": "pipe", "meter": "A"}, "sales": {"from": "pipe", "meter": "B"}}
    path = save_station(tmp_path, TWO, {"networks": {"N": {"streams": streams}}})
    async with running(path) as run:
        await run.scan()
        save_station(
            tmp_path, TWO, {"networks": {"N": {"streams": dict(reversed(streams.items()))}}}
        )
        assert "networks.N.streams.sales: This edit moves" in await run.reload()


SERVED = {"publish": {"modbus": ANY_PORT}}


def header(f_from="h1", name="N", f="f", **keys):
    def measured(flow):
        return {"mass_flow": {"value": f"{flow} kg/s", "uncertainty": "2 %"}}

    streams = {
        "a": {"to": "h1", "meter": "A"},
        f: {"from": f_from, **measured(0.1), **keys},
        "c": {"from": "h1", "to": "h2", **measured(0.9)},
        "e": {"from": "h2", **measured(0.9)},
    }
    return SERVED | {"networks": {name: {"streams": streams}}}


@pytest.mark.parametrize(
    ("before", "after", "problem", "outright"),
    [
        ((TWO, SERVED), ({"A": steady(1), "D": steady(7)}, SERVED), 'meters.D: This edit gives it the Modbus registers of "B"', ({"A": steady(1), "D": steady(7, slot=1)}, SERVED)),
        ((TWO, header()), (TWO, header("h2")), 'streams.f: This edit gives node "h2"', (TWO, header("h2", slot=1))),
        ((TWO, header(slot=1)), (TWO, header("h2", slot=1)), "give the stream a new name", (TWO, header("h2", f="g", slot=1))),
        ((TWO, header()), (TWO, header(f="g")), 'registers of "f"', (TWO, header(f="g", slot=1))),
        ((TWO, header()), (TWO, header(name="M")), 'registers of "N"', (TWO, SERVED)),
        ((TWO, {"publish": {"modbus": ANY_PORT | {"byte_order": "CDAB"}}}), (TWO, SERVED), 'write `byte_order = "ABCD"`', (TWO, {"publish": {"modbus": ANY_PORT | {"byte_order": "ABCD"}}})),
        ((TWO, SERVED | {"station": {"units": {"mass": "t"}}}), (TWO, SERVED), "station.units.mass: Without this key", (TWO, SERVED | {"station": {"units": {"mass": "kg"}}})),
    ],
)  # fmt: skip
async def test_a_register_takes_another_number_only_if_the_file_says_so(
    tmp_path, before, after, problem, outright
):
    async with running(save_station(tmp_path, *before)) as run:
        await run.scan()
        save_station(tmp_path, *after)
        assert problem in await run.reload()
        save_station(tmp_path, *outright)
        assert await run.reload() == ""


async def test_a_block_that_was_left_empty_is_remembered_through_a_restart(tmp_path):
    for meters in (TWO, {"A": steady(1)}):
        async with running(save_station(tmp_path, meters, SERVED)) as run:
            await run.scan()
    with pytest.raises(InputError, match='registers of "B"'):
        async with running(save_station(tmp_path, {"A": steady(1), "D": steady(7)}, SERVED)):
            pass


async def test_without_a_modbus_server_a_meter_is_replaced_freely(tmp_path):
    async with running(save_station(tmp_path, TWO)) as run:
        save_station(tmp_path, {"A": steady(1), "D": steady(7)})
        assert await run.reload() == ""
