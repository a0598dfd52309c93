"""Watches the station's own OPC UA keys: that each can be used, and when it expires."""

import math
from typing import TYPE_CHECKING

from edge_mlu.config.devices import OpcUaSecurity
from edge_mlu.config.load import StationConfig
from edge_mlu.errors import InputError

if TYPE_CHECKING:
    from edge_mlu.devices.opcua.certificates import Identity

_DAY = 86400.0


class KeyWatch:
    def __init__(self, config: StationConfig) -> None:
        """Reads them, and makes the station's own if need be. It blocks."""
        tables: dict[str, object] = {f"devices.{name}": one for name, one in config.devices.items()}
        tables["publish.opcua"] = config.publish.opcua
        self._identities: dict[str | None, Identity] = {}
        self.unusable: dict[str, InputError] = {}  # by the table that needs the key
        for key, table in tables.items():
            if isinstance(table, OpcUaSecurity) and table.is_secure:
                from edge_mlu.devices.opcua.certificates import UnusableKeyError, load_identity

                try:
                    if table.certificate not in self._identities:
                        self._identities[table.certificate] = load_identity(config, table, key)
                except UnusableKeyError as error:
                    self.unusable[key] = error
        self.first = min((one.expiry for one in self._identities.values()), default=None)
        self._last_warning = -math.inf

    @property
    def problem(self) -> str:
        if not self.unusable:
            return ""
        first = next(iter(self.unusable.values()))
        return f"OPC UA is off for {', '.join(self.unusable)}. {first.problem} {first.mend}"

    @property
    def may_mend(self) -> bool:
        """Whether reading them again later could give something better."""
        return bool(self.unusable) or any(one.is_misdated for one in self._identities.values())

    def differs_from(self, other: "KeyWatch") -> bool:
        return (self.unusable.keys(), self.first) != (other.unusable.keys(), other.first)

    def warn_daily(self, time: float) -> None:
        if abs(time - self._last_warning) >= _DAY:
            self._last_warning = time
            for identity in self._identities.values():
                identity.warn_of_expiry()
