import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_every_file_of_both_packages(tmp_path):
    uv = shutil.which("uv", path=Path(sys.executable).parent)
    if uv is None:
        pytest.skip("uv is not in this environment; `make test` installs it")
    # Offline: installing the project has already put its build backend in uv's cache.
    build = subprocess.run(
        [uv, "build", "--offline", "--wheel", "-o", tmp_path, ROOT], capture_output=True, text=True
    )
    if "network was disabled" in build.stderr:
        pytest.skip("the build backend is not in uv's cache")
    assert build.returncode == 0, build.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        shipped = set(wheel.namelist())
    wanted = {
        file.relative_to(package.parent).as_posix()
        for package in (ROOT / "edge_mlu", ROOT / "simulators" / "edge_mlu_sim")
        for file in package.rglob("[!.]*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert {"edge_mlu_sim/scenarios/demo.toml", "edge_mlu_sim/stations/demo.toml"} <= wanted
    assert wanted - shipped == set()
