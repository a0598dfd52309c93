"""One connection or serial line, carrying one request at a time.

pymodbus's client is not used, because it takes a late or short reply for the answer, hides why a
connection failed, and closes a link that other units share.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from pymodbus.transport.serialtransport import create_serial_connection

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.devices.modbus.frames import Frame, framing_of
from edge_mlu.devices.points import DroppedError, LinkError, SilenceError, describe

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    5: "still working on it",
    6: "device busy",
    10: "gateway path unavailable",
    11: "no answer behind the gateway",
}
_BYTES_KEPT = 600  # of what came after a request: an echo and a reply, at their longest
_BYTES_SHOWN = 16
_STRAYS_KEPT = 16
_LAST_TRANSACTION = 65000


class RefusedError(Exception):
    """The device, or a gateway to it, answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code} ({_EXCEPTIONS.get(code, 'not standard')})")
        self.is_about_address = code in (2, 3)
        self.is_busy = code in (5, 6)
        self.is_from_gateway = code in (10, 11)


@dataclass(slots=True)
class _Exchange:
    """One request, and what has come since it went out."""

    unit: int
    transaction: int
    function: int
    sent: bytes
    reply_start: bytes
    reply_size: int
    awaits_echo: bool
    reply: asyncio.Future[bytes]
    heard: bytes = b""
    misfits: deque[Frame] = field(default_factory=lambda: deque(maxlen=1))

    def offer(self, frame: Frame) -> bool:
        """Returns whether the frame belongs to this request."""
        if self.reply.done():
            return False
        # Some requests pass for a reply, and that of function 6 is the same as its reply.
        if frame.raw.startswith(self.sent) and (self.awaits_echo or self.function != 6):
            self.awaits_echo = False
            return True
        pdu = frame.pdu
        fits = pdu.startswith(self.reply_start) and len(pdu) == self.reply_size
        is_addressed = (frame.unit, frame.transaction) == (self.unit, self.transaction)
        if is_addressed and (fits or pdu[0] == self.function | 0x80):
            self.reply.set_result(pdu)
            return True
        self.misfits.append(frame)
        return False

    def what_came(self) -> str:
        if self.misfits:
            return self._describe(self.misfits[0])
        if heard := self.heard.replace(self.sent, b"", 1):
            shown = heard[:_BYTES_SHOWN].hex(" ").upper() + " ..." * (len(heard) > _BYTES_SHOWN)
            return (
                f'It sends {shown}, which is no whole and sound reply. Check "protocol", the '
                "line's settings and the wiring."
            )
        if self.heard:
            return "It does not answer: only the request's own echo comes back."
        return "It does not answer."

    def _describe(self, frame: Frame) -> str:
        if frame.unit != self.unit:
            return f'The reply comes from unit {frame.unit}, not {self.unit}. Check "unit_id".'
        if frame.transaction != self.transaction:
            return 'The reply has another request\'s number. If it is late, lengthen "timeout".'
        if frame.pdu[0] != self.function:
            return f"It answers function {self.function} with function {frame.pdu[0] & 0x7F}."
        if len(frame.pdu) != self.reply_size:
            return (
                f"Its reply has {len(frame.pdu) - 2} bytes of data, not {self.reply_size - 2}. "
                'Check "enron" and "timeout".'
            )
        return f"It confirms another write than was sent: {frame.pdu.hex(' ').upper()}."


class _Connection(asyncio.Protocol):
    def __init__(self, protocol: str, on_frame: Callable[[Frame, bool], None]) -> None:
        self.framing = framing_of(protocol)
        self.is_open = True
        self.has_answered = False
        self.last_heard = 0.0
        self.exchange: _Exchange | None = None
        self._on_frame = on_frame

    def data_received(self, data: bytes) -> None:
        self.last_heard, exchange = time.monotonic(), self.exchange
        if exchange is not None:
            exchange.heard = (exchange.heard + data)[:_BYTES_KEPT]
        for frame in self.framing.feed(data):
            self._on_frame(frame, exchange is not None and exchange.offer(frame))

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        if (exchange := self.exchange) is not None and not exchange.reply.done():
            came = f" {exchange.what_came()}" if exchange.heard else ""
            exchange.reply.set_exception(DroppedError(f"The device closed the connection.{came}"))

    def time_out(self) -> None:
        if (exchange := self.exchange) is not None and not exchange.reply.done():
            exchange.reply.set_exception(SilenceError(exchange.what_came()))


class Link:
    def __init__(self, settings: ModbusDevice) -> None:
        self._settings = settings
        self.numbers_requests = settings.protocol == "modbus-tcp"
        self.reply_times: dict[int, float] = {}  # of each unit's last reply, even one too late
        self.strays: deque[Frame] = deque(maxlen=_STRAYS_KEPT)  # that no request was waiting for
        self._open: tuple[asyncio.Transport, _Connection] | None = None
        self._asked_at: dict[int, float] = {}
        self._echoes = False  # as a two-wire adapter may
        self._transaction = 0
        self._gap_owed = 0.0
        self._last_request_end = 0.0
        # RTU frames are told apart by 3.5 characters of silence.
        self._least_gap = max(3.5 * 11 / settings.baud_rate, 0.00175) if settings.is_serial else 0.0

    async def request(
        self, device: ModbusDevice, pdu: bytes, reply_start: bytes, reply_size: int, patience: float
    ) -> bytes:
        """Waits for a reply of the given start and size, and returns it less that start.

        Raises RefusedError or LinkError.
        """
        while True:
            transport, connection = await self._connect(patience)
            try:
                reply = await self._exchange(
                    transport, connection, device, pdu, (reply_start, reply_size), patience
                )
            except DroppedError:
                # Some devices hang up when idle, and some after every reply.
                if connection.has_answered:
                    continue
                raise
            connection.has_answered = True
            if reply[0] & 0x80:
                raise RefusedError(reply[1])
            return reply[len(reply_start) :]

    async def _exchange(
        self,
        transport: asyncio.Transport,
        connection: _Connection,
        device: ModbusDevice,
        pdu: bytes,
        shape: tuple[bytes, int],
        patience: float,
    ) -> bytes:
        gap = max(device.request_gap, self._gap_owed, self._least_gap)
        quiet_since = max(connection.last_heard, self._last_request_end)
        if (pause := quiet_since + gap - time.monotonic()) > 0:
            await asyncio.sleep(pause)
        if not connection.is_open:
            raise DroppedError("The device closed the connection.")
        if self.numbers_requests:
            self._transaction = self._transaction % _LAST_TRANSACTION + 1
        loop, unit, number = asyncio.get_running_loop(), device.unit_id, self._transaction
        sent = connection.framing.encode(unit, number, pdu)
        exchange = _Exchange(unit, number, pdu[0], sent, *shape, self._echoes, loop.create_future())
        connection.exchange = exchange
        self._asked_at[unit] = time.monotonic()
        self.reply_times.pop(unit, None)
        # Unlike asyncio.timeout, this lets a reply win that came while a scan held the loop.
        timer = loop.call_later(patience, connection.time_out)
        try:
            transport.write(sent)
            reply = await exchange.reply
        except SilenceError:
            connection.framing.forget()  # half a frame must not be made whole by the next one
            raise
        finally:
            timer.cancel()
            connection.exchange = None
            self._gap_owed, self._last_request_end = device.request_gap, time.monotonic()
        if exchange.function != 6:
            self._echoes = sent in exchange.heard
        return reply

    def _note_frame(self, frame: Frame, was_awaited: bool) -> None:
        if frame.unit in self._asked_at:
            self.reply_times[frame.unit] = time.monotonic() - self._asked_at.pop(frame.unit)
        if not was_awaited:
            self.strays.append(frame)

    async def _connect(self, patience: float) -> tuple[asyncio.Transport, _Connection]:
        if self._open is not None and self._open[1].is_open:
            return self._open
        self.close()
        settings, loop = self._settings, asyncio.get_running_loop()
        connection = _Connection(settings.protocol, self._note_frame)
        try:
            if settings.is_serial:
                transport, _ = await create_serial_connection(
                    loop,
                    lambda: connection,
                    settings.address,
                    baudrate=settings.baud_rate,
                    bytesize=settings.data_bits,
                    parity=settings.parity[0].upper(),
                    stopbits=settings.stop_bits,
                )
                await asyncio.sleep(0)  # it starts to listen on the loop's next turn
            else:
                async with asyncio.timeout(patience):
                    transport, _ = await loop.create_connection(
                        lambda: connection, *settings.endpoint
                    )
        except Exception as error:  # pyserial raises OSError, ValueError and termios.error
            raise LinkError(f"Cannot connect: {describe(error)}.") from None
        self._open = transport, connection
        return self._open

    def close(self) -> None:
        if self._open is not None:
            self._open[0].abort()
            self._open = None
