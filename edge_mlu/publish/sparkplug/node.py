"""The node's thread: one connection after another, until the service stops."""

import time
from contextlib import closing, suppress

import structlog

from edge_mlu.config.addresses import join_address
from edge_mlu.devices.points import ChangeLog
from edge_mlu.errors import InputError
from edge_mlu.publish.sparkplug.access import Access
from edge_mlu.publish.sparkplug.connection import BrokerError, Connection
from edge_mlu.publish.sparkplug.cursor import Cursor, Position, end_of_minute
from edge_mlu.publish.sparkplug.disk import Disk
from edge_mlu.publish.sparkplug.feed import Feed
from edge_mlu.publish.sparkplug.host import PrimaryHost
from edge_mlu.publish.sparkplug.payloads import encode_death
from edge_mlu.publish.sparkplug.progress import Progress
from edge_mlu.publish.sparkplug.session import Session
from edge_mlu.store.trend import TREND_INTERVAL

log = structlog.get_logger()

_TURN_SECONDS = 0.05  # the longest that a scan waits to be sent
_FIRST_RETRY_SECONDS = 0.25
_LAST_RETRY_SECONDS = 30.0  # a connection that has lasted this long also starts the retries afresh


class Node:
    def __init__(self, feed: Feed, disk: Disk) -> None:
        self._feed, self._disk = feed, disk
        self._destination, self._bd_seq, position = disk.cursor
        self._progress = Progress(position)
        self._host = PrimaryHost()
        self._access: Access | None = None
        self._problem: str | None = None
        self._log = ChangeLog()

    def run(self) -> None:
        """Needs a first scan in the feed."""
        pause = _FIRST_RETRY_SECONDS
        with closing(self._disk):
            while not self._feed.stopping.is_set():
                access, began = self._feed.latest.plan.access, time.monotonic()
                self._follow(access)
                has_failed = not self._try(access)
                if not has_failed or time.monotonic() - began > _LAST_RETRY_SECONDS:
                    pause = _FIRST_RETRY_SECONDS
                retry_at, pause = time.monotonic() + pause, min(2 * pause, _LAST_RETRY_SECONDS)
                while self._goes_on(access) and time.monotonic() < retry_at:
                    self._keep_cursor()
                    self._feed.stopping.wait(_TURN_SECONDS)

    def _follow(self, access: Access) -> None:
        if access.destination != self._destination:
            self._destination, self._progress = access.destination, Progress(Position())
        if access != self._access:
            self._access, self._host, self._problem = access, PrimaryHost(), None
        self._keep_cursor()

    def _goes_on(self, access: Access) -> bool:
        return not self._feed.stopping.is_set() and self._feed.latest.plan.access == access

    def _try(self, access: Access) -> bool:
        """Whether the connection ended by the node's own choice."""
        health = self._feed.health
        try:
            self._serve(access)
            return True
        except (BrokerError, InputError) as error:
            self._note(str(error))
        except Exception as error:  # whatever a broker or a store holds, the node tries again
            if self._problem != repr(error):
                log.exception("sparkplug_failed")
            self._note(repr(error))
        finally:
            health.is_connected = health.is_online = False
            self._disk.stop_reading()
        health.failures += 1
        return False

    def _serve(self, access: Access) -> None:
        feed, bd_seq = self._feed, self._bd_seq
        with closing(Connection(access, encode_death(feed.now(), bd_seq))) as connection:
            self._bd_seq = (bd_seq + 1) % 256
            self._keep_cursor()
            session = Session(
                access, connection, bd_seq, feed, self._disk, self._progress, self._host, self._note
            )
            while self._goes_on(access) and session.step():
                connection.exchange(_TURN_SECONDS)
                if self._keep_cursor():
                    session.start_over()
            if connection.is_accepted:
                with suppress(BrokerError):  # then the will says it
                    connection.leave(encode_death(feed.now(), bd_seq))

    def _keep_cursor(self) -> bool:
        """Whether it had to go back, with the clock."""
        progress, has_gone_back = self._progress, False
        while (restart := self._feed.take_restart()) is not None:
            progress.go_back_to(end_of_minute(restart) - TREND_INTERVAL)
            has_gone_back = True
        self._feed.health.delivered_until = progress.settled.minute
        self._disk.save(Cursor(self._destination, self._bd_seq, progress.settled))
        return has_gone_back

    def _note(self, problem: str) -> None:
        assert self._access is not None
        self._feed.health.is_online = not problem
        if problem != self._problem:
            event = "sparkplug_offline" if problem else "sparkplug_online"
            self._log.note(event, problem, broker=join_address(*self._access.endpoint))
        self._problem = problem
