"""Turns scans into what the store is to hold, and a store's contents back into a station."""

import math
from collections import deque
from datetime import UTC, datetime
from typing import Any

from edge_mlu import __version__
from edge_mlu.config.epoch import EARLIEST_TIME
from edge_mlu.meters import version_1
from edge_mlu.meters.results import Event, Scan
from edge_mlu.station.station import Station
from edge_mlu.store import rows
from edge_mlu.store.calendar import HOUR, Calendar
from edge_mlu.store.dating import DatedLedger
from edge_mlu.store.rows import Batch, Entry, Record, Request, Saved, Setup
from edge_mlu.store.setup import changes, redefined, setup_of
from edge_mlu.store.trend import MinuteMeans

_FULL_SAVE_SECONDS = 60.0
_DAILY_RETENTIONS = 10
_LARGEST_BACKLOG = 20_000  # rows of each kind that wait in memory for a store that has failed
_WRONG_CLOCK = (
    "The system clock is wrong: it is before the last scan, or years from it. Set it, by NTP if "
    "you can. Flow and totals go on, and the records are put right or marked as misdated."
)


class Books:
    """Does no I/O. Until `resume` it keeps only log entries, as it does not know the totals."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self.setup = setup_of(station.config)
        self.is_resumed = False
        self.totals_lost = False  # the totals may be behind ones that were published
        self.dropped = 0
        self._number = 0
        self._ledgers: dict[str, DatedLedger] = {}
        self._removed: dict[str, dict[str, Any]] = {}
        self._numbers_used: dict[str, dict[str, int]] = {}
        self._means = MinuteMeans()
        self._pending = Batch()
        self._is_clock_wrong = False
        self._save_all = True
        self._to_save: set[str] = set()
        self._turns: deque[str] = deque()
        self._turns_due = 0.0

    def note(self, entry: Entry) -> None:
        self._pending.entries.append(entry)

    def note_event(self, event: Event) -> None:
        self.note(Entry(event.time, event.owner, event.kind, event.name, event.message))
        self._to_save.add(event.owner)

    def resume(self, saved: Saved, time: float, *, with_filters: bool) -> None:
        """A station that has begun to scan can take its totals back, but not its filters."""
        last = saved.states.get(rows.SCAN, {})
        self._number = max(last.get("number", 0), saved.last_commit)
        self.totals_lost = saved.is_behind or last.get("totals_lost", False)
        self._removed = rows.meter_states(saved.states)
        self._numbers_used = saved.states.get(rows.NUMBERS, {}).get("meters", {})
        if "minute" in last:
            self._pending.trend[:0] = self._means.resume(last["minute"])
        if not last:
            name, message = "first", "with a new store"
        elif last["stopped"]:
            name, message = "clean", "after a clean stop"
        else:
            name, message = "unclean", "after a crash, a kill or a power cut"
        self.note(Entry(time, "", "start", name, f"edge-mlu {__version__} started {message}."))
        if saved.is_behind:
            message = "The store does not hold the last totals published. They are held back."
            self.note(Entry(time, "", "store", "totals_lost", message))
        if rows.SETUP in saved.states:
            self.setup = setup_of(self._station.config, saved.states[rows.SETUP])
            self._pending.entries += changes(saved.states[rows.SETUP], self.setup, time)
            self._drop_outdated_filters(saved.states[rows.SETUP])
        for name in self._station.config.networks if with_filters else ():
            if state := saved.states.get(rows.NETWORK_PREFIX + name):
                self._station.restore_network(name, state)
        self.is_resumed = True
        self._open_ledgers(time, with_filters)

    def _drop_outdated_filters(self, setup: Setup) -> None:
        """Version 1's definitions missed some keys, but its store has the file that it ran."""
        if old := [name for name, state in self._removed.items() if version_1.is_its_state(state)]:
            for name in redefined(setup, self._station.config) & set(old):
                self._removed[name]["definition"] = None

    def change_station(self, new: Station, time: float) -> None:
        """Between two scans, `new` takes over from the running station."""
        for name in self._ledgers.keys() - new.config.meters.keys():
            self._removed[name] = self._full_state(name)
            del self._ledgers[name]
        restarted = new.continue_from(self._station)
        old, self._station, self.setup = self.setup, new, setup_of(new.config, self.setup)
        if self.is_resumed:
            self._pending.entries += changes(old, self.setup, time)
            for name in restarted:
                self._note_restart(name, time, "its definition changed")
            self._open_ledgers(time, with_filters=True)

    def _open_ledgers(self, time: float, with_filters: bool) -> None:
        settings = self._station.config.settings
        calendar = Calendar(settings.zone, settings.contract_hour)
        for name in self._station.config.meters:
            state = self._removed.pop(name, None)
            if name not in self._ledgers:
                self._ledgers[name] = DatedLedger(name, state, self._numbers_used.get(name, {}))
            self._ledgers[name].follow(calendar)
            self._ledgers[name].average(self._station.config.meters[name].inputs)
            if state is None:
                continue
            if not with_filters:
                self._station.restore_state(name, {**state, "definition": None})
                self._note_restart(name, time, "the store could not be read at the start")
            elif not self._station.restore_state(name, state):
                reason = "its definition changed" if state["periods"] else "its state was lost"
                self._note_restart(name, time, reason)
        self._turns, self._save_all = deque(self._ledgers), True

    def _note_restart(self, meter: str, time: float, reason: str) -> None:
        message = f"The filter starts afresh, as {reason}. The totals go on."
        self.note(Entry(time, meter, "reset", "filter", message))

    def serve(self, request: Request, time: float) -> None:
        """Call just before a scan, so that the request and its effect share a commit."""
        self._pending.served.append(request.id)
        if request.action == "accept_totals":
            self.totals_lost = False
            message = "The totals are published again, from what the store now holds."
            self.note(Entry(time, "", "reset", "totals", message))
        elif request.meter in self._ledgers and request.action == "reset_baseline":
            self._station.reset_baseline(request.meter)
        elif request.meter in self._ledgers:
            self._station.set_maintenance(request.meter, request.action == "maintenance_on")
            self._to_save.add(request.meter)
        else:
            what = (
                "The baseline was not reset"
                if request.action == "reset_baseline"
                else "Nothing was done"
            )
            message = f"{what}: the station no longer has this meter."
            self.note(Entry(time, request.meter, "reset", "refused", message))

    def check_clock(self, time: float, step: float) -> str:
        """Call just before a scan, with any jump of the clock. Returns what is wrong with it."""
        corrected = None
        for name, ledger in self._ledgers.items():
            if ledger.began is None:
                if not ledger.begin(time):
                    self._station.restore_state(
                        name, self._station.save_state(name) | {"time": time}
                    )
            elif correction := ledger.before_scan(step):
                self._station.correct_gap(name, correction.gap)
                self._keep(name, correction.records)
                self._to_save.add(name)
                corrected = corrected or ledger
            elif step:
                self._to_save.add(name)
        if corrected is not None and corrected.began is not None:
            start = datetime.fromtimestamp(corrected.began, UTC).isoformat(timespec="seconds")
            message = (
                f"The start is now dated {start}, after an outage of {corrected.outage:.0f} s."
            )
            self.note(Entry(time, "", "clock_set", "start", message))
        self._is_clock_wrong = time < EARLIEST_TIME or any(
            ledger.is_held for ledger in self._ledgers.values()
        )
        return _WRONG_CLOCK if self._is_clock_wrong else ""

    def _keep(self, meter: str, closed: list[Record]) -> None:
        for record in closed:
            self._to_save.add(meter)
            shown = record._replace(mass_total=None) if self.totals_lost else record
            self._pending.records.append(shown)

    def add(self, scan: Scan, seconds: float) -> None:
        for event in scan.events:
            self.note_event(event)
        for incident in scan.incidents:
            self.note(Entry.of_incident(incident))
            self._to_save.add(incident.meter)
        if not self._is_clock_wrong:  # or its points would push out the true ones
            self._pending.trend += self._means.add(scan.time, scan.meters)
        for name, ledger in self._ledgers.items():
            state = self._station.save_state(name, learned=False)
            self._keep(name, ledger.add(state, seconds, scan.meters[name]))
        # Filters are large, so they take turns.
        self._turns_due += len(self._turns) * min(seconds / _FULL_SAVE_SECONDS, 1)
        while self._turns_due >= 1:
            self._turns_due -= 1
            self._to_save.add(self._turns[0])
            self._turns.rotate(-1)

    def take_batch(self, *, stopping: bool = False) -> Batch:
        """Everything since the last batch. It shares nothing that a later scan changes."""
        batch, self._pending = self._pending, Batch()
        batch.number = self._number = self._number + 1
        batch.retention = self._station.config.settings.retention
        days = batch.retention / (24 * HOUR)
        batch.records_kept = {
            "hourly": math.ceil(24 * days),
            "daily": math.ceil(_DAILY_RETENTIONS * days),
        }
        batch.states[rows.SCAN] = {
            "number": batch.number,
            "stopped": stopping,
            "totals_lost": self.totals_lost,
            "meters": {name: ledger.latest for name, ledger in self._ledgers.items()},
            "removed": list(self._removed),
            "minute": self._means.save(),
        }
        if self._save_all or stopping:
            batch.states[rows.SETUP] = self.setup
            self._to_save.update(self._ledgers, self._removed, self._station.config.networks)
        for name in self._to_save:
            if name in self._station.config.networks:
                batch.states[rows.NETWORK_PREFIX + name] = self._station.save_network(name)
            if name in self._ledgers:
                batch.states[rows.METER_PREFIX + name] = self._full_state(name)
            elif name in self._removed:
                batch.states[rows.METER_PREFIX + name] = self._removed[name]
        self._save_all, self._to_save = False, set()
        return batch

    def put_back(self, batch: Batch) -> None:
        """After a failed commit. The next may go to a new file, so it will hold every state."""
        pending, self._save_all = self._pending, True
        pending.records[:0] = batch.records
        pending.trend[:0] = batch.trend
        pending.entries[:0] = batch.entries
        pending.served[:0] = batch.served

    def trim_backlog(self) -> None:
        """Keeps memory flat while the store is down. Alarms and hours go before events and days."""
        pending = self._pending
        del pending.trend[:-_LARGEST_BACKLOG]
        if len(pending.records) > _LARGEST_BACKLOG:
            pending.records.sort(key=lambda record: record.period == "daily")
        if len(pending.entries) > _LARGEST_BACKLOG:
            pending.entries.sort(key=lambda entry: entry.kind not in rows.ALARM_KINDS)
        for waiting in (pending.records, pending.entries):
            self.dropped += len(waiting[:-_LARGEST_BACKLOG])
            del waiting[:-_LARGEST_BACKLOG]

    def _full_state(self, meter: str) -> dict[str, Any]:
        return self._station.save_state(meter) | self._ledgers[meter].save()
