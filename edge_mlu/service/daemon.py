"""The service as a process: signals and garbage collection."""

import asyncio
import gc
import signal

from edge_mlu.config.load import StationConfig
from edge_mlu.service.service import Service


async def serve(config: StationConfig) -> None:
    """Runs until SIGTERM or SIGINT."""
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with Service(config) as service:
        # What start-up built lives for ever; walking it would stall a scan for 200 ms.
        gc.collect()
        gc.freeze()
        gc.enable()
        await service.run_until(stop)
