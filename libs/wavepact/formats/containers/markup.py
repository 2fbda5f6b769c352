"""An XML reader that holds one record at a time, so memory does not grow with the file."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from wavepact.formats import limits
from wavepact.formats.faults import BadFile
from wavepact.formats.source import Content

_BLOCK_BYTES = 1 << 14
_MAX_DEPTH = 64
_DOCTYPE = b"<!DOCTYPE"


def local_name(element: Element) -> str:
    """Return an element's tag without its namespace."""
    return element.tag.rpartition("}")[2]


def elements(content: Content, *names: str) -> Iterator[Element]:
    """Yield each complete element that has one of these names, in any namespace."""
    parser: Any = XMLPullParser(("start", "end"))
    parents: list[Element] = []
    record: Element | None = None
    pending_bytes, tail = 0, b""
    try:
        for block in content.blocks(_BLOCK_BYTES):
            tail = tail[-len(_DOCTYPE) :] + block.replace(b"\0", b"")
            if _DOCTYPE in tail:
                raise BadFile.whole(content.name, "XML with a DOCTYPE is not accepted")
            pending_bytes += len(block)
            if pending_bytes > limits.MAX_ROW_CHARACTERS or len(parents) > _MAX_DEPTH:
                raise BadFile.whole(content.name, f"{limits.ROW_TOO_LONG}, or nested too deeply")
            parser.feed(block)
            for event, element in parser.read_events():
                if record is not None and element is not record:
                    continue
                if event == "start":
                    parents.append(element)
                    record = element if local_name(element) in names else None
                    continue
                parents.pop()
                if record is not None:
                    yield record
                if parents:
                    parents[-1].remove(element)
                record, pending_bytes = None, 0
        parser.close()
    except (ParseError, LookupError, ValueError) as error:
        raise BadFile.whole(content.name, f"the XML is damaged: {error}") from error
