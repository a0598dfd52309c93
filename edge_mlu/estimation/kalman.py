"""filterpy's Kalman filter, without the 40 MB of scipy.stats that importing filterpy would load.

filterpy needs that only for likelihoods and plots. So while it is imported, its `stats` is a
stand-in whose functions import the real one when they are first called.
"""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

_STATS = "filterpy.stats"


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *given, **named: getattr(importlib.import_module(_STATS), name)(
            *given, **named
        )


def _load() -> Any:
    if "filterpy" not in sys.modules:
        sys.modules[_STATS] = _Deferred(_STATS)
        try:
            importlib.import_module("filterpy")
        finally:
            del sys.modules[_STATS]
    return importlib.import_module("filterpy.kalman").KalmanFilter


KalmanFilter = _load()
