"""Logs the clients that a server turns away."""

import time

import structlog

log = structlog.get_logger()

_LINES_AN_HOUR = 50


class RefusalLog:
    """Says each thing once an hour, as a refused client usually tries again at once."""

    def __init__(self, server: str) -> None:
        self.is_muted = False
        self._server = server
        self._said: set[tuple[str, str]] = set()
        self._since = time.monotonic()

    def note(self, client: str, reason: str) -> None:
        if self.is_muted:
            return
        if time.monotonic() - self._since > 3600:
            self._said, self._since = set(), time.monotonic()
        if (client, reason) not in self._said and len(self._said) < _LINES_AN_HOUR:
            self._said.add((client, reason))
            log.warning("client_refused", server=self._server, client=client, reason=reason)
