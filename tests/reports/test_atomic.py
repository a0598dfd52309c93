import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from edge_mlu.errors import InputError
from edge_mlu.reports.atomic import atomic_output


def test_the_old_file_stands_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")
    path.chmod(0o600)
    with atomic_output(path) as file:
        file.write("new")
        file.flush()
        assert path.read_text() == "old"
    assert path.read_text() == "new"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert list(tmp_path.iterdir()) == [path]


def test_an_interruption_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "out.csv") as file:
        file.write("half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("link", [Path.symlink_to, Path.hardlink_to])
def test_an_input_is_not_overwritten_by_another_name(tmp_path, link):
    data, other = tmp_path / "data.csv", tmp_path / "other.csv"
    data.write_text("readings")
    link(other, data)
    with pytest.raises(InputError, match="would overwrite"), atomic_output(other, protect=[data]):
        pass
    assert data.read_text() == "readings"


@pytest.mark.parametrize("name", ["no/such/folder.csv", ".", "x" * 300])
def test_a_bad_path_is_refused_before_the_work(tmp_path, name):
    with pytest.raises(InputError, match="Cannot write"), atomic_output(tmp_path / name):
        pytest.fail("the work began")


def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with atomic_output(tmp_path / "pipe") as file:
        file.write("rows")
    assert os.read(reader, 10) == b"rows"
    os.close(reader)
    assert stat.S_ISFIFO((tmp_path / "pipe").stat().st_mode)


def test_standard_output_that_goes_to_a_file_is_added_to_and_not_replaced(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier\n")
    command = "simulate", "demo", "--duration", "1 s", "--output", "/dev/stdout"
    with log.open("a") as file:
        subprocess.run([sys.executable, "-m", "edge_mlu", *command], stdout=file, check=True)
    assert [line[:4] for line in log.read_text().splitlines()] == ["earl", "time", "2026", "2026"]
