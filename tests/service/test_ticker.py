import pytest

from edge_mlu.service.clock import Ticker
from tests.support.live import FakeClock


class WaywardClock(FakeClock):
    """`during_sleep` is (seconds overslept, step of the wall clock), for the next sleep."""

    during_sleep = (0.0, 0.0)

    async def sleep(self, seconds):
        (extra, step), self.during_sleep = self.during_sleep, (0.0, 0.0)
        self.wall_offset += step
        await super().sleep(seconds + extra)


@pytest.fixture
async def running():
    clock = WaywardClock(1000.25)
    ticker = Ticker(clock)
    assert (await ticker.next(1.0)).time == 1001
    return clock, ticker


async def test_tenths_of_a_second_stay_aligned_and_none_repeats():
    ticker = Ticker(FakeClock())
    ticks = [await ticker.next(0.1) for _ in range(1000)]
    assert [round(tick.time * 10) for tick in ticks] == [*range(18_000_000_003, 18_000_001_003)]
    assert not any(tick.skipped for tick in ticks)


@pytest.mark.parametrize(
    ("busy", "time", "skipped"), [(0.9, 1002, 0), (1.1, 1003, 1), (3.5, 1005, 3)]
)
async def test_a_long_scan_skips_ticks_and_counts_them(running, busy, time, skipped):
    clock, ticker = running
    clock.now += busy
    tick = await ticker.next(1.0)
    assert (tick.time, tick.skipped, tick.elapsed) == (time, skipped, pytest.approx(time - 1001))


async def test_a_paused_process_wakes_to_the_present(running):
    clock, ticker = running
    clock.during_sleep = (60.5, 0)
    tick = await ticker.next(1.0)
    assert (tick.time, tick.skipped, tick.elapsed) == (1062, 60, 61.5)


async def test_waking_early_does_not_repeat_a_tick(running):
    clock, ticker = running
    clock.during_sleep = (-0.001, 0)
    assert [(await ticker.next(1.0)).time for _ in range(2)] == [1002, 1003]


@pytest.mark.parametrize("step", [-3600.3, -1.0, 0.4, 3600.3])
async def test_a_step_of_the_wall_clock_reaches_neither_elapsed_time_nor_overruns(running, step):
    clock, ticker = running
    start = clock.now
    clock.during_sleep = (0, step)
    ticks = [await ticker.next(1.0) for _ in range(3)]
    assert sum(tick.elapsed for tick in ticks) == pytest.approx(clock.now - start)
    assert all(tick.elapsed <= 2 and not tick.skipped for tick in ticks)
    assert ticks[-1].time == pytest.approx(clock.time())
