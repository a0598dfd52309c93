"""Where the broker is, and what the node shows it and asks of it."""

import hashlib
import ssl
from dataclasses import dataclass, field
from pathlib import Path

from edge_mlu.config.addresses import join_address
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.passwords import read_password
from edge_mlu.devices.points import describe
from edge_mlu.errors import InputError
from edge_mlu.publish.sparkplug.layout import escaped

_NAMESPACE = "spBv1.0"
_FILE_KEYS = ("ca_file", "certificate", "private_key")


@dataclass(frozen=True, slots=True)
class Access:
    """Two are equal if a connection made under one will do for the other."""

    place: str  # of its table, for errors
    endpoint: tuple[str, int]
    group: str
    node: str
    primary_host: str | None
    client_id: str
    keep_alive: int
    is_secure: bool
    files: dict[str, Path]  # by key
    digest: bytes  # of their contents
    username: str | None
    password: str = field(repr=False)

    @property
    def destination(self) -> str:
        return f"{join_address(*self.endpoint)}/{self.group}/{self.node}"

    @property
    def state_topic(self) -> str | None:
        return self.primary_host and f"{_NAMESPACE}/STATE/{self.primary_host}"

    def topic(self, kind: str, owner: str | None = None) -> str:
        device = "" if owner is None else f"/{escaped(owner)}"
        return f"{_NAMESPACE}/{self.group}/{kind}/{self.node}{device}"

    def tls_context(self) -> ssl.SSLContext | None:
        """From the files as they are now. Raises InputError."""
        if not self.is_secure:
            return None
        key, mend = "ca_file", "Name a PEM file with the certificate of the broker's authority."
        try:
            context = ssl.create_default_context(cafile=self.files.get(key))
            context.minimum_version = ssl.TLSVersion.TLSv1_2
            key, mend = "certificate", "Name a PEM certificate, and its key with no passphrase."
            if key in self.files:
                # Without a password, OpenSSL would ask for one at the terminal.
                context.load_cert_chain(self.files[key], self.files["private_key"], password="")
        except OSError as error:
            problem = f"Cannot use the file: {describe_tls(error)}."
            raise InputError(f"{self.place}.{key}", problem, mend) from None
        return context


def access_of(config: StationConfig) -> Access:
    """Reads the password and the files. Raises InputError for one that is not there."""
    settings, place = config.publish.sparkplug, f"{config.path}: publish.sparkplug"
    assert settings is not None
    node = settings.node or escaped(config.settings.name)
    if not node:
        raise InputError(place, "The station's name is empty.", 'Add "node".')
    files, digest = {}, hashlib.sha256()
    for key in _FILE_KEYS:
        if (written := getattr(settings, key)) is not None:
            files[key] = config.path.parent / written
            try:
                digest.update(files[key].read_bytes())
            except (OSError, ValueError) as error:
                problem = f"Cannot read the file: {describe(error)}."
                raise InputError(f"{place}.{key}", problem, "Name a PEM file.") from None
    return Access(
        place=place,
        endpoint=settings.endpoint,
        group=settings.group,
        node=node,
        primary_host=settings.primary_host,
        client_id=settings.client_id or f"edge-mlu/{settings.group}/{node}",
        keep_alive=round(settings.keep_alive),
        is_secure=settings.is_secure,
        files=files,
        digest=digest.digest(),
        username=settings.username,
        password=read_password(settings, config.path.parent, place),
    )


def describe_tls(error: Exception) -> str:
    """As `describe`, which would take OpenSSL's numbers for the system's."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is refused ({error.verify_message.rstrip('.')})"
    if isinstance(error, ssl.SSLError):
        return (getattr(error, "reason", None) or "TLS cannot read it").lower().replace("_", " ")
    return describe(error)
