"""Time, as the scan loop sees it."""

import asyncio
import math
import time
from dataclasses import dataclass

_SMALLEST_STEP = 1.0
_FASTEST_SLEW = 500e-6  # of NTP


class Clock:
    """The machine's clocks. A subclass with other times runs scans as fast as they compute."""

    def time(self) -> float:
        """Seconds since 1970, UTC. It may step."""
        return time.time()

    def monotonic(self) -> float:
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


@dataclass(frozen=True, slots=True)
class Tick:
    time: float  # a whole number of periods since 1970
    monotonic: float
    elapsed: float  # since the tick before, untouched by steps of the wall clock
    skipped: int  # ticks that passed while the service was busy
    step: float = 0.0  # how far the wall clock has jumped since the tick before


class Ticker:
    """Ticks on whole periods of the wall clock, and never makes up for one that it missed."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last: Tick | None = None
        self._lateness = 0.0
        self._offset = 0.0  # of the wall clock from the monotonic one

    async def next(self, period: float) -> Tick:
        clock, last = self._clock, self._last
        now, start = clock.time(), clock.monotonic()
        index = math.floor(now / period) + 1
        if last is not None and abs(index * period - last.time) < period / 2:
            index += 1  # the last sleep ended a moment early
        wait = index * period - now
        await clock.sleep(wait)
        woke = clock.monotonic()
        overslept = max(0, math.floor((woke - start - wait) / period))
        if abs(clock.time() - (index + overslept) * period) > 2 * period:
            index = round(clock.time() / period) - overslept  # the wall clock stepped meanwhile
        elapsed, skipped, step = 0.0, 0, 0.0
        offset = clock.time() - woke
        if last is not None:
            elapsed = woke - last.monotonic
            late = max(0.0, self._lateness)
            skipped = overslept + math.floor((start - last.monotonic + late) / period)
            if abs(offset - self._offset) > _SMALLEST_STEP + _FASTEST_SLEW * elapsed:
                step = offset - self._offset
        self._offset = offset
        self._lateness = woke - start - wait - overslept * period
        self._last = Tick((index + overslept) * period, woke, elapsed, skipped, step)
        return self._last
