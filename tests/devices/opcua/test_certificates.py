import shutil
import socket
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import psutil
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding
from structlog.testing import capture_logs

from edge_mlu.devices.opcua.certificates import TrustList, load_identity
from edge_mlu.devices.opcua.issuing import create_identity, names_host
from edge_mlu.errors import InputError
from edge_mlu.publish.keys import KeyWatch
from tests.support.live import constant_station

NOW = datetime.now(UTC)


def station_in(folder, **keys):
    config = constant_station("A", {"opcua": keys}, folder=folder)
    return config, config.publish.opcua


def make(name, issuer=None, *, authority=False, uri=None, days=30):
    key = ec.generate_private_key(ec.SECP256R1())
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    builder = x509.CertificateBuilder(
        issuer[0].subject if issuer else subject, subject, key.public_key(),
        x509.random_serial_number(), NOW - timedelta(days=9), NOW + timedelta(days=days),
    ).add_extension(x509.BasicConstraints(authority, None), True)  # fmt: skip
    if uri:
        names = x509.SubjectAlternativeName([x509.UniformResourceIdentifier(uri)])
        builder = builder.add_extension(names, False)
    return builder.sign(issuer[1] if issuer else key, hashes.SHA256()), key


@pytest.fixture
def trust(tmp_path):
    return TrustList(*station_in(tmp_path), "clients")


def add(trust, name, document):
    (trust.folder / name).write_bytes(document.public_bytes(Encoding.PEM))


def objection(trust, pair):
    return trust.objection(pair[0].public_bytes(Encoding.DER))


def test_the_stations_certificate_is_made_once_and_its_key_is_private(tmp_path):
    first, second = (load_identity(*station_in(tmp_path), "publish.opcua") for _ in range(2))
    assert first.certificate == second.certificate
    assert first.path.with_name("private_key.pem").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("listen", "name"),
    [
        ("127.0.0.9:4840", x509.IPAddress(ip_address("127.0.0.9"))),
        ("[::1]:4840", x509.IPAddress(ip_address("::1"))),
        ("skid-1.example:4840", x509.DNSName("skid-1.example")),
    ],
)
def test_it_is_no_authority_and_names_the_listening_address(tmp_path, listen, name):
    certificate = load_identity(*station_in(tmp_path, listen=listen), "publish.opcua").certificate
    extensions = certificate.extensions
    assert not extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    assert name in extensions.get_extension_for_class(x509.SubjectAlternativeName).value


def test_for_every_interface_it_names_the_address_of_each(tmp_path):
    identity = load_identity(*station_in(tmp_path, listen="0.0.0.0:4840"), "publish.opcua")
    for addresses in psutil.net_if_addrs().values():
        for first in [one.address for one in addresses if one.family == socket.AF_INET][:1]:
            assert names_host(identity.certificate, first)


def test_no_flipped_bit_of_its_own_certificate_goes_unnoticed(tmp_path):
    station = station_in(tmp_path)
    path = load_identity(*station, "publish.opcua").path
    sound = path.read_bytes()
    for at in range(0, len(sound), 23):
        path.write_bytes(sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :])
        assert "Restore" in KeyWatch(station[0]).problem, at


@pytest.mark.parametrize(("days", "warnings"), [(59, 2), (62, 0)])
def test_expiry_is_warned_of_once_a_day(tmp_path, days, warnings):
    create_identity(tmp_path / "own.der", tmp_path / "own.pem", "skid", days)
    watch = KeyWatch(station_in(tmp_path, certificate="own.der", private_key="own.pem")[0])
    with capture_logs() as logs:
        for hour in range(48):
            watch.warn_daily(hour * 3600.0)
    assert [entry["event"] for entry in logs] == ["certificate_expires"] * warnings
    assert watch.first == pytest.approx(NOW.timestamp() + days * 86400, abs=86400)


def test_files_that_will_not_do_name_their_key(tmp_path):
    for name in "ab":
        create_identity(tmp_path / f"{name}.der", tmp_path / f"{name}.pem", "skid")
    shutil.copy(__file__, tmp_path / "text")
    for certificate, key, message in [
        ("missing", "a.pem", r"\.certificate: .*no such file"),
        ("text", "a.pem", r"\.certificate: .*no OPC UA certificate"),
        ("a.der", "text", r"\.private_key: .*no open private key"),
        ("a.der", "b.pem", r"\.private_key: .*not the key of"),
    ]:
        with pytest.raises(InputError, match=message):
            load_identity(*station_in(tmp_path, certificate=certificate, private_key=key), "key")


def test_an_authority_vouches_until_it_revokes(trust):
    authority = make("plant", authority=True)
    scada, forged = make("scada", authority), make("scada", make("plant", authority=True))
    add(trust, "plant.pem", authority[0])
    (trust.folder / "notes.txt").write_text("not a certificate")
    assert objection(trust, scada) == ""
    assert "not trusted" in objection(trust, forged)
    assert "expired" in objection(trust, make("old", authority, days=-1))
    entry = x509.RevokedCertificateBuilder(scada[0].serial_number, NOW).build()
    builder = x509.CertificateRevocationListBuilder(authority[0].subject, NOW, NOW, [], [entry])
    add(trust, "plant.crl", builder.sign(authority[1], hashes.SHA256()))
    assert "revoked" in objection(trust, scada)


def test_trusting_an_application_does_not_trust_what_it_signs(trust):
    scada = make("scada", authority=True, uri="urn:scada")
    add(trust, "scada.pem", scada[0])
    assert objection(trust, scada) == ""
    assert "not trusted" in objection(trust, make("friend", scada))


def test_rejected_certificates_cannot_fill_the_disk(trust):
    for number in range(30):
        assert objection(trust, make(f"stranger {number}"))
    assert trust.objection(b"junk")
    assert len(list(trust.rejected.iterdir())) == 20
