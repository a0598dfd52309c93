"""The station's own certificate, and the lists of those that it trusts."""

import os
import socket
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path
from typing import Literal

import structlog
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID

from edge_mlu.config.devices import OpcUaSecurity
from edge_mlu.config.load import StationConfig
from edge_mlu.devices.points import describe
from edge_mlu.errors import InputError

log = structlog.get_logger()

_VALID_DAYS = 3653
_WARNING_TIME = timedelta(days=60)
_MOST_REJECTED = 20
_UNREADABLE = (OSError, ValueError, TypeError, UnsupportedAlgorithm, x509.InvalidVersion)


@dataclass(frozen=True, slots=True)
class Identity:
    path: Path
    certificate: x509.Certificate
    private_key: rsa.RSAPrivateKey
    uri: str

    @property
    def expiry(self) -> float:
        return self.certificate.not_valid_after_utc.timestamp()

    def warn_of_expiry(self) -> None:
        end = self.certificate.not_valid_after_utc
        if end - datetime.now(UTC) < _WARNING_TIME:
            log.warning("certificate_expires", file=str(self.path), on=end.date().isoformat())


def load_identity(config: StationConfig, settings: OpcUaSecurity, key: str) -> Identity:
    """The certificate that the table at `key` names, or else the station's own, made once."""
    place = f"{config.path}: {key}"
    if settings.certificate and settings.private_key:
        path = config.path.parent / settings.certificate
        key_path = config.path.parent / settings.private_key
    else:
        path = config.data_dir / "pki" / "own" / "certificate.der"
        key_path = path.with_name("private_key.pem")
        try:
            if not path.exists():
                create_identity(path, key_path, f"edge-mlu {config.settings.name}")
        except OSError as error:
            raise InputError(
                place, f"Cannot save {path}: {describe(error)}.", "Make data_dir writable."
            ) from None
    try:
        certificate = _parse_certificates(path.read_bytes())[0]
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
    except (*_UNREADABLE, x509.ExtensionNotFound, IndexError) as error:
        reason = describe(error) if isinstance(error, OSError) else "it is no OPC UA certificate"
        mend = "Give a PEM or DER certificate that has an application URI."
        raise InputError(f"{place}.certificate", f"Cannot use {path}: {reason}.", mend) from None
    mend = "Give the certificate's RSA key as PEM or DER, with no passphrase."
    try:
        data = key_path.read_bytes()
        is_pem = b"-----BEGIN" in data
        load = serialization.load_pem_private_key if is_pem else serialization.load_der_private_key
        private_key = load(data, None)
    except _UNREADABLE as error:
        reason = describe(error) if isinstance(error, OSError) else "it is no open private key"
        raise InputError(
            f"{place}.private_key", f"Cannot use {key_path}: {reason}.", mend
        ) from None
    if (
        not isinstance(private_key, rsa.RSAPrivateKey)
        or private_key.public_key() != certificate.public_key()
    ):
        raise InputError(f"{place}.private_key", f"{key_path} is not the key of {path}.", mend)
    return Identity(path, certificate, private_key, uri)


def application_uri() -> str:
    return f"urn:{_host_name()}:edge-mlu"


def create_identity(path: Path, key_path: Path, name: str, days: int = _VALID_DAYS) -> None:
    key = cert_gen.generate_private_key()
    names = [
        x509.UniformResourceIdentifier(application_uri()),
        x509.DNSName(_host_name()),
        x509.DNSName("localhost"),
        x509.IPAddress(ip_address("127.0.0.1")),
    ]
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    common_name = name.encode()[:64].decode(errors="ignore")
    certificate = cert_gen.generate_self_signed_app_certificate(
        key, common_name, {"organizationName": "edge-mlu"}, names, uses, days
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    # The certificate goes last: a power cut before it leaves nothing that counts.
    _save(key_path, cert_gen.dump_private_key_as_pem(key), 0o600)
    _save(path, certificate.public_bytes(serialization.Encoding.DER), 0o644)


def _host_name() -> str:
    return socket.gethostname().encode("ascii", "ignore").decode() or "localhost"


def _save(path: Path, data: bytes, mode: int) -> None:
    draft = path.with_suffix(".new")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)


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
    except (*_UNREADABLE, InvalidSignature, x509.ExtensionNotFound):
        return False
    return _is_current(issuer)
