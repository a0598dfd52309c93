"""The words with which a device vouches for its readings: status bits, codes and a heartbeat.

A poller gives each its answer as it would an input, and before the inputs that depend on it.
"""

import time
from abc import ABC, abstractmethod

from edge_mlu.config.locations import Heartbeat, Requirement, Word
from edge_mlu.devices.numbers import bits_of


class Witness(ABC):
    def __init__(self, source: Word) -> None:
        self.source = source
        self.objection = f"The {source.label} has not been read."  # "" while it vouches
        self.is_missing = False  # the last poll did not get it, for a reason that should pass
        # If it comes in another reply than a reading, that reading may be from before it changed.
        self.is_read_apart = False

    def accept(self, raw: float, kind: str) -> None:
        mask = self.source.mask
        if mask is not None and (kind.startswith("float") or mask >> bits_of(kind)):
            self.reject(f"It holds a {kind}, which the mask does not fit.")
            return
        self.is_missing = False
        self.objection = self._judge(raw if mask is None else int(raw) & mask)

    def reject(self, problem: str) -> None:
        self.is_missing = False
        self.objection = f"The {self.source.label} cannot vouch for it. {problem}"

    def miss(self, problem: str) -> None:
        self.reject(problem)
        self.is_missing = True

    @abstractmethod
    def _judge(self, masked: float) -> str:
        """The objection to this value, or ""."""


class RequirementWitness(Witness):
    source: Requirement
    _unmet = ""  # at the poll before

    def _judge(self, masked: float) -> str:
        source, before, self._unmet = self.source, self._unmet, ""
        if masked in source.equals:
            return before if self.is_read_apart else ""
        if source.mask is None:
            found = f"is {masked:.10g}, and should be {' or '.join(map(str, source.equals))}"
        else:
            wanted = " or ".join(f"{code:#x}" for code in source.equals)
            found = f"has {int(masked):#x} under mask {source.mask:#x}, and should have {wanted}"
        meaning = f"{source.meaning.rstrip('.')}. " if source.meaning else ""
        self._unmet = f"{meaning}The {source.label} {found}."
        return self._unmet


class HeartbeatWitness(Witness):
    def __init__(self, source: Heartbeat, max_age: float) -> None:
        super().__init__(source)
        self._max_age = max_age
        self._last = ""  # as text, so that a NaN that stays is no change
        self._changed_at = 0.0

    def _judge(self, masked: float) -> str:
        if repr(masked) != self._last:
            self._last, self._changed_at = repr(masked), time.monotonic()
        if time.monotonic() - self._changed_at > self._max_age:
            return f"The device's heartbeat, in {self.source.label}, has stopped changing."
        return ""
