"""Programs from other projects that the tests run against. `.ci/run` installs them."""

import os
import shutil
from pathlib import Path

import pytest

PEERS = Path(__file__).parents[1] / "peers"


def require_program(name):
    """The program's path. Without it the test is skipped, or fails where peers are required."""
    # Debian keeps servers where only root's PATH looks.
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or _missing(name)


def require_node_package(name):
    """The path of `node`, for the scripts in `tests/peers`."""
    if not (PEERS / "node_modules" / name).is_dir():
        _missing(f"{name} (npm ci --prefix tests/peers)")
    return require_program("node")


def _missing(name):
    stop = pytest.fail if os.environ.get("EDGE_MLU_REQUIRE_PEERS") == "1" else pytest.skip
    stop(f"{name} is not installed")
