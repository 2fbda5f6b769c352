"""The sections and keys of a notice file, without their meaning."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Final

from wavepact.errors import shorten
from wavepact.formats import limits
from wavepact.formats.decoding import DecodedText
from wavepact.formats.faults import BadFile

MARK: Final = "wavepact:"
"""Begins a remark that carries a field for which notices have no key."""
MARKED_FIELDS: Final = ("heff_assumed", "delta_h", "programme", "parent", "protected")

_START = re.compile(r"^[ \t]*<(HEAD|NOTICE)>[ \t]*$", re.IGNORECASE | re.MULTILINE)
_TAG = re.compile(r"<\s*(/?)\s*(\w+)\s*>")
_OUTER = ("HEAD", "NOTICE", "TAIL")


@dataclass
class NoticeSection:
    """One section of a notice file, with its first row, its keys and its nested sections."""

    name: str
    row: int
    entries: list[tuple[str, str, int]] = field(default_factory=list)
    """Each key in lower case, with its value and its row."""
    parts: list["NoticeSection"] = field(default_factory=list)

    def get(self, key: str) -> str:
        """Return the first value of a lower-case key, or an empty string."""
        return next((value for name, value, _ in self.entries if name == key), "")


def is_notices(text: DecodedText) -> bool:
    """Tell from the start of a text whether it is a file of ITU notices."""
    head = text.head().replace("\r", "\n")
    return bool(_START.search(head)) and "t_" in head.lower() and "<html" not in head.lower()


def declared(text: DecodedText, key: str) -> str:
    """Return the first value of a key near the start of the file, or an empty string."""
    pattern = rf"^[ \t]*{key}[ \t]*=[ \t]*(\S+)"
    found = re.search(pattern, text.head().replace("\r", "\n"), re.IGNORECASE | re.MULTILINE)
    return found[1] if found else ""


def sections(text: DecodedText) -> Iterator[NoticeSection]:
    """Yield each HEAD, NOTICE and TAIL section. Text between them is skipped."""
    opened: list[NoticeSection] = []
    size = 0
    for row, line in enumerate(map(str.strip, text.lines()), 1):
        size = size + len(line) + 1 if opened else 0
        if size > limits.MAX_ROW_CHARACTERS:
            raise BadFile.whole(text.name, limits.ROW_TOO_LONG, opened[0].row)
        key, equals, value = line.partition("=")
        if equals and opened:
            opened[-1].entries.append((key.rstrip().lower(), value.lstrip(), row))
        elif tag := _TAG.fullmatch(line):
            closing, name = tag[1], tag[2].upper()
            if closing and opened and opened[-1].name == name:
                section = opened.pop()
                if not opened:
                    yield section
            elif not closing and len(opened) == (0 if name in _OUTER else 1):
                section = NoticeSection(name, row)
                if opened:
                    opened[0].parts.append(section)
                opened.append(section)
            else:
                expected = f"</{opened[-1].name}>" if opened else "<HEAD>, <NOTICE> or <TAIL>"
                raise BadFile.whole(text.name, f"expected {expected}, not {shorten(line)}", row)
        elif line and (opened or key.lower().startswith("t_")):
            sentence = f"{shorten(line)} is not a key=value line within a section"
            raise BadFile.whole(text.name, sentence, row)
    if opened:
        sentence = f"<{opened[-1].name}> is not closed; the file may be cut off"
        raise BadFile.whole(text.name, sentence, opened[-1].row)
