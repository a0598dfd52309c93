"""What is sent when, on one connection."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace

from edge_mlu.devices.points import ChangeLog
from edge_mlu.publish.sparkplug.access import Access
from edge_mlu.publish.sparkplug.backlog import read_backlog
from edge_mlu.publish.sparkplug.connection import Connection
from edge_mlu.publish.sparkplug.cursor import end_of_minute, last_whole_minute
from edge_mlu.publish.sparkplug.disk import Disk
from edge_mlu.publish.sparkplug.feed import Feed, Frame, Plan
from edge_mlu.publish.sparkplug.host import PrimaryHost
from edge_mlu.publish.sparkplug.messages import Messages
from edge_mlu.publish.sparkplug.payloads import asks_for_rebirth
from edge_mlu.publish.sparkplug.progress import Progress
from edge_mlu.store.rows import Record

_MARGIN_KEEP_ALIVES = 1.5  # how long MQTT lets a dead connection go unnoticed
_STORE_PATIENCE_SECONDS = 3.0  # of a birth, which then goes without the last records
_BIRTH_GAP_SECONDS = 1.0  # so that a host that keeps asking cannot keep the machine busy
_PART_GAP_SECONDS = 0.05  # so that a back-fill leaves the interpreter to the scans
_COMMIT_LAG_SCANS = 2  # a minute is closed by the next scan, and stored by the one after


class Session:
    def __init__(
        self,
        access: Access,
        connection: Connection,
        bd_seq: int,
        feed: Feed,
        disk: Disk,
        progress: Progress,
        host: PrimaryHost,
        note: Callable[[str], None],
    ) -> None:
        """`note` is told why the node is not online, or "" when it is."""
        self._access, self._connection, self._bd_seq = access, connection, bd_seq
        self._feed, self._disk, self._progress = feed, disk, progress
        self._host, self._note, self._ignored = host, note, ChangeLog()
        self._is_subscribed = False
        self._messages: Messages | None = None
        self._needs_birth = True
        self._newest: tuple[Plan, float, Future[dict[str, Record]]] | None = None
        self._birth_at = self._part_at = -math.inf
        self._owed_until = 0  # the last minute that live values did not wholly cover
        self._looked_in: int | None = None  # the minute of the last look at the store
        host.is_online = access.primary_host is None
        progress.rewind()  # or this connection's answers would vouch for the last one

    def step(self) -> bool:
        """Sends what is due. False if the session has to end, as the primary host has gone."""
        connection = self._connection
        if not connection.is_accepted:
            return True
        if not self._is_subscribed:
            for topic in filter(None, [self._access.topic("NCMD"), self._access.state_topic]):
                connection.subscribe(topic)
            connection.ask_for_receipt()  # by when a retained STATE has come
            self._is_subscribed = self._feed.health.is_connected = True
        if not self._read_inbox():
            return False
        if connection.is_answered:
            self._progress.note_receipt()
        if self._needs_birth:
            self._try_birth()
        if self._messages is not None and not self._needs_birth:
            self._send_live(self._messages)
        if self._messages is not None and not self._needs_birth and connection.is_answered:
            has_sent = self._send_backlog(self._messages)
            margin = _MARGIN_KEEP_ALIVES * self._access.keep_alive
            if self._progress.needs_receipt(self._feed.state.monotonic(), margin) or has_sent:
                connection.ask_for_receipt()
        return True

    def start_over(self) -> None:
        """After the clock was set back: a host would drop values older than those it has."""
        self._needs_birth = True

    def _read_inbox(self) -> bool:
        while self._connection.inbox:
            message, problem = self._connection.inbox.popleft(), ""
            if message.topic == self._access.state_topic:
                problem = self._host.hear(bytes(message.payload))
                if not self._host.is_online and self._messages is not None:
                    self._note("The primary host has gone offline.")
                    return False
            elif asks_for_rebirth(bytes(message.payload)):
                self._needs_birth = True
            else:
                problem = "A command was not Rebirth, which is the only one."
            if problem:
                self._ignored.note("sparkplug_ignored", problem)
        return True

    def _try_birth(self) -> None:
        feed, now = self._feed, time.monotonic()
        if not self._connection.is_answered or now < self._birth_at:
            return
        if not self._host.is_online:
            self._newest = None
            self._note("The primary host is not online. Check primary_host, and that it runs.")
            return
        frame = feed.latest
        if frame.plan.access != self._access:
            return  # the node is about to connect anew
        if self._newest is None or self._newest[0] is not frame.plan:
            self._disk.stop_reading()
            deadline = now + _STORE_PATIENCE_SECONDS
            self._newest = frame.plan, deadline, self._disk.newest_records(frame.plan.config)
        _, deadline, newest = self._newest
        if not newest.done() and now < deadline:
            return
        if self._messages is not None:
            for owner in self._messages.layout.live.keys() - frame.plan.layout.live.keys():
                self._messages.device_death(owner)
        self._messages = Messages(frame, self._publish, feed.now)
        records = {} if newest.cancel() or not newest.done() else newest.result()
        self._messages.births(self._bd_seq, records, is_stale=feed.state.is_stalled)
        self._connection.ask_for_receipt()
        # A host that asks for a birth has missed something.
        self._progress.rewind()
        self._owed_until = end_of_minute(frame.time)
        self._needs_birth, self._newest, self._looked_in = False, None, None
        self._birth_at = now + _BIRTH_GAP_SECONDS
        self._note("")

    def _send_live(self, messages: Messages) -> None:
        feed, progress = self._feed, self._progress
        for _ in range(len(feed.frames)):
            if self._connection.is_backed_up:
                return
            frame = feed.frames.popleft()
            if (skipped := frame.number - messages.frame.number - 1) < 0:
                continue  # from before the birth
            is_reloaded = frame.plan is not messages.frame.plan
            if frame.time < messages.frame.time or (
                is_reloaded and not self._fits(frame, messages)
            ):
                self._needs_birth = True
                return
            if skipped:
                feed.health.skipped_scans += skipped
                self._owed_until = end_of_minute(frame.time)
            messages.changes(frame)
            minute = last_whole_minute(frame.time)
            if self._owed_until <= (progress.sent.minute or 0) < minute:
                progress.sent = replace(progress.sent, minute=minute)
        if feed.state.is_stalled and not messages.is_stale:
            messages.staleness()

    def _fits(self, frame: Frame, messages: Messages) -> bool:
        return (frame.plan.access, frame.plan.layout) == (self._access, messages.layout)

    def _send_backlog(self, messages: Messages) -> bool:
        """At most one part. Whether it sent one."""
        disk, progress, frame = self._disk, self._progress, messages.frame
        settings = frame.plan.config.settings
        lag = (settings.commit_interval or 0) + _COMMIT_LAG_SCANS * settings.scan
        if (
            not disk.is_reading
            and (minute := last_whole_minute(frame.time - lag)) != self._looked_in
        ):
            self._looked_in = minute
            config = frame.plan.config
            disk.begin_reading(read_backlog(config, progress.sent, self._owed_until, frame.time))
        if time.monotonic() < self._part_at or (part := disk.take_part()) is None:
            return False
        messages.history(part)
        progress.sent, self._part_at = (
            part.after(progress.sent),
            time.monotonic() + _PART_GAP_SECONDS,
        )
        return True

    def _publish(self, topic: str, payload: bytes) -> None:
        self._connection.publish(topic, payload)
        self._feed.health.sent_bytes += len(topic) + len(payload)
