"""Leaves a request for the service in its store, and waits for it to be taken."""

import getpass
import os
import sys
import time
from contextlib import suppress

from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError, suggest
from edge_mlu.store.lock import is_locked
from edge_mlu.store.reader import Reader
from edge_mlu.store.rows import Entry

_PATIENCE_SECONDS = 15.0


def who(by: str) -> str:
    """The login, and under sudo the one behind it. A name that is given is kept beside those."""
    login = f"user {os.getuid()}" if hasattr(os, "getuid") else "unknown"
    with suppress(OSError, KeyError):
        login = getpass.getuser()
    if behind := os.environ.get("SUDO_USER"):
        login = f"{behind} as {login}"
    return f"{by} ({login})" if by else login


def check_meter(meter: str, store: Reader, config: StationConfig) -> None:
    if meter not in store.running_meters:
        problem = f'The station last ran with no meter "{meter}".'
        raise InputError(str(config.path), problem, suggest(meter, store.running_meters))


def ask(store: Reader, config: StationConfig, action: str, entry: Entry, what: str) -> None:
    request, settings = store.request(action, entry), config.settings
    if not is_locked(config.data_dir):
        print(f"{what} is logged, and takes effect when the service starts.")
        return
    patience = _PATIENCE_SECONDS + 3 * max(settings.scan, settings.commit_interval or 0)
    deadline = time.monotonic() + patience
    print("Waiting for the service's next scan.", file=sys.stderr)
    while store.is_waiting(request):
        if time.monotonic() > deadline:
            sys.exit(f"{what} is logged and stands, but the service has not taken it yet.")
        time.sleep(0.05)
    print(f"{what} is logged and has taken effect.")
