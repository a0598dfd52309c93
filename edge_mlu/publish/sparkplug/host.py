"""Whether the primary host is there."""

import math

from edge_mlu.publish.sparkplug.payloads import host_state


class PrimaryHost:
    def __init__(self) -> None:
        self.is_online = False
        self._timestamp = -math.inf

    def hear(self, payload: bytes) -> str:
        """Takes a STATE, or says why it is ignored."""
        if (state := host_state(payload)) is None:
            return "A STATE is not the JSON of Sparkplug 3.0. Set the host to that version."
        if state.timestamp < self._timestamp:
            return "A STATE is older than the last. If the host's clock was set back, restart."
        self.is_online, self._timestamp = state
        return ""
