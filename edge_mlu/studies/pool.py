"""An ordered map that runs here, on local processes, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Protocol, TypeVar

from edge_mlu import __version__
from edge_mlu.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_WAIT_FOR_WORKER_SECONDS = 60


class OrderedMap(Protocol):
    """Like `map`. Workers start on every item at once, so the function and items must pickle."""

    def __call__(
        self, function: Callable[[Item], Result], items: Iterable[Item], /
    ) -> Iterator[Result]: ...


@contextmanager
def worker_pool(workers: int = 1, scheduler: str | None = None) -> Iterator[OrderedMap]:
    """Leaving the block, by Ctrl-C or otherwise, abandons whatever is still running."""
    if scheduler is not None and workers != 1:
        raise InputError("--workers", "A cluster has its own workers.", "Drop it or --scheduler.")
    if scheduler is not None:
        with _cluster(scheduler) as ordered_map:
            yield ordered_map
    elif workers > 1:
        with _processes(workers) as ordered_map:
            yield ordered_map
    else:
        yield map


@contextmanager
def _processes(workers: int) -> Iterator[OrderedMap]:
    others = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker)

    def ordered_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        # Workers start here and inherit the mask, so Ctrl-C cannot catch one half started.
        with _interrupts_deferred():
            futures = [executor.submit(function, item) for item in items]
        return (futures.pop(0).result() for _ in range(len(futures)))

    try:
        yield ordered_map
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        executor.shutdown()


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the other cores have workers of their own
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[OrderedMap]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler", "Dask is not installed.", 'Run: pip install "edge-mlu[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            "--scheduler",
            f'No Dask scheduler answers at "{address}": {error}.',
            "Give the address that `dask scheduler` printed, like tcp://127.0.0.1:8786.",
        ) from None

    def ordered_map(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        # Pickled, an item is opaque to Dask, which would otherwise walk every cell of it.
        futures = [
            client.submit(_apply, function, pickle.dumps(item), pure=False) for item in items
        ]
        return (futures.pop(0).result() for _ in range(len(futures)))

    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
            versions = set(client.run(_installed_version).values())
        except (TimeoutError, ImportError):
            versions = set()
        if versions != {__version__}:
            raise InputError(
                "--scheduler",
                f"The cluster has no workers, or some without edge-mlu {__version__}.",
                "Install that version on each machine, and start `dask worker` there.",
            )
        yield ordered_map


def _apply(function: Callable[[Item], Result], item: bytes) -> Result:
    return function(pickle.loads(item))


def _installed_version() -> str:
    return __version__
