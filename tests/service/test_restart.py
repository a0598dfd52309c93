"""What a stop, a kill and a second instance do to the totals."""

import asyncio
import threading

import pytest

from benchmarks.kills import FAULTS, run_kills
from benchmarks.soak import Soak
from edge_mlu.errors import InputError
from edge_mlu.store.files import connect
from edge_mlu.store.states import read_states
from edge_mlu.store.writer import Writer
from tests.support.records import exported, logged, running, save_station, steady


async def test_totals_resume_and_the_time_between_is_a_gap(tmp_path):
    path = save_station(tmp_path, {"A": steady(2)}, units={"mass": "t"})
    async with running(path, "2026-03-02T10:00Z") as run:
        await run.scan(11)
    async with running(path, "2026-03-02T10:30Z") as run:
        first = (await run.scan())["A"]
        assert (first.mass_total, first.gap_time) == (pytest.approx(1200), 1200)
        published = dict(
            zip((tag.name for tag in run.service.state.tags), run.scans[-1].values, strict=True)
        )
        assert published["A.mass_total"] == pytest.approx(1.2)
    assert logged(path) == [
        ("start", "first"),
        ("stop", "stop"),
        ("start", "clean"),
        ("stop", "stop"),
    ]


async def test_a_total_is_published_only_once_it_is_in_the_store(tmp_path, monkeypatch):
    disk, commit = threading.Event(), Writer.commit
    monkeypatch.setattr(Writer, "commit", lambda *call: disk.wait(60) and commit(*call))
    monkeypatch.setattr("edge_mlu.service.recorder._LONGEST_LAG_SECONDS", 0)
    disk.set()
    async with running(save_station(tmp_path, {"A": steady(1)}, scan="1 s")) as run:
        await run.scan(5)
        disk.clear()
        seen = [(await run.scan())["A"] for _ in range(6)]
        store = connect(tmp_path / "data" / "store.db", "ro")
        stored = read_states(store)["scan"]["meters"]["A"]["totals"]["best"]["mass"]
        store.close()
        disk.set()
        assert not any(result.mass_total > stored for result in seen)
        assert [result.flow for result in seen] == pytest.approx([1] * 6)
        assert str(seen[-1].mass_total) == "nan"
        assert "stopped answering" in run.service.state.store_fault
        while run.service.state.store_fault:
            await asyncio.sleep(0.01)
            result = (await run.scan())["A"]
        assert result.gap_time == 0
        assert len(run.scans) - 3 <= result.mass_total <= len(run.scans) - 2


async def test_a_clock_step_is_logged_and_does_not_reach_the_total(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)})
    async with running(path) as run:
        await run.scan(3)
        run.clock.wall_offset -= 7200
        result = (await run.scan(4))["A"]
    assert (result.mass_total, result.gap_time) == (300, 0)
    [step] = [row for row in exported(path, "events") if row["kind"] == "clock_step"]
    assert "-7200.0 s" in step["message"]


async def test_a_second_instance_is_refused_and_the_first_runs_on(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)})
    async with running(path) as run:
        with pytest.raises(InputError, match=r"station\.data_dir: Another edge-mlu is running"):
            async with running(path):
                pass
        assert (await run.scan(3))["A"].mass_total == 60
    assert logged(path) == [("start", "first"), ("stop", "stop")]


async def test_a_data_dir_that_is_a_file_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"station\.data_dir: Cannot use"):
        async with running(save_station(tmp_path, {"A": steady(1)}, data_dir="station.toml")):
            pass


async def test_a_start_is_refused_if_it_would_move_a_block(tmp_path):
    async with running(save_station(tmp_path, {"A": steady(1), "B": steady(2)})) as run:
        await run.scan(2)
    with pytest.raises(InputError, match=r"meters\.B: .* `slot = 1`"):
        async with running(save_station(tmp_path, {"B": steady(2)})):
            pass
    path = save_station(tmp_path, {"B": steady(2, slot=1)})
    async with running(path, "2026-03-02T11:00Z") as run:
        assert (await run.scan())["B"].mass_total == 120
    assert exported(path, "daily", "A")[0]["mass_total"] == 60
    assert ("configuration", "meters.A") in logged(path, "A")


async def test_with_a_commit_interval_totals_are_that_much_behind_and_a_stop_loses_none(tmp_path):
    path = save_station(tmp_path, {"A": steady(1)}, scan="10 s", commit_interval="2 min")
    async with running(path) as run:
        await run.scan(30)
    results = [scan.meters["A"] for scan in run.scans]
    assert [result.mass_total for result in results] == [0] * 13 + [120] * 12 + [240] * 5
    assert not any(result.alarms for result in results)
    assert (tmp_path / "data" / "last-commit").read_text().lstrip("0") == "4\n"
    assert exported(path, "daily")[0]["mass_total"] == 290


@pytest.mark.parametrize("settings", [{}, {"commit_interval": "7 min"}])
async def test_random_kills_lose_and_repeat_nothing(tmp_path, settings):
    counts = await run_kills(tmp_path, 5, **settings)
    assert counts["kills"] == 5
    assert {name: counts[name] for name in FAULTS if counts[name]} == {}
    assert ("start", "unclean") in logged(tmp_path / "station.toml")


async def test_a_short_soak_with_link_faults_keeps_its_totals_and_descriptors(tmp_path):
    soak = Soak(tmp_path, 2400, samples=3, fault_every=200)
    await soak.run()
    _, first, last = soak.samples  # by then the ten minutes kept for the status page are full
    assert soak.counts["scans without flow"] > 0
    assert soak.counts["reloads"] == 3
    assert soak.counts["totals taken back"] == soak.counts["records that do not add up"] == 0
    assert last.descriptors <= first.descriptors + 2  # a link may be down at either moment
    assert last.python_blocks - first.python_blocks < 2 * (last.scans - first.scans)


async def test_a_network_s_alarm_stands_through_a_restart(tmp_path):
    path = save_station(tmp_path, {"A": steady(2), "B": steady(3)})
    streams = '{ a = { to = "n", meter = "A" }, b = { from = "n", meter = "B" } }'
    path.write_text(f'{path.read_text()}\n[networks.N]\nwindow = "5 min"\nstreams = {streams}\n')
    async with running(path, "2026-03-02T10:00Z") as run:
        await run.scan(10)
        before = run.scans[-1].networks["N"].advice
    async with running(path, "2026-03-02T10:30Z") as run:
        await run.scan()
        assert run.scans[-1].networks["N"].advice == before != {}
