"""The service in a process that can be killed: it scans once for each line that it reads.

python -m tests.support.stepped_service STATION FIRST_SCAN
"""

import asyncio
import os
import sys
from pathlib import Path

from tests.support.records import running


async def main(path, first_scan):
    async with running(Path(path), first_scan) as run:
        while await asyncio.to_thread(sys.stdin.readline):
            await run.scan()
            await run.service._recorder._collect(30)  # so that the test knows what a kill keeps
            # In one write, on a line of its own: other threads log to the same pipe.
            os.write(1, b"\nSCANNED %d\n" % (run.service.state.broker.delivered_until or 0))


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
