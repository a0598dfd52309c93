"""Warns before one of the station's own OPC UA certificates expires."""

import math
from typing import TYPE_CHECKING

from edge_mlu.config.devices import OpcUaSecurity
from edge_mlu.config.load import StationConfig

if TYPE_CHECKING:
    from edge_mlu.devices.opcua.certificates import Identity

_DAY = 86400.0


class ExpiryWatch:
    def __init__(self, config: StationConfig) -> None:
        tables: dict[str, object] = {f"devices.{name}": one for name, one in config.devices.items()}
        tables["publish.opcua"] = config.publish.opcua
        self._identities: dict[str | None, Identity] = {}
        for key, table in tables.items():
            if isinstance(table, OpcUaSecurity) and table.is_secure:
                from edge_mlu.devices.opcua.certificates import load_identity

                if table.certificate not in self._identities:
                    self._identities[table.certificate] = load_identity(config, table, key)
        self.first = min((one.expiry for one in self._identities.values()), default=None)
        self._last_warning = -math.inf

    def warn_daily(self, time: float) -> None:
        if abs(time - self._last_warning) >= _DAY:
            self._last_warning = time
            for identity in self._identities.values():
                identity.warn_of_expiry()
