"""A private certificate authority, and server certificates signed by it."""

import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from wavepact.errors import InputError, shorten
from wavepact_platform.credentials import write_private

_AUTHORITY = "ca"
_AUTHORITY_DAYS = 3650
SERVER_DAYS = 825
_HOST = re.compile(r"(\*\.)?[a-zA-Z0-9-]{1,63}(\.[a-zA-Z0-9-]{1,63})*")


@dataclass(frozen=True, init=False)
class Authority:
    """A private certificate authority that keeps its own files and its servers' in one folder."""

    directory: Path

    def __init__(self, directory: Path | str) -> None:
        object.__setattr__(self, "directory", Path(directory))

    @property
    def ca_file(self) -> Path:
        """The authority's own certificate, which clients must trust."""
        return self.files(_AUTHORITY)[0]

    def files(self, name: str) -> tuple[Path, Path]:
        """Return the paths of a server's certificate and private key, which may not exist yet."""
        return self.directory / f"{name}.crt", self.directory / f"{name}.tls-key"

    def issue(self, name: str, hosts: Sequence[str], days: int = SERVER_DAYS) -> tuple[Path, Path]:
        """Make or renew a server's certificate. The first call also creates the authority.

        Args:
            name: The server's name, which also names its files.
            hosts: The host names and IP addresses for which the certificate is valid.
            days: How long the certificate is valid.

        Returns:
            The paths of the certificate and of its private key.
        """
        check_server(name, hosts)
        authority, authority_key = self._authority()
        key = ec.generate_private_key(ec.SECP256R1())
        certificate = (
            _draft(name, key, authority_key, days)
            .issuer_name(authority.subject)
            .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
            .add_extension(x509.ExtendedKeyUsage(_uses(name)), critical=False)
            .add_extension(x509.SubjectAlternativeName(map(_host_name, hosts)), critical=False)
        )
        self._save(name, certificate.sign(authority_key, hashes.SHA256()), key)
        return self.files(name)

    def _authority(self) -> tuple[x509.Certificate, ec.EllipticCurvePrivateKey]:
        certificate_file, key_file = self.files(_AUTHORITY)
        if certificate_file.exists():
            found = serialization.load_pem_private_key(key_file.read_bytes(), None)
            if not isinstance(found, ec.EllipticCurvePrivateKey):
                raise InputError(f"{key_file} is not an elliptic-curve key")
            return x509.load_pem_x509_certificate(certificate_file.read_bytes()), found
        self.directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        key, title = ec.generate_private_key(ec.SECP256R1()), "Wavepact private authority"
        signs_certificates = x509.KeyUsage(
            digital_signature=False,
            content_commitment=False,
            key_encipherment=False,
            data_encipherment=False,
            key_agreement=False,
            key_cert_sign=True,
            crl_sign=True,
            encipher_only=False,
            decipher_only=False,
        )
        certificate = (
            _draft(title, key, key, _AUTHORITY_DAYS)
            .issuer_name(_common_name(title))
            .add_extension(x509.BasicConstraints(ca=True, path_length=0), critical=True)
            .add_extension(signs_certificates, critical=True)
            .sign(key, hashes.SHA256())
        )
        self._save(_AUTHORITY, certificate, key)
        return certificate, key

    def _save(
        self, name: str, certificate: x509.Certificate, key: ec.EllipticCurvePrivateKey
    ) -> None:
        certificate_file, key_file = self.files(name)
        pem = serialization.Encoding.PEM
        private = key.private_bytes(
            pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        )
        write_private(key_file, private.decode())
        certificate_file.write_bytes(certificate.public_bytes(pem))


def _uses(name: str) -> list[x509.ObjectIdentifier]:
    """Return the extended key usages of a server's certificate."""
    uses = [ExtendedKeyUsageOID.SERVER_AUTH]
    # A NATS cluster admits a node by its client certificate, so no other server gets one.
    if name.partition("-")[0] == "nats":
        uses.append(ExtendedKeyUsageOID.CLIENT_AUTH)
    return uses


def check_server(name: str, hosts: Sequence[str]) -> None:
    """Raise InputError unless a certificate can be issued for this server name and these hosts."""
    if name == _AUTHORITY or not re.fullmatch(r"[a-z0-9][a-z0-9.-]{0,62}", name):
        raise InputError(f"{shorten(name)} cannot name a server: use a-z, 0-9, . and -, but not ca")
    for host in hosts:
        _host_name(host)


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        if not _HOST.fullmatch(host):
            raise InputError(f"{shorten(host)} is neither a host name nor an IP address") from None
        return x509.DNSName(host)


def _common_name(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)])


def _draft(
    name: str, key: ec.EllipticCurvePrivateKey, issuer: ec.EllipticCurvePrivateKey, days: int
) -> x509.CertificateBuilder:
    now = datetime.now(UTC)
    return (
        x509.CertificateBuilder()
        .subject_name(_common_name(name))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(hours=1))
        .not_valid_after(now + timedelta(days=days))
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer.public_key()), critical=False
        )
    )
