"""One MQTT connection, used by one thread. It is never remade, as its will would be old."""

import select
import ssl
import time
from collections import deque
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.reasoncodes import ReasonCode

from edge_mlu.publish.sparkplug.access import Access, describe_tls

_CONNECT_SECONDS = 10.0  # for TCP, and again for TLS: enough for a satellite link
_LEAVE_SECONDS = 1.0  # after which the will has to say it


class BrokerError(Exception):
    """The connection is over. The text is one or more sentences."""


class Connection:
    def __init__(self, access: Access, will: bytes) -> None:
        """Returns once CONNECT is on its way. Raises BrokerError or InputError."""
        self._access = access
        self.is_accepted = False
        self.inbox: deque[MQTTMessage] = deque()
        self._unanswered: dict[int | None, float] = {}  # when each request was made, by its id
        self._refusal = ""
        client = self._client = Client(
            CallbackAPIVersion.VERSION2,
            access.client_id,
            clean_session=True,
            protocol=MQTTProtocolVersion.MQTTv311,
            reconnect_on_failure=False,
        )
        client.connect_timeout = _CONNECT_SECONDS
        client.will_set(access.topic("NDEATH"), will, qos=1, retain=False)
        if access.username is not None:
            # As bytes, since an error in encoding it would quote it.
            password: Any = access.password.encode(errors="surrogateescape")
            client.username_pw_set(access.username, password)
        if (context := access.tls_context()) is not None:
            client.tls_set_context(context)
        client.on_connect = self._on_connect
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.on_message = lambda _client, _data, message: self.inbox.append(message)
        try:
            client.connect(*access.endpoint, keepalive=access.keep_alive)
        except (OSError, UnicodeError) as error:
            self.close()
            mend = "Check publish.sparkplug.broker, and that the broker runs."
            if isinstance(error, ssl.SSLCertVerificationError):
                mend = "Check ca_file, and that the certificate names the host in broker."
            elif isinstance(error, ssl.SSLError | ConnectionResetError):
                mend = "Check that this port of the broker speaks TLS."
            raise BrokerError(f"Cannot connect: {describe_tls(error)}. {mend}") from None

    @property
    def is_backed_up(self) -> bool:
        return self._client.want_write()

    @property
    def is_answered(self) -> bool:
        return not self._unanswered

    def subscribe(self, topic: str) -> None:
        self._unanswered[self._client.subscribe(topic, qos=1)[1]] = time.monotonic()

    def publish(self, topic: str, payload: bytes) -> None:
        self._check(self._client.publish(topic, payload, qos=0, retain=False).rc)

    def ask_for_receipt(self) -> None:
        """Once this is answered, the broker has read all that went before it.

        Nothing at QoS 0 is acknowledged, and ending a subscription that was never made is harmless.
        """
        self._unanswered[self._client.unsubscribe(self._access.topic("DCMD"))[1]] = time.monotonic()

    def exchange(self, seconds: float) -> None:
        """Reads and writes what it can, and waits up to `seconds` for that. Raises BrokerError."""
        client = self._client
        if (link := client.socket()) is None:
            self._check(MQTTErrorCode.MQTT_ERR_CONN_LOST)
        elif not (isinstance(link, ssl.SSLSocket) and link.pending()):
            poll = select.poll()  # paho's own loop cannot watch a descriptor above 1023
            poll.register(link, select.POLLIN | select.POLLOUT * client.want_write())
            poll.poll(seconds * 1000)
        self._check(client.loop_read())
        self._check(client.loop_write())
        waited = time.monotonic() - min(self._unanswered.values(), default=time.monotonic())
        # paho too gives up after two keep-alives, but not while anything else comes in.
        if client.loop_misc() or client.socket() is None or waited > 2 * self._access.keep_alive:
            raise BrokerError("The broker has stopped answering. Check the link to it.")

    def leave(self, death: bytes) -> None:
        """A clean end, which makes the broker drop the will, so only once it has `death`."""
        receipt = self._client.publish(self._access.topic("NDEATH"), death, qos=1, retain=False)
        self._check(receipt.rc)
        deadline = time.monotonic() + _LEAVE_SECONDS
        while not receipt.is_published() and (left := deadline - time.monotonic()) > 0:
            self.exchange(left)
        if receipt.is_published():
            self._client.disconnect()

    def close(self) -> None:
        if (link := self._client.socket()) is not None:
            link.close()

    def _check(self, outcome: MQTTErrorCode) -> None:
        if self._refusal:
            raise BrokerError(self._refusal)
        if outcome and self.is_accepted:
            raise BrokerError("The connection was lost.")
        if outcome:
            mend = "Check security, and whether it wants a client certificate."
            raise BrokerError(f"The broker closed the connection unanswered. {mend}")

    def _on_connect(
        self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, _: Any
    ) -> None:
        self.is_accepted = not code.is_failure
        if code.is_failure:
            mend = "Check username, the password and client_id."
            self._refusal = f"The broker refused the connection: {str(code).lower()}. {mend}"

    def _on_answer(
        self, _client: Client, _data: Any, mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        self._unanswered.pop(mid, None)
        if any(code.is_failure for code in codes):
            mend = "Let this client read its NCMD topic and the primary host's STATE."
            self._refusal = f"The broker refused a subscription. {mend}"
