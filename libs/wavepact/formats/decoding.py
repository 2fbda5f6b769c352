"""Detection of a text file's encoding.

A byte-order mark comes first, then UTF-8, and last a Windows code page, which is marked as a guess
so that the user can be warned.
"""

import codecs
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Final

from wavepact.errors import InputError, shorten
from wavepact.formats import limits
from wavepact.formats.faults import BadFile
from wavepact.formats.source import Content

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SYMBOLS_BY_CODE_PAGE = {
    "cp1252": "",
    "cp1250": "ALB BIH CZE HNG HRV MNE POL ROU MDA SRB SVK SVN TCH YUG TKM",
    "cp1251": "BLR BUL KAZ KGZ MKD MNG RUS TJK UKR URS",
    "cp1253": "CYP GRC",
    "cp1254": "AZE TUR UZB",
    "cp1255": "ISR",
    "cp1256": "AFG ALG ARS BHR EGY IRN IRQ JOR KWT LBN LBY MRC OMA QAT SDN SYR TUN UAE YEM",
    "cp1257": "EST LTU LVA",
}
CODE_PAGES: Final = tuple(_SYMBOLS_BY_CODE_PAGE)
_USUAL = {
    symbol: page for page, symbols in _SYMBOLS_BY_CODE_PAGE.items() for symbol in symbols.split()
}
_USUAL |= {"CHN": "gbk", "J": "cp932", "KOR": "cp949", "THA": "cp874", "VTN": "cp1258"}


@dataclass(frozen=True)
class DecodedText:
    """A file's bytes together with the encoding in which to read them."""

    content: Content
    encoding: str
    guessed: bool = False
    """Whether the encoding is a guess: nothing names it, and the text is not Unicode."""

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.content.name

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        """Open the text from its start. Line ends of any kind are read as line feeds."""
        with self.content.open() as stream:
            try:
                yield io.TextIOWrapper(stream, self.encoding)
            except UnicodeError as error:
                raise _undecodable(self.content, self.encoding) from error

    def head(self) -> str:
        """Return the first 64 KiB as text, with undecodable bytes replaced."""
        return self.content.head().decode(self.encoding, "replace")

    def lines(self) -> Iterator[str]:
        """Yield the lines with their ends. Raise `BadFile` at one that is too long."""
        with self.open() as stream:
            number = 0
            while line := stream.readline(limits.MAX_ROW_CHARACTERS + 1):
                number += 1
                if len(line) > limits.MAX_ROW_CHARACTERS:
                    raise BadFile.whole(self.name, limits.ROW_TOO_LONG, number)
                yield line

    def in_first_that_fits(self, code_pages: Iterable[str]) -> "DecodedText":
        """Return the text in the first code page that decodes it, or else in its own encoding."""
        fitting = (page for page in code_pages if _first_bad_row(self.content, page) is None)
        return DecodedText(self.content, next(fitting, self.encoding), guessed=True)


def usual_code_page(symbol: str | None) -> str:
    """Return the code page in which Windows saves text in this administration's country."""
    return _USUAL.get(symbol or "", "cp1252")


def codec_name(encoding: str) -> str | None:
    """Return Python's name for a text encoding, or None if it is unknown."""
    try:
        b"\0\0\0\0".decode(encoding)
    except (LookupError, ValueError):
        return None
    return codecs.lookup(encoding).name


def decode(content: Content, encoding: str | None = None) -> DecodedText:
    """Find the encoding of a file. A byte-order mark overrules `encoding`."""
    if encoding and not codec_name(encoding):
        accepted = "accepted are names such as utf-8, cp1250 and iso-8859-2"
        raise InputError(f"the encoding is {shorten(encoding)}; {accepted}")
    head = content.head(4_096)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if known := marked or encoding or _unmarked_utf16(head):
        return DecodedText(content, known)
    if b"\0" in head:
        raise BadFile.whole(content.name, "this is neither text nor an xlsx workbook")
    if _first_bad_row(content, "utf-8") is None:
        return DecodedText(content, "utf-8")
    if _is_mostly_utf8(content):
        raise _undecodable(content, "utf-8")
    return DecodedText(content, "latin-1").in_first_that_fits(CODE_PAGES)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(content: Content) -> bool:
    """Tell whether more of the non-ASCII characters are valid UTF-8 than not.

    One stray byte must not turn every other accent into two letters of a code page.
    """
    good = bad = 0
    for block in content.blocks():
        text = block.decode("utf-8", "replace")
        bad += text.count("\ufffd")
        good += len(text) - len(text.encode("ascii", "ignore")) - text.count("\ufffd")
    return good > bad


def _first_bad_row(content: Content, encoding: str) -> int | None:
    decoder, row = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in content.blocks():
            row += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return row + error.object.count(b"\n", 0, error.start)
    except UnicodeError:
        return row
    return None


def _undecodable(content: Content, encoding: str) -> BadFile:
    sentence = f"the text is not valid {encoding}; mend it, or name its encoding with --encoding"
    return BadFile.whole(content.name, sentence, _first_bad_row(content, encoding))
