"""Time, as the scan loop sees it."""

import asyncio
import math
import time
from dataclasses import dataclass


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


class Ticker:
    """Ticks on whole periods of the wall clock, and never makes up for one that it missed."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._last: Tick | None = None
        self._lateness = 0.0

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
        elapsed, skipped = 0.0, 0
        if last is not None:
            elapsed = woke - last.monotonic
            late = max(0.0, self._lateness)
            skipped = overslept + math.floor((start - last.monotonic + late) / period)
        self._lateness = woke - start - wait - overslept * period
        self._last = Tick((index + overslept) * period, woke, elapsed, skipped)
        return self._last
