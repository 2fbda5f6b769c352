"""Ed25519 keys. A public key is written as the base64 of its 32 bytes."""

import base64
import os
from functools import lru_cache
from pathlib import Path
from typing import Self

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from wavepact.errors import InputError, shorten


class PassphraseNeeded(InputError):
    """The error raised when a key file is encrypted and no passphrase was given."""


class SigningKey:
    """An Ed25519 private key, whose `public` attribute is its public key in base64.

    On disk it is PKCS #8 in PEM, which OpenSSL and WebCrypto also read.
    """

    def __init__(self, key: Ed25519PrivateKey) -> None:
        self._key = key
        self.public = base64.b64encode(key.public_key().public_bytes_raw()).decode()

    @classmethod
    def generate(cls) -> Self:
        """Make a new random key."""
        return cls(Ed25519PrivateKey.generate())

    @classmethod
    def from_seed(cls, seed: bytes) -> Self:
        """Make the key that a secret seed of 32 bytes determines."""
        return cls(Ed25519PrivateKey.from_private_bytes(seed))

    @classmethod
    def load(cls, path: Path | str, passphrase: str | None = None) -> Self:
        """Read a key file.

        Args:
            path: An Ed25519 private key as PKCS #8 in PEM.
            passphrase: The passphrase of an encrypted file. It is ignored for any other.

        Raises:
            PassphraseNeeded: The file is encrypted, and no passphrase was given.
            InputError: The file is unreadable or holds no Ed25519 key, or the passphrase is wrong.
        """
        try:
            pem = Path(path).read_bytes()
        except OSError as error:
            raise InputError(f"cannot read the key file {path}: {error.strerror}") from error
        encrypted = b"ENCRYPTED PRIVATE KEY" in pem
        if encrypted and not passphrase:
            raise PassphraseNeeded(f"the key file {path} needs its passphrase")
        try:
            password = passphrase.encode() if encrypted and passphrase else None
            key = serialization.load_pem_private_key(pem, password)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            problem = "the passphrase is wrong" if encrypted else "it is not a PEM private key"
            raise InputError(f"cannot open the key file {path}: {problem}") from None
        if not isinstance(key, Ed25519PrivateKey):
            raise InputError(f"the key file {path} holds another kind of key; Ed25519 is accepted")
        return cls(key)

    def save(self, path: Path | str, passphrase: str | None = None) -> None:
        """Write the key to a new file that only its owner can read.

        Args:
            path: The file to create. An existing file is never replaced.
            passphrase: If given, the file is encrypted with it.

        Raises:
            InputError: The file exists or cannot be created.
        """
        encryption = (
            serialization.BestAvailableEncryption(passphrase.encode())
            if passphrase
            else serialization.NoEncryption()
        )
        pem = self._key.private_bytes(
            serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption
        )
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        except OSError as error:
            raise InputError(f"cannot create the key file {path}: {error.strerror}") from error
        with os.fdopen(descriptor, "wb") as file:
            file.write(pem)
            file.flush()
            os.fsync(descriptor)

    def sign(self, message: bytes) -> bytes:
        """Return the 64-byte signature of a message."""
        return self._key.sign(message)

    def __repr__(self) -> str:
        return f"SigningKey(public={self.public!r})"


def public_bytes(public_key: str) -> bytes:
    """Decode a public key to its 32 bytes, or raise InputError.

    Only standard base64 is accepted, so that keys can be compared as text.
    """
    try:
        raw = base64.b64decode(public_key, validate=True)
    except ValueError:
        raw = b""
    if len(raw) != 32 or base64.b64encode(raw).decode() != public_key:
        raise InputError(f"{shorten(public_key)} is not a public key: 32 bytes in base64")
    return raw


@lru_cache(maxsize=1_024)
def _public_key(public_key: str) -> Ed25519PublicKey:
    return Ed25519PublicKey.from_public_bytes(public_bytes(public_key))


def is_signed_by(public_key: str, message: bytes, signature: bytes) -> bool:
    """Return whether this key signed the message. A malformed key gives False."""
    try:
        _public_key(public_key).verify(signature, message)
    except (InvalidSignature, InputError):
        return False
    return True
