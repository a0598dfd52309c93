"""`edge-mlu demo`."""

import signal
import sys
from typing import Annotated

import typer


def command(
    duration: Annotated[
        str | None, typer.Option(help='Such as "60 s". Default: run until stopped.')
    ] = None,
) -> None:
    """Run a simulated skid and the service on loopback, and show live figures. Needs no set-up."""
    for number in (signal.SIGINT, signal.SIGTERM):  # until the event loop takes them over
        signal.signal(number, lambda *_: sys.exit(0))

    import asyncio

    from edge_mlu.cli.durations import parse_duration

    seconds = parse_duration(duration)
    print("Starting the simulated devices and the service. Ctrl-C stops.", file=sys.stderr)

    from edge_mlu.cli.demo_skid import run_demo

    asyncio.run(run_demo(seconds))
