"""The service as a process: signals, systemd and garbage collection."""

import asyncio
import gc
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from edge_mlu.config.load import StationConfig
from edge_mlu.service import systemd
from edge_mlu.service.service import Service
from edge_mlu.service.stop import Stop

_SWITCH_SECONDS = 0.0005  # a scan waits this long for a busy thread after each system call
_MODULES_OF_A_LIBRARY = 50


async def serve(config: StationConfig, *, expects_store: bool) -> None:
    """Runs until SIGTERM or SIGINT, and reads the station file again at SIGHUP."""
    stop, reload = Stop(), asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reload.set)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
    async with (
        Service(config, expects_store=expects_store) as service,
        asyncio.TaskGroup() as tasks,
    ):
        # What start-up built lives for ever; walking it would stall a scan for 200 ms.
        gc.collect()
        gc.freeze()
        gc.enable()
        systemd.notify("READY=1")
        chores = [
            tasks.create_task(systemd.feed_watchdog(lambda: service.state.is_stalled)),
            tasks.create_task(_reload_when_asked(service, reload)),
        ]
        await service.run_until(stop)
        systemd.notify("STOPPING=1")
        for chore in chores:
            chore.cancel()


async def _reload_when_asked(service: Service, asked: asyncio.Event) -> None:
    while await asked.wait():
        asked.clear()
        with _building_beside_the_scans():
            await service.reload()
        problem = " ".join(service.state.reload_problem.split())
        systemd.notify(f"STATUS={f'Reload refused: {problem}' if problem else 'Reloaded'}")


@contextmanager
def _building_beside_the_scans() -> Iterator[None]:
    """A new server is built on a thread, which must not keep the interpreter from the scans."""
    usual, modules = sys.getswitchinterval(), len(sys.modules)
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.disable()
    try:
        yield
    finally:
        # As at the start. It happens once for each library, so the garbage in it cannot add up.
        if len(sys.modules) > modules + _MODULES_OF_A_LIBRARY:
            gc.freeze()
        gc.enable()
        sys.setswitchinterval(usual)
