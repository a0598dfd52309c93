"""Who may be connected to a server, and who gives way when it is full."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from ipaddress import IPv6Address, ip_address

from edge_mlu.config.publish import ServerSettings
from edge_mlu.publish.refusals import RefusalLog

_IDLE_SECONDS = 5.0  # a client that asks less often than this loses little by connecting again
# A client's first request follows within this, and a browser opens this many connections at once.
_FIRST_REQUEST_SECONDS, _MOST_NEWCOMERS = 1.0, 6


@dataclass(slots=True, eq=False)
class Guest:
    host: str
    close: Callable[[], None]
    is_waiting: Callable[[], bool]  # for an answer that the server owes it
    has_worked: bool = False  # it has made a proper request
    since: float = field(default_factory=time.monotonic)  # its last one, or its arrival

    def note_work(self) -> None:
        self.has_worked, self.since = True, time.monotonic()


class Door:
    def __init__(self, server: str, settings: ServerSettings, *, never_full: bool = False) -> None:
        """If it is `never_full`, even a busy client gives way rather than a new one be refused."""
        self.guests: set[Guest] = set()
        self.refusals = RefusalLog(server)
        self._settings, self._never_full = settings, never_full

    def adopt(self, settings: ServerSettings) -> None:
        self._settings = settings
        for guest in [guest for guest in self.guests if not self._is_allowed(guest.host)]:
            self._show_out(guest)

    def admit(
        self, peer: object, close: Callable[[], None], is_waiting: Callable[[], bool] = bool
    ) -> Guest | None:
        """`peer` is the socket's. A connection that is refused is closed."""
        host = str(peer[0]) if isinstance(peer, tuple) else ""
        if not host or not self._is_allowed(host):
            self.refusals.note(host, 'It is not in "allow".')
        elif len(self.guests) >= self._settings.max_connections and not self._make_room():
            self.refusals.note(host, '"max_connections" are open already, and all are in use.')
        else:
            self.guests.add(guest := Guest(host, close, is_waiting))
            return guest
        close()
        return None

    def _make_room(self) -> bool:
        now, by_age = time.monotonic(), sorted(self.guests, key=lambda guest: guest.since)
        silent = [guest for guest in by_age if not guest.has_worked]
        idle = [g for g in by_age if now - g.since >= _IDLE_SECONDS and not g.is_waiting()]
        are_newcomers = len(silent) <= _MOST_NEWCOMERS and all(
            now - guest.since < _FIRST_REQUEST_SECONDS for guest in silent
        )
        leaving = idle + silent if are_newcomers else silent
        leaving += by_age if self._never_full else []
        if leaving:
            self.refusals.note(
                leaving[0].host, '"max_connections" are open, and it was the idlest.'
            )
            self._show_out(leaving[0])
        return bool(leaving)

    def _show_out(self, guest: Guest) -> None:
        self.guests.discard(guest)
        guest.close()

    def note_gone(self, guest: Guest | None) -> None:
        if guest is not None:
            self.guests.discard(guest)

    def _is_allowed(self, host: str) -> bool:
        if self._settings.allow is None:
            return True
        address = ip_address(host)
        if isinstance(address, IPv6Address) and address.ipv4_mapped:
            address = address.ipv4_mapped
        return any(address in network for network in self._settings.allow)
