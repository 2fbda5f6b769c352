"""The bundle: a zip file that holds a whole conference.

It has `entries.jsonl`, `checkpoint` and `attachments/<sha256>`. The optional `leaves` repeats the
leaf hashes. The checkpoint's root alone shows that some entry was dropped or moved; with the leaves
the verifier can say which.
"""

import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Final, Self

from wavepact.errors import CheckFailed, InputError, shorten
from wavepact.procedure.forms import MAX_ATTACHMENT_BYTES, MAX_FORM_BYTES
from wavepact.proofs.merkle import HASH_BYTES, leaf_hash

MAX_UNPACKED_BYTES: Final = 16 * 2**30
MAX_MEMBERS: Final = 200_000

_ENTRIES, _CHECKPOINT, _LEAVES = "entries.jsonl", "checkpoint", "leaves"
_ATTACHMENT = re.compile(r"attachments/([0-9a-f]{64})")
_MAX_CHECKPOINT_BYTES = 100_000
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


class Bundle(Mapping[str, bytes]):
    """An open bundle whose contents are not yet verified. Use it in a `with` statement.

    As a mapping it gives the attachments by digest. Opening raises InputError for a file that is
    not a bundle or is too large, and reading raises CheckFailed for a damaged part.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        try:
            self._zip = zipfile.ZipFile(path)
        except OSError as error:
            raise InputError(f"cannot read the bundle {path}: {error.strerror or error}") from None
        except _ZIP_ERRORS as error:
            raise InputError(f"{path} is not a conference bundle (a zip file): {error}") from None
        try:
            self._digests = self._check_members()
        except InputError:
            self._zip.close()
            raise

    @property
    def checkpoint(self) -> str:
        """The text of the signed checkpoint."""
        with self._reading(_CHECKPOINT):
            return self._zip.read(_CHECKPOINT).decode()

    def entries(self) -> Iterator[bytes]:
        """Yield the bytes of each entry, in the order of the log."""
        with self._reading(_ENTRIES), self._zip.open(_ENTRIES) as file:
            for line in iter(lambda: file.readline(MAX_FORM_BYTES + 2), b""):
                yield line.removesuffix(b"\n")

    def leaves(self, size: int) -> Iterator[bytes]:
        """Yield up to `size` of the leaf hashes that the bundle lists, if it lists any."""
        if _LEAVES in self._zip.namelist():
            with self._reading(_LEAVES), self._zip.open(_LEAVES) as file:
                yield from islice(iter(lambda: file.read(HASH_BYTES), b""), min(size, 2**31))

    def __getitem__(self, digest: str) -> bytes:
        if digest not in self._digests:
            raise KeyError(digest)
        with self._reading(f"attachments/{digest}"):
            return self._zip.read(f"attachments/{digest}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._digests)

    def __len__(self) -> int:
        return len(self._digests)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._zip.close()

    def _check_members(self) -> set[str]:
        """Check the zip's names and sizes, and return the digests of the attachments.

        The stated sizes can be trusted, because `zipfile` never unpacks more than those.
        """
        members, names = self._zip.infolist(), set(self._zip.namelist())
        if len(members) > MAX_MEMBERS or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{self.path} is too large: a bundle may hold {MAX_MEMBERS:,} files "
                f"and {MAX_UNPACKED_BYTES:,} bytes unpacked"
            )
        if len(names) < len(members):
            raise InputError(f"{self.path} holds two files of one name")
        if missing := {_ENTRIES, _CHECKPOINT} - names:
            raise InputError(f"{self.path} is not a conference bundle: it lacks {min(missing)}")
        limits = {_ENTRIES: MAX_UNPACKED_BYTES, _CHECKPOINT: _MAX_CHECKPOINT_BYTES}
        for member in members:
            limit = limits.get(member.filename, MAX_ATTACHMENT_BYTES)
            if member.file_size > limit:
                raise InputError(
                    f"{self.path}: {shorten(member.filename)} unpacks to {member.file_size:,} "
                    f"bytes; at most {limit:,}"
                )
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{self.path}: files must be stored or deflated")
        return {match[1] for name in names if (match := _ATTACHMENT.fullmatch(name))}

    @contextmanager
    def _reading(self, name: str) -> Iterator[None]:
        try:
            yield
        except _ZIP_ERRORS as error:
            raise CheckFailed(f"{self.path}: {name} is damaged: {error}") from None


def bundle_in(path: Path | str) -> Path:
    """Return the path of a bundle: the path itself, or `conference.zip` if it is a folder."""
    path = Path(path)
    return path / "conference.zip" if path.is_dir() else path


def write_bundle(
    path: Path | str,
    checkpoint: str,
    entries: Iterable[bytes],
    attachments: Iterable[tuple[str, bytes]],
) -> None:
    """Write a bundle. The file appears whole or not at all.

    `attachments` gives digests with their bytes, and is read only after `entries`.
    """
    path = Path(path)
    partial, leaves = path.with_name(f".{path.name}.partial"), bytearray()
    try:
        with zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_CHECKPOINT, checkpoint)
            with archive.open(_ENTRIES, "w", force_zip64=True) as file:
                for entry in entries:
                    file.write(entry + b"\n")
                    leaves += leaf_hash(entry)
            archive.writestr(_LEAVES, leaves)
            for digest, data in attachments:
                archive.writestr(f"attachments/{digest}", data)
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        partial.unlink(missing_ok=True)
