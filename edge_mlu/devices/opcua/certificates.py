"""The station's own certificate, and the lists of those that it trusts."""

import os
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

import structlog
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from edge_mlu.config.devices import OpcUaSecurity
from edge_mlu.config.epoch import EARLIEST_TIME
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.opcua.issuing import create_identity
from edge_mlu.devices.points import describe
from edge_mlu.errors import InputError

log = structlog.get_logger()

_WARNING_TIME = timedelta(days=60)
_MOST_REJECTED = 20
_UNREADABLE = (
    *(OSError, ValueError, TypeError, KeyError, UnsupportedAlgorithm, InvalidSignature),
    *(x509.InvalidVersion, x509.ExtensionNotFound, x509.DuplicateExtension),
    x509.UnsupportedGeneralNameType,
)


@dataclass(frozen=True, slots=True)
class Identity:
    path: Path
    certificate: x509.Certificate
    private_key: rsa.RSAPrivateKey
    uri: str
    is_misdated: bool  # the station made it before its clock was set

    @property
    def expiry(self) -> float:
        return self.certificate.not_valid_after_utc.timestamp()

    def warn_of_expiry(self) -> None:
        end = self.certificate.not_valid_after_utc
        if end - datetime.now(UTC) < _WARNING_TIME:
            log.warning("certificate_expires", file=str(self.path), on=end.date().isoformat())


class UnusableKeyError(InputError):
    """A key or certificate is damaged, or cannot be made. The station file is not at fault."""


def load_identity(config: StationConfig, settings: OpcUaSecurity, key: str) -> Identity:
    """The certificate that the table at `key` names, or else the station's own, made once."""
    place = f"{config.path}: {key}"
    if not (settings.certificate and settings.private_key):
        return _own_identity(config, place)
    paths = config.path.parent / settings.certificate, config.path.parent / settings.private_key
    try:
        return _read_identity(*paths)
    except _BadFileError as error:
        name, mend = (
            "private_key",
            "Give the certificate's RSA key as PEM or DER, with no passphrase.",
        )
        if error.path == paths[0]:
            name, mend = "certificate", "Give a PEM or DER certificate that has an application URI."
        failure = UnusableKeyError if os.path.lexists(error.path) else InputError
        raise failure(f"{place}.{name}", str(error), mend) from None


def _own_identity(config: StationConfig, place: str) -> Identity:
    path = config.data_dir / "pki" / "own" / "certificate.der"
    key_path, server = path.with_name("private_key.pem"), config.publish.opcua
    try:
        if path.exists():
            identity = _read_identity(path, key_path, is_own=True)
            if not identity.is_misdated or time.time() < EARLIEST_TIME:
                return identity
        had_one, hosts = path.exists(), [server.endpoint[0]] if server else []
        create_identity(path, key_path, f"edge-mlu {config.settings.name}", hosts=hosts)
        if had_one:
            problem = "The last was made before the clock was set. Peers must trust the new one."
            log.warning("certificate_remade", file=str(path), problem=problem)
        return _read_identity(path, key_path, is_own=True)
    except OSError as error:
        problem = f"Cannot save {path}: {describe(error)}."
        raise UnusableKeyError(place, problem, "Make data_dir writable.") from None
    except _BadFileError as error:
        # A new one is not made unasked, as no peer would trust it.
        mend = f"Restore {path.parent} from a backup, or delete it and have peers trust a new one."
        raise UnusableKeyError(place, str(error), mend) from None


class _BadFileError(Exception):
    def __init__(self, path: Path, reason: str) -> None:
        super().__init__(f"Cannot use {path}: {reason}.")
        self.path = path


def _read_identity(path: Path, key_path: Path, *, is_own: bool = False) -> Identity:
    try:
        certificate = _parse_certificates(path.read_bytes())[0]
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        public_key, start = certificate.public_key(), certificate.not_valid_before_utc
        # Unless an authority's has been put in its place.
        is_self_signed = is_own and _is_made_here(certificate)
        if is_self_signed:
            certificate.verify_directly_issued_by(certificate)
    except (*_UNREADABLE, IndexError) as error:
        reason = describe(error) if isinstance(error, OSError) else "it is no OPC UA certificate"
        raise _BadFileError(path, reason) from None
    try:
        data = key_path.read_bytes()
        is_pem = b"-----BEGIN" in data
        load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
        private_key = load(data, None)
    except _UNREADABLE as error:
        reason = describe(error) if isinstance(error, OSError) else "it is no open private key"
        raise _BadFileError(key_path, reason) from None
    if not isinstance(private_key, rsa.RSAPrivateKey) or private_key.public_key() != public_key:
        raise _BadFileError(key_path, f"it is not the key of {path}")
    return Identity(
        path, certificate, private_key, uri, is_self_signed and start.timestamp() < EARLIEST_TIME
    )


def _is_made_here(certificate: x509.Certificate) -> bool:
    """Its issuer says so twice, so damage to one place does not hide that."""
    return "=edge-mlu" in certificate.issuer.rfc4514_string()


class TrustList:
    """A folder of certificates, issuers and revocation lists, read anew for each connection."""

    def __init__(
        self, config: StationConfig, settings: OpcUaSecurity, peers: Literal["clients", "servers"]
    ) -> None:
        pki = config.data_dir / "pki"
        self.rejected = pki / f"rejected-{peers}"
        self.folder = pki / f"trusted-{peers}"
        if settings.trust_dir is not None:
            self.folder = config.path.parent / settings.trust_dir
        with suppress(OSError):  # without the folder nobody is trusted
            self.folder.mkdir(parents=True, exist_ok=True)

    def objection(self, sent: bytes) -> str:
        """Why the certificate that a peer has sent will not do, with the mend; or ""."""
        try:
            certificate = first_certificate(sent)
        except _UNREADABLE:
            return "Its certificate cannot be read."
        if not _is_current(certificate):
            return "Its certificate has expired or is not valid yet. Renew it, or set the clock."
        trusted, revocations = [], []
        for data in self._files():
            with suppress(*_UNREADABLE):
                trusted += _parse_certificates(data)
            with suppress(*_UNREADABLE):
                is_pem = b"-----BEGIN" in data
                load = x509.load_pem_x509_crl if is_pem else x509.load_der_x509_crl
                revocations.append(load(data))
        for listing in revocations:
            entry = listing.get_revoked_certificate_by_serial_number(certificate.serial_number)
            if entry is not None and listing.issuer == certificate.issuer:
                return "Its certificate has been revoked. Give it a new one."
        if certificate in trusted or any(_has_issued(one, certificate) for one in trusted):
            return ""
        path = self._set_aside(certificate)
        return f"Its certificate is not trusted. If it is right, move {path} into {self.folder}."

    def _files(self) -> Iterator[bytes]:
        for path in self.folder.glob("[!.]*"):
            with suppress(OSError):
                yield path.read_bytes()

    def _set_aside(self, certificate: x509.Certificate) -> Path:
        # OPC UA tools show a certificate by its SHA-1 thumbprint.
        path = self.rejected / f"{certificate.fingerprint(hashes.SHA1()).hex()}.der"
        with suppress(OSError):
            if not path.exists():
                self.rejected.mkdir(parents=True, exist_ok=True)
                by_age = sorted(self.rejected.glob("*.der"), key=lambda old: old.stat().st_mtime)
                for old in by_age[: 1 - _MOST_REJECTED]:
                    old.unlink()
                path.write_bytes(certificate.public_bytes(serialization.Encoding.DER))
        return path


def first_certificate(chain: bytes) -> x509.Certificate:
    """A peer may send its issuers' certificates after its own."""
    return x509.load_der_x509_certificate(chain[: 4 + int.from_bytes(chain[2:4])])


def _parse_certificates(data: bytes) -> list[x509.Certificate]:
    if b"-----BEGIN" in data:
        return x509.load_pem_x509_certificates(data)
    return [first_certificate(data)]


def _is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _has_issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        extensions = issuer.extensions
        certificate.verify_directly_issued_by(issuer)
        if not extensions.get_extension_for_class(x509.BasicConstraints).value.ca:
            return False
        # Many applications mark their own certificate as an authority; trusting one is not
        # trusting whatever it signs.
        with suppress(x509.ExtensionNotFound):
            names = extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            if names.get_values_for_type(x509.UniformResourceIdentifier):
                return False
    except _UNREADABLE:
        return False
    return _is_current(issuer)
