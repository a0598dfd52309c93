"""Programs from other projects that the tests run against. `.ci/run` installs them."""

import os
import shutil
from pathlib import Path

import pytest

PEERS = Path(__file__).parents[1] / "peers"


def require_program(name):
    """The program's path. Without it the test is skipped, or fails where peers are required."""
    return shutil.which(name) or _missing(name)


def require_node_opcua():
    """The path of `node`, for the scripts in `tests/peers`."""
    if not (PEERS / "node_modules" / "node-opcua").is_dir():
        _missing("node-opcua (npm ci --prefix tests/peers)")
    return require_program("node")


def _missing(name):
    stop = pytest.fail if os.environ.get("EDGE_MLU_REQUIRE_PEERS") == "1" else pytest.skip
    stop(f"{name} is not installed")
