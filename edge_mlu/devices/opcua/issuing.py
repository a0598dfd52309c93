"""Makes an application's self-signed certificate, as OPC 10000-6, 6.2.2, describes it."""

import fcntl
import os
import socket
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from edge_mlu.config.epoch import EARLIEST_TIME

_VALID_DAYS = 3653
_KEY_BITS = 2048
_SIOCGIFADDR = 0x8915  # Linux: an interface's IPv4 address


def application_uri() -> str:
    return f"urn:{_host_name()}:edge-mlu"


def create_identity(
    path: Path, key_path: Path, name: str, days: int = _VALID_DAYS, hosts: Iterable[str] = ()
) -> None:
    """It names this machine, its loopback and `hosts`, where "0.0.0.0" is each of its addresses."""
    key = rsa.generate_private_key(65537, _KEY_BITS)
    subject = x509.Name(
        [
            x509.NameAttribute(NameOID.COMMON_NAME, name.encode()[:64].decode(errors="ignore")),
            x509.NameAttribute(NameOID.ORGANIZATION_NAME, "edge-mlu"),
        ]
    )
    now, serial = datetime.now(UTC), x509.random_serial_number()
    # From long ago, so that it holds if our clock is ahead now, or a peer's is behind.
    start = min(now, datetime.fromtimestamp(EARLIEST_TIME, UTC))
    builder = x509.CertificateBuilder(
        subject, subject, key.public_key(), serial, start, now + timedelta(days)
    )
    names = [
        name for host in (_host_name(), "localhost", "127.0.0.1", *hosts) for name in _names(host)
    ]
    key_id = x509.SubjectKeyIdentifier.from_public_key(key.public_key())
    for extension in (
        key_id,
        x509.AuthorityKeyIdentifier(key_id.digest, [x509.DirectoryName(subject)], serial),
        x509.SubjectAlternativeName(
            [x509.UniformResourceIdentifier(application_uri()), *dict.fromkeys(names)]
        ),
        x509.BasicConstraints(ca=False, path_length=None),
        x509.KeyUsage(
            digital_signature=True,
            content_commitment=True,
            key_encipherment=True,
            data_encipherment=True,
            key_agreement=False,
            key_cert_sign=True,  # as it signs itself
            crl_sign=False,
            encipher_only=False,
            decipher_only=False,
        ),
        x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]),
    ):
        builder = builder.add_extension(extension, critical=False)
    certificate = builder.sign(key, hashes.SHA256())
    key_text = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    # The certificate goes first and comes last: a power cut between leaves nothing that counts.
    path.unlink(missing_ok=True)
    _save(key_path, key_text, 0o600)
    _save(path, certificate.public_bytes(serialization.Encoding.DER), 0o644)


def names_host(certificate: x509.Certificate, host: str) -> bool:
    """Whether a client that checks host names would accept it there, or at one of its addresses."""
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    return any(name in names for name in _names(host))


def _names(host: str) -> list[x509.GeneralName]:
    try:
        address = ip_address(host.partition("%")[0])
    except ValueError:
        return [x509.DNSName(host)]
    if address.is_unspecified:
        return [
            *_names("127.0.0.1"),
            *(x509.IPAddress(ip_address(one)) for one in _own_addresses()),
        ]
    return [x509.IPAddress(address)]


def _own_addresses() -> Iterator[bytes]:
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        # Not `if_nameindex`, which needs a kind of socket that the systemd unit forbids.
        for interface in sorted(Path("/sys/class/net").iterdir()):
            with suppress(OSError):
                request = os.fsencode(interface.name).ljust(40, b"\0")
                yield fcntl.ioctl(probe, _SIOCGIFADDR, request)[20:24]


def _host_name() -> str:
    return socket.gethostname().encode("ascii", "ignore").decode() or "localhost"


def _save(path: Path, data: bytes, mode: int) -> None:
    draft = path.with_suffix(".new")
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
