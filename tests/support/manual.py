"""The manual's pages, and ways to run their commands as a reader would."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.support.stations import ROOT

PAGES = {
    str(p.relative_to(ROOT)): p.read_text(encoding="utf-8")
    for p in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
GUIDES = [page for page in PAGES if page.startswith("docs/guide-")]
_ENVIRONMENT = os.environ | {
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
}


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", PAGES[page])


def shell(script, folder):
    done = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=_ENVIRONMENT, capture_output=True, text=True
    )
    assert done.returncode == 0, (script, done.stdout, done.stderr)
    return done


def on_free_ports(texts):
    ports = {port for text in texts for port in re.findall(r"127\.0\.0\.1:(\d+)", text)}
    with ExitStack() as held:
        sockets = {p: held.enter_context(socket.create_server(("127.0.0.1", 0))) for p in ports}
        free = {port: str(each.getsockname()[1]) for port, each in sockets.items()}
    return [re.sub(r"(?<=127\.0\.0\.1:)\d+", lambda port: free[port[0]], t) for t in texts], free


@contextmanager
def running(folder, *arguments):
    command = [sys.executable, "-m", "edge_mlu", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()
    assert process.returncode == 0


def wait_for(metric, port):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        try:
            with urlopen(f"http://127.0.0.1:{port}/metrics", timeout=5) as answer:
                if re.search(rf"(?m)^{metric}", answer.read().decode()):
                    return
        except OSError:
            pass  # it is starting
        time.sleep(0.1)
    pytest.fail(f"{metric} was not published")
