"""filterpy's Kalman filter, without the 70 MB of scipy that importing filterpy would load.

filterpy needs that only for likelihoods, plots and other filters. So while it is imported, each
such module is a stand-in, whose functions import the real one when they are first called.
"""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any

_HEAVY = ("filterpy.stats", "scipy.linalg", "scipy.ndimage")


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("__"):
            raise AttributeError(name)
        return lambda *given, **named: getattr(importlib.import_module(self.__name__), name)(
            *given, **named
        )


def _load() -> Any:
    deferred = [] if "filterpy" in sys.modules else [n for n in _HEAVY if n not in sys.modules]
    sys.modules.update({name: _Deferred(name) for name in deferred})
    try:
        return importlib.import_module("filterpy.kalman").KalmanFilter
    finally:
        for name in deferred:
            del sys.modules[name]


KalmanFilter = _load()
