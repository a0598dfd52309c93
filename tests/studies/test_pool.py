import math
import multiprocessing
import os
import socket
import sys
import time

import pytest

from edge_mlu.errors import InputError
from edge_mlu.studies import pool
from edge_mlu.studies.pool import worker_pool


@pytest.mark.parametrize("workers", [1, 2])
def test_results_come_in_order_and_errors_come_through(workers):
    numbers = [20_000, *range(20)]
    with worker_pool(workers) as ordered_map:
        assert list(ordered_map(math.factorial, numbers)) == list(map(math.factorial, numbers))
        [process] = ordered_map(os.readlink, ["/proc/self"])
        assert (int(process) == os.getpid()) == (workers == 1)
        with pytest.raises(ValueError, match="negative"):
            list(ordered_map(math.factorial, [-1]))


def test_an_interruption_does_not_wait_for_the_workers():
    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt), worker_pool(2) as ordered_map:
        list(ordered_map(abs, [1, 2]))
        ordered_map(time.sleep, [3600] * 10)
        raise KeyboardInterrupt
    assert set(multiprocessing.active_children()) == before


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"edge-mlu\[cluster\]"), worker_pool(1, "127.0.0.1:1"):
        pass


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pool, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler"), worker_pool(1, address):
            pass
