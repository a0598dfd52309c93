"""Births and data, numbered, with what the host has been shown so far."""

from collections.abc import Callable, Mapping

from edge_mlu.publish.sparkplug.backlog import Part
from edge_mlu.publish.sparkplug.cursor import series_key
from edge_mlu.publish.sparkplug.feed import Frame
from edge_mlu.publish.sparkplug.payloads import BD_SEQ, REBIRTH, Sample, Value, encode, known
from edge_mlu.store.rows import PERIODS, Record

_JUST_AFTER = 0.001  # s: the least that a stamp can show


class Messages:
    """From one NBIRTH to the next."""

    def __init__(
        self, frame: Frame, publish: Callable[[str, bytes], None], now: Callable[[], float]
    ) -> None:
        self.frame = frame  # the last that was shown
        self.is_stale = False
        self._publish, self._now = publish, now
        self._access, self.layout = frame.plan.access, frame.plan.layout
        self._seq = 0
        self._values: list[Value] = []
        self._records: dict[str, tuple[int, float]] = {}

    def births(self, bd_seq: int, newest: Mapping[str, Record], *, is_stale: bool) -> None:
        time, layout = self.frame.time, self.layout
        self._send("NBIRTH", None, [Sample(BD_SEQ, time, bd_seq), Sample(REBIRTH, time, False)])
        self.is_stale = is_stale
        self._values = [None if is_stale else known(value) for value in self.frame.values]
        for owner, metrics in layout.live.items():
            samples = [
                Sample(metric, time, self._values[index], is_stale=is_stale)
                for index, metric in metrics
            ]
            for period in PERIODS if owner in layout.meters else ():
                if record := newest.get(key := series_key(owner, period)):
                    self._records[key] = record.number, record.end_time
                samples += layout.of_record(record) if record else layout.of_no_record(period, time)
            self._send("DBIRTH", owner, samples)

    def changes(self, frame: Frame) -> None:
        values, before = [known(value) for value in frame.values], self._values
        for owner, metrics in self.layout.live.items():
            samples = [
                Sample(metric, frame.time, values[index])
                for index, metric in metrics
                if self.is_stale or values[index] != before[index]
            ]
            if samples:
                self._send("DDATA", owner, samples)
        self.frame, self._values, self.is_stale = frame, values, False

    def staleness(self) -> None:
        """Dated from the last scan, as nothing has been known since."""
        time, self.is_stale = self.frame.time + _JUST_AFTER, True
        for owner, metrics in self.layout.live.items():
            self._send("DDATA", owner, [Sample(m, time, None, is_stale=True) for _, m in metrics])

    def history(self, part: Part) -> None:
        for record, is_newest in part.records:
            key, mark = series_key(record.meter, record.period), (record.number, record.end_time)
            # A historical value does not become a host's present one, as the newest record must.
            is_news = is_newest and self._records.get(key) != mark
            if is_news:
                self._records[key] = mark
            samples = self.layout.of_record(record, is_historical=not is_news)
            self._send("DDATA", record.meter, samples)
        minutes: dict[str, list[Sample]] = {}
        for meter, time, point in part.points:
            minutes.setdefault(meter, []).extend(self.layout.of_minute(time, point))
        for meter, samples in minutes.items():
            self._send("DDATA", meter, samples)

    def device_death(self, owner: str) -> None:
        self._send("DDEATH", owner, [])

    def _send(self, kind: str, owner: str | None, samples: list[Sample]) -> None:
        samples.sort(key=lambda sample: sample.time)
        payload = encode(self._now(), self._seq, samples, is_birth=kind.endswith("BIRTH"))
        self._seq = (self._seq + 1) % 256
        self._publish(self._access.topic(kind, owner), payload)
