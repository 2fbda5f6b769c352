"""Bytes to text: marked encodings first, then UTF-8, then a code page that the user is told of."""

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
_USERS = {
    "cp1252": "",
    "cp1250": "ALB BIH CZE HNG HRV MNE POL ROU MDA SRB SVK SVN TCH YUG TKM",
    "cp1251": "BLR BUL KAZ KGZ MKD MNG RUS TJK UKR URS",
    "cp1253": "CYP GRC",
    "cp1254": "AZE TUR UZB",
    "cp1255": "ISR",
    "cp1256": "AFG ALG ARS BHR EGY IRN IRQ JOR KWT LBN LBY MRC OMA QAT SDN SYR TUN UAE YEM",
    "cp1257": "EST LTU LVA",
}
CODE_PAGES: Final = tuple(_USERS)
_USUAL = {symbol: page for page, symbols in _USERS.items() for symbol in symbols.split()}
_USUAL |= {"CHN": "gbk", "J": "cp932", "KOR": "cp949", "THA": "cp874", "VTN": "cp1258"}


@dataclass(frozen=True)
class DecodedText:
    content: Content
    encoding: str
    guessed: bool = False
    """Nothing in the file or from the user names the encoding, and it is not Unicode."""

    @property
    def name(self) -> str:
        return self.content.name

    @contextmanager
    def open(self) -> Iterator[IO[str]]:
        """Line ends of any kind arrive as `\\n`."""
        with self.content.open() as stream:
            try:
                yield io.TextIOWrapper(stream, self.encoding)
            except UnicodeError as error:
                raise _undecodable(self.content, self.encoding) from error

    def head(self) -> str:
        return self.content.head().decode(self.encoding, "replace")

    def lines(self) -> Iterator[str]:
        with self.open() as stream:
            number = 0
            while line := stream.readline(limits.MAX_ROW_CHARACTERS + 1):
                number += 1
                if len(line) > limits.MAX_ROW_CHARACTERS:
                    raise BadFile.whole(self.name, limits.ROW_TOO_LONG, number)
                yield line

    def in_first_that_fits(self, code_pages: Iterable[str]) -> "DecodedText":
        fitting = (page for page in code_pages if _first_bad_row(self.content, page) is None)
        return DecodedText(self.content, next(fitting, self.encoding), guessed=True)


def usual_code_page(symbol: str | None) -> str:
    """The one in which Windows saves text in this administration's country."""
    return _USUAL.get(symbol or "", "cp1252")


def codec_name(encoding: str) -> str | None:
    """Python's name for a text encoding, if it has one."""
    try:
        b"\0\0\0\0".decode(encoding)
    except (LookupError, ValueError):
        return None
    return codecs.lookup(encoding).name


def decode(content: Content, encoding: str | None = None) -> DecodedText:
    """A byte-order mark overrules `encoding`."""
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
    """A stray byte in UTF-8 must not turn every other accent into two letters of a code page."""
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
