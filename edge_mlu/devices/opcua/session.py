"""Opens and closes a session with an OPC UA server."""

# asyncua's annotations refuse its own constants.
# mypy: disable-error-code="attr-defined, assignment"

import asyncio
from contextlib import suppress

from asyncua import Client, ua
from asyncua.crypto import security_policies

from edge_mlu.config.devices import OpcUaDevice
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.opcua.certificates import (
    TrustList,
    UnusableKeyError,
    first_certificate,
    load_identity,
)
from edge_mlu.devices.opcua.issuing import application_uri
from edge_mlu.devices.passwords import read_password
from edge_mlu.devices.points import LinkError

_POLICIES_BEST_FIRST = (
    security_policies.SecurityPolicyAes256Sha256RsaPss,
    security_policies.SecurityPolicyBasic256Sha256,
    security_policies.SecurityPolicyAes128Sha256RsaOaep,
)
_ENCRYPTED = ua.MessageSecurityMode.SignAndEncrypt
# asyncua's watchdog drops a slow link; the polls themselves show whether it is alive.
_WATCHDOG_SECONDS = 10**7
_CLOSING_SECONDS = 1.0


class Connector:
    """Loads a device's secrets at once, so that a mistake in the file stops the start."""

    def __init__(self, config: StationConfig, name: str, settings: OpcUaDevice) -> None:
        self._settings = settings
        self._password = read_password(
            settings, config.path.parent, f"{config.path}: devices.{name}"
        )
        self.identity, self._key_problem = None, ""
        if settings.is_secure:
            try:
                self.identity = load_identity(config, settings, f"devices.{name}")
            except UnusableKeyError as error:
                self._key_problem = f"{error.problem} {error.mend}"
            self._trust = TrustList(config, settings, "servers")

    @property
    def key(self) -> object:
        """Changes when a new session is needed."""
        certificate = self.identity.certificate if self.identity else None
        return self._settings, hash(self._password), certificate

    async def connect(self, patience: float, session_seconds: float) -> Client:
        if self._key_problem:
            raise LinkError(self._key_problem)
        client = Client(self._settings.address, patience, watchdog_intervall=_WATCHDOG_SECONDS)
        client.name = client.description = "edge-mlu"
        client.application_uri = self.identity.uri if self.identity else application_uri()
        client.product_uri = "urn:edge-mlu"
        # A PLC has few sessions, and keeps one that a pulled cable orphaned for this long.
        client.session_timeout = round(session_seconds * 1000)
        if self._settings.username is not None:
            client.set_user(self._settings.username)
            client.set_password(self._password)
        try:
            if self._settings.is_secure:
                await self._secure(client)
            await client.connect()
        except BaseException as error:
            client.disconnect_socket()
            if self.identity and client.security_policy.Mode == _ENCRYPTED and _is_distrust(error):
                raise LinkError(
                    f"It refuses a secure channel. Make it trust {self.identity.path}."
                ) from None
            raise
        return client

    async def _secure(self, client: Client) -> None:
        assert self.identity is not None
        offered = {
            endpoint.SecurityPolicyUri: endpoint
            for endpoint in await client.connect_and_get_server_endpoints()
            if endpoint.SecurityMode == _ENCRYPTED
        }
        policy = next((one for one in _POLICIES_BEST_FIRST if one.URI in offered), None)
        if policy is None:
            raise LinkError(
                'It offers no encrypted endpoint. Turn one on, or say security = "none".'
            )
        endpoint = offered[policy.URI]
        if objection := self._trust.objection(endpoint.ServerCertificate or b""):
            raise LinkError(objection)
        own, key = self.identity.certificate, self.identity.private_key
        theirs = first_certificate(endpoint.ServerCertificate or b"")
        client.security_policy = policy(theirs, own, key, _ENCRYPTED)
        client.uaclient.set_security(client.security_policy)
        if client.uaclient.security_policy is not client.security_policy:
            raise LinkError("This release of asyncua would connect in plain text. Reinstall it.")
        logins = {token.TokenType for token in endpoint.UserIdentityTokens}
        if self._settings.username is None and ua.UserTokenType.Anonymous not in logins:
            client.user_certificate, client.user_private_key = own, key


def _is_distrust(error: BaseException) -> bool:
    """A server that does not know a certificate says little, or just hangs up."""
    refusals = (ua.uaerrors.BadSecurityChecksFailed, ua.uaerrors.BadCertificateUntrusted)
    return isinstance(error, (ConnectionError, *refusals))


async def close_session(client: Client) -> None:
    try:
        with suppress(Exception):
            async with asyncio.timeout(_CLOSING_SECONDS):
                await client.disconnect()
    finally:
        client.disconnect_socket()
