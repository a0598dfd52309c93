"""One connection or serial line, carrying one request at a time.

pymodbus frames and checks the bytes. Its client is not used, because it takes a late or short
reply for the answer, hides why a connection failed, and closes a link that other units share.
"""

import asyncio
import time
from collections.abc import Callable

from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU
from pymodbus.transport.serialtransport import create_serial_connection

from edge_mlu.config.devices import ModbusDevice
from edge_mlu.devices.points import DroppedError, LinkError, SilenceError, describe

_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal data address",
    3: "illegal data value",
    4: "device failure",
    6: "device busy",
    10: "gateway path unavailable",
    11: "no answer behind the gateway",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_LARGEST_FRAME = 260


class RefusedError(Exception):
    """The device answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__(f"Modbus exception {code} ({_EXCEPTIONS.get(code, 'not standard')})")
        self.is_about_address = code in (2, 3)


class _Connection(asyncio.Protocol):
    def __init__(self, framer: FramerRTU | FramerSocket, reply_times: dict[int, float]) -> None:
        self.framer = framer
        self.reply_times = reply_times
        self.asked_at: dict[int, float] = {}
        self.is_open = True
        self.buffer = b""
        self.last_heard = 0.0
        self.reply: asyncio.Future[bytes] | None = None
        self.is_reply: Callable[[int, int, bytes], bool] = lambda unit, transaction, pdu: False

    def data_received(self, data: bytes) -> None:
        self.last_heard = time.monotonic()
        self.buffer += data
        while self.buffer:
            used, unit, transaction, pdu = self.framer.decode(self.buffer)
            if not used:
                break
            self.buffer = self.buffer[used:]
            if pdu and unit in self.asked_at:
                self.reply_times[unit] = self.last_heard - self.asked_at.pop(unit)
            if self.reply is None or self.reply.done():
                continue
            if len(pdu) > 1 and self.is_reply(unit, transaction, pdu):
                self.reply.set_result(pdu)
        if len(self.buffer) > _LARGEST_FRAME:
            self.buffer = b""

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        self.fail(DroppedError("The device closed the connection."))

    def fail(self, error: LinkError) -> None:
        if self.reply is not None and not self.reply.done():
            self.reply.set_exception(error)


class Link:
    def __init__(self, settings: ModbusDevice) -> None:
        self._settings = settings
        self.numbers_requests = settings.protocol == "modbus-tcp"
        self._framer = (FramerSocket if self.numbers_requests else FramerRTU)(DecodePDU(False))
        self._open: tuple[asyncio.Transport, _Connection] | None = None
        self.reply_times: dict[int, float] = {}  # of each unit's last reply, even one too late
        self._transaction = 0
        self._gap_owed = 0.0
        self._last_request_end = 0.0
        # RTU frames are told apart by 3.5 characters of silence.
        self._least_gap = max(3.5 * 11 / settings.baud_rate, 0.00175) if settings.is_serial else 0.0

    async def request(
        self,
        device: ModbusDevice,
        pdu: bytes,
        reply_start: bytes,
        reply_size: int,
        patience: float,
        *,
        skip_misfits: bool = False,
    ) -> bytes:
        """Returns the reply, which has the given start and size, less that start.

        Raises RefusedError or LinkError. A reply of another shape is an error, unless the caller
        expects late ones and says `skip_misfits`.
        """
        transport, connection = await self._connect(patience)
        gap = max(device.request_gap, self._gap_owed, self._least_gap)
        quiet_since = max(connection.last_heard, self._last_request_end)
        if (pause := quiet_since + gap - time.monotonic()) > 0:
            await asyncio.sleep(pause)
        if not connection.is_open:
            raise DroppedError("The device closed the connection.")
        sent = self._transaction = self._framer.next_transaction_id(self._transaction)

        def fits(reply: bytes) -> bool:
            return reply.startswith(reply_start) and len(reply) == reply_size

        def is_reply(unit: int, transaction: int, reply: bytes) -> bool:
            if (unit, transaction) != (device.unit_id, sent):
                return False
            return not skip_misfits or fits(reply) or reply[0] == pdu[0] | 0x80

        loop = asyncio.get_running_loop()
        connection.buffer, connection.is_reply = b"", is_reply
        connection.reply = loop.create_future()
        connection.asked_at[device.unit_id] = time.monotonic()
        self.reply_times.pop(device.unit_id, None)
        # Unlike asyncio.timeout, this lets a reply win that came while a scan held the loop.
        timer = loop.call_later(patience, connection.fail, SilenceError("It does not answer."))
        try:
            transport.write(self._framer.encode(pdu, device.unit_id, sent))
            reply = await connection.reply
        finally:
            timer.cancel()
            connection.reply = None
            self._gap_owed, self._last_request_end = device.request_gap, time.monotonic()
        if reply[0] == pdu[0] | 0x80:
            if reply[1] in _GATEWAY_EXCEPTIONS:
                raise LinkError(f"{RefusedError(reply[1])}. Check unit_id and the wiring.")
            raise RefusedError(reply[1])
        if not fits(reply):
            raise LinkError('Its reply does not fit the request. Check "protocol" and "enron".')
        return reply[len(reply_start) :]

    async def _connect(self, patience: float) -> tuple[asyncio.Transport, _Connection]:
        if self._open is not None and self._open[1].is_open:
            return self._open
        self.close()
        settings, loop = self._settings, asyncio.get_running_loop()
        connection = _Connection(self._framer, self.reply_times)
        try:
            if settings.is_serial:
                transport, _ = await create_serial_connection(
                    loop,
                    lambda: connection,
                    settings.address,
                    baudrate=settings.baud_rate,
                    bytesize=8,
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
