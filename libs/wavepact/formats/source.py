"""Access to the bytes of a file or an upload, unpacked and within the size limits."""

import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple, TypeAlias, cast

from wavepact.errors import shorten
from wavepact.formats import limits
from wavepact.formats.faults import BadFile

ZIP_MAGIC = b"PK\x03\x04"

_ZIP_ENTRY = b"PK\x01\x02"
_BLOCK_BYTES = 1 << 20
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, struct.error)
# What zipfile raises for passwords, unknown methods, and names or offsets that make no sense.
_ZIP_DAMAGE = (*_DAMAGE, RuntimeError, ValueError, OverflowError)


class NamedBytes(NamedTuple):
    """An upload. The name appears in messages; the content decides the format."""

    name: str
    data: bytes


Source: TypeAlias = Path | str | NamedBytes


@dataclass(frozen=True)
class Content:
    """Bytes that can be streamed from their start any number of times."""

    name: str
    size_bytes: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    def head(self, size_bytes: int = 1 << 16) -> bytes:
        """Return the first bytes."""
        with self.open() as stream:
            return stream.read(size_bytes)

    def blocks(self, size_bytes: int = _BLOCK_BYTES) -> Iterator[bytes]:
        """Yield all the bytes, a block at a time."""
        with self.open() as stream:
            while block := stream.read(size_bytes):
                yield block


def load(source: Source) -> NamedBytes:
    """Read a whole file into memory, unpacking it if it is gzipped."""
    content = open_content(source)
    return NamedBytes(content.name, b"".join(content.blocks()))


def open_content(source: Source) -> Content:
    """Prepare a file for streaming, unpacking gzip. Raise `BadFile` if unreadable or too large."""
    content = _stored(source)
    if content.size_bytes > limits.MAX_BYTES:
        size, limit = map(limits.mebibytes, (content.size_bytes, limits.MAX_BYTES))
        raise BadFile.whole(content.name, f"the file has {size}; the limit is {limit}")
    return _gunzipped(content) if content.head(2) == b"\x1f\x8b" else content


def members(archive: Content) -> dict[str, Content]:
    """Return the files of a zip archive by name. Raise `BadFile` if together they are too large."""
    # Counted in the bytes, because zipfile holds the whole directory in memory.
    if sum(block.count(_ZIP_ENTRY) for block in archive.blocks()) > limits.MAX_MEMBERS:
        raise BadFile.whole(archive.name, f"an archive may hold {limits.MAX_MEMBERS:,} files")
    with _opened_zip(archive) as opened:
        listed = [info for info in opened.infolist() if not info.filename.endswith("/")]
    # zipfile never gives more than the size that the directory declares.
    _check_unpacked(archive.name, archive.size_bytes, sum(info.file_size for info in listed))

    def member(info: zipfile.ZipInfo) -> Content:
        @contextmanager
        def opener() -> Iterator[IO[bytes]]:
            with _opened_zip(archive) as opened, opened.open(info) as stream:
                yield stream

        # Other methods unpack a whole block at a time, however large it turns out.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            sentence = f"{shorten(info.filename)} is packed by a method other than deflate"
            raise BadFile.whole(archive.name, sentence)
        return Content(archive.name, info.file_size, opener)

    return {info.filename: member(info) for info in listed}


def _stored(source: Source) -> Content:
    if not isinstance(source, NamedBytes):
        path = Path(source)
        try:
            with path.open("rb") as file:
                if path.is_file():
                    return Content(str(path), path.stat().st_size, lambda: path.open("rb"))
                source = NamedBytes(str(path), file.read(limits.MAX_HELD_BYTES + 1))
        except OSError as error:
            raise BadFile.whole(str(path), f"cannot be read: {error.strerror}") from error
        if len(source.data) > limits.MAX_HELD_BYTES:
            limit = limits.mebibytes(limits.MAX_HELD_BYTES)
            raise BadFile.whole(source.name, f"the limit for a pipe is {limit}; use a file")
    name, data = source
    return Content(name, len(data), lambda: io.BytesIO(data))


def _gunzipped(packed: Content) -> Content:
    @contextmanager
    def unpacking(stream: IO[bytes]) -> Iterator[IO[bytes]]:
        try:
            with gzip.GzipFile(fileobj=stream) as unpacked:
                yield cast(IO[bytes], unpacked)
        except _DAMAGE as error:
            raise BadFile.whole(packed.name, f"the gzip file is damaged: {error}") from error

    @contextmanager
    def opener() -> Iterator[IO[bytes]]:
        with packed.open() as stream, unpacking(stream) as unpacked:
            yield unpacked

    size_bytes = 0
    with packed.open() as stream, unpacking(stream) as unpacked:
        while block := unpacked.read(_BLOCK_BYTES):
            size_bytes += len(block)
            _check_unpacked(packed.name, stream.tell(), size_bytes)
    return Content(packed.name, size_bytes, opener)


@contextmanager
def _opened_zip(archive: Content) -> Iterator[zipfile.ZipFile]:
    try:
        with archive.open() as stream, zipfile.ZipFile(stream) as opened:
            yield opened
    except _ZIP_DAMAGE as error:
        sentence = f"the workbook or archive is damaged or locked: {error}"
        raise BadFile.whole(archive.name, sentence) from error


def _check_unpacked(file: str, packed_bytes: int, size_bytes: int) -> None:
    most_bytes = limits.most_unpacked_bytes(packed_bytes)
    if size_bytes > most_bytes:
        size, ceiling = map(limits.mebibytes, (most_bytes, limits.MAX_BYTES))
        accepted = f"{limits.MAX_PACKING_RATIO} times the packed size, and {ceiling}"
        sentence = f"it unpacks to more than {size}; the limits are {accepted}"
        raise BadFile.whole(file, sentence)
