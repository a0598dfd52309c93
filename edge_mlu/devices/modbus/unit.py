"""Asks one unit for its blocks, so that a reply can only land on the read that it answers.

A reply does not say which registers it holds. On a serial line it has no request number, and a
gateway may put the wrong one on it. So three things guard it:

1. Each read has a size of its own where the device allows, and a reply of another is ignored.
2. A unit answers in order. So once it has answered a marker, a read of a size that no block has,
   nothing older is on its way. A marker is sent at the start and after a failure (on TCP, two).
3. A read that has to share its size is, when in doubt, sent between markers, and believed only if
   no other reply of that size came between them.
"""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.devices.modbus.blocks import Block, Read, marker_read, plan_blocks
from edge_mlu.devices.modbus.link import Link, RefusedError
from edge_mlu.devices.modbus.rivals import Rivals
from edge_mlu.devices.points import DeviceState, LinkError, Polled, SilenceError
from edge_mlu.devices.witnesses import Witness

_BUSY_PAUSE_SECONDS = 0.02  # a few of a device's own cycles, and little of a scan
# A unit that is down is asked for a marker, whose late reply can do no harm. In case it ignores
# markers it is also asked for a block: at its first few tries, and then at one in so many.
_FIRST_PROBES, _FAILURES_A_PROBE = 3, 16
_WIDENING_BACKOFF = 8  # a wider read that failed is tried after 8 more polls, then 64, and so on
_WIDENINGS_IGNORED = 2  # once may be a lost frame; each further try would cost a timeout

Answer = tuple[Read, bytes] | RefusedError


class Unit:
    """One `[devices.X]` table on a link."""

    def __init__(
        self, device: DeviceState, link: Link, rivals: Rivals, share_out: Callable[[], None]
    ) -> None:
        """`share_out` sizes the reads of every unit that has the same `rivals`."""
        assert isinstance(device.settings, ModbusDevice)
        self.settings, self.points, self.rivals = device.settings, device.points, rivals
        self._members: list[Polled] = [*device.points, *device.witnesses]
        self._link, self._share_out = link, share_out
        self.blocks = self._plan()
        self._is_in_step = False
        self._answers_markers: bool | None = None
        self._failures = 0
        self._widenings_ignored = 0
        self._widening_pause = self._polls_until_widening = _WIDENING_BACKOFF

    def _plan(self) -> list[Block]:
        """Status words go last, so that they cover the time at which the readings were taken."""
        blocks = plan_blocks(self.settings, self._members)
        return sorted(blocks, key=lambda block: any(isinstance(m, Witness) for m in block.members))

    async def poll(self, patience: float) -> None:
        """Updates every input, or raises LinkError."""
        try:
            if not self._is_in_step:
                await self._get_in_step(patience)
            answers = await self._read_blocks(patience)
        except LinkError:
            self._failures += 1
            self._is_in_step &= self._link.numbers_requests and self._failures == 1
            raise
        self._failures = 0
        self._deliver(answers)
        if any(block.refused and isinstance(answers[block], tuple) for block in answers):
            # The device's map has grown, as after a reboot, so merged reads may work again.
            self.blocks = self._plan()
            self._share_out()
        self._widen_again_in_time()

    def _deliver(self, answers: dict[Block, Answer]) -> None:
        held = [(member, block) for block in answers for member in block.members]
        for member, block in sorted(held, key=lambda pair: not isinstance(pair[0], Witness)):
            if isinstance(member, Witness):
                member.is_read_apart = len(answers) > 1
            if isinstance(answer := answers[block], tuple):
                member.accept(*block.number_of(member, *answer))
            else:
                fail = member.miss if answer.is_busy else member.reject
                fail(f"The device answers with {answer}.")

    async def _read_blocks(self, patience: float) -> dict[Block, Answer]:
        answers: dict[Block, Answer] = {}
        was_ignored = False
        while len(answers) < len(self.blocks):
            block = self.blocks[len(answers)]
            read = block.read
            is_a_trial = block.is_widened and read != block.answered
            try:
                answers[block] = read, await self.ask(read, patience)
                block.answered = read
            except RefusedError as error:
                may_be_too_wide = error.is_about_address or (is_a_trial and not error.is_busy)
                if block.is_widened and may_be_too_wide:
                    block.close_side()
                elif error.is_about_address and (halves := block.split()):
                    self.blocks[len(answers) : len(answers) + 1] = halves
                else:
                    block.refused, answers[block] = error.is_about_address, error
                    continue
                self._share_out()
            except SilenceError:
                if not is_a_trial:
                    raise
                was_ignored = True  # some units do not answer a read that they cannot serve
                for other in self.blocks:
                    if other.answered in (None, other.needed) or other is block:
                        other.open_sides = ()
                self._share_out()
        self._widenings_ignored += was_ignored
        return answers

    def _widen_again_in_time(self) -> None:
        narrowed = [block for block in self.blocks if len(block.open_sides) < 2]
        self._polls_until_widening -= bool(narrowed)
        if self._polls_until_widening <= 0 and self._widenings_ignored < _WIDENINGS_IGNORED:
            self._widening_pause *= _WIDENING_BACKOFF
            self._polls_until_widening = self._widening_pause
            for block in narrowed:
                block.open_sides = ("after", "before")
            self._share_out()

    async def ask(self, read: Read, patience: float) -> bytes:
        """The data of one read. Raises RefusedError or LinkError."""
        rivals, question = self.rivals, (self.settings.unit_id, read)
        rivals.note_asked(question)
        if rivals.may_get_a_late_reply(question):
            await self._mark(patience)  # and one more, in case two replies have changed places
            data = await self._fetch_between_markers(read, patience)
        elif rivals.doubts(question, data := await self._fetch(read, patience)):
            try:
                data = await self._fetch_between_markers(read, patience)
            except LinkError:
                rivals.note_owed(read.shape)
                raise
        rivals.note_reply(question, data)
        return data

    async def probe(self, read: Read, patience: float) -> None:
        """Shows only that the unit is there, as any answer does. Raises LinkError if it is not."""
        self.rivals.note_asked((self.settings.unit_id, read))
        with suppress(RefusedError):
            await self._fetch(read, patience)

    async def _fetch_between_markers(self, read: Read, patience: float) -> bytes:
        await self._mark(patience)
        self._link.strays.clear()
        data = await self._fetch(read, patience)
        await self._mark(patience)
        for unit, _, pdu, _ in self._link.strays:
            is_its_own = self._link.numbers_requests or unit == self.settings.unit_id
            if is_its_own and pdu[:2] == bytes(read.shape) and pdu[2:] != data:
                self.rivals.note_owed(read.shape)
                raise SilenceError("Two different replies came to one request.")
        return data

    async def _get_in_step(self, patience: float) -> None:
        answers, failures = self._answers_markers, self._failures
        is_new = answers is None and failures < _FIRST_PROBES
        if is_new or answers is False or (failures and failures % _FAILURES_A_PROBE == 0):
            await self.probe(self.blocks[0].needed, patience)
            self._answers_markers = False  # it is there, so silence would mean just that
        await self._mark(patience)
        self._is_in_step = True

    async def _mark(self, patience: float) -> None:
        taken = self.rivals.shapes_with_readings | {block.read.shape for block in self.blocks}
        marker = marker_read(self.blocks, taken)
        self.rivals.note_asked((self.settings.unit_id, marker), is_marker=True)
        try:
            await self._fetch(marker, patience)
        except RefusedError:
            pass
        except SilenceError:
            if self._answers_markers is not False:
                raise
            return  # the line has at least been quiet for a whole timeout
        self._answers_markers = True

    async def _fetch(self, read: Read, patience: float) -> bytes:
        try:
            return await self._request(read, patience)
        except (LinkError, RefusedError) as error:
            self.rivals.note_owed(read.shape, was_refused=isinstance(error, RefusedError))
            raise

    async def _request(self, read: Read, patience: float, *, may_repeat: bool = True) -> bytes:
        start = time.monotonic()
        try:
            return await self._link.request(
                self.settings, read.request, bytes(read.shape), 2 + read.data_size, patience
            )
        except RefusedError as error:
            if error.is_from_gateway:
                raise SilenceError(f"{error}. Check unit_id and the wiring.") from None
            if not (error.is_busy and may_repeat and time.monotonic() - start < patience / 4):
                raise
        self.rivals.note_owed(read.shape, was_refused=True)
        await asyncio.sleep(min(_BUSY_PAUSE_SECONDS, patience / 4))
        return await self._request(read, patience, may_repeat=False)
