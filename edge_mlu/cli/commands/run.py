"""`edge-mlu run`."""

import gc
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer


def command(
    station: Annotated[Path, typer.Argument(help="The station file.")],
    expect_store: Annotated[
        bool,
        typer.Option(
            "--expect-store",
            help="Take an empty data_dir for a lost store, and hold the totals back. "
            "A new station then needs `edge-mlu commission` first.",
        ),
    ] = False,
) -> None:
    """Poll the devices, reconcile each scan and publish the tags, until stopped.

    SIGHUP reads the station file again.
    """
    for number in (signal.SIGTERM, signal.SIGINT):  # until the service takes them over
        signal.signal(number, lambda *_: sys.exit(0))
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])  # it waits for the service
    gc.disable()  # start-up makes a million objects and little garbage

    import asyncio

    from edge_mlu.config.load import load_station
    from edge_mlu.service.daemon import serve
    from edge_mlu.service.logs import configure_logging, never_wait_for_stderr

    never_wait_for_stderr()
    configure_logging()
    asyncio.run(serve(load_station(station), expects_store=expect_store))
