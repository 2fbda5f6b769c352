"""Parsers for numbers with either decimal mark, and for quantities with units."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Final

BLANKS: Final = frozenset(("-", "–", "—", "n/a", "na", "n.a.", "null", "none"))
"""What registers write where they have no number."""

POWER_UNITS: Final[dict[str, Callable[[float], float]]] = {
    "dBW": lambda value: value,
    "dBkW": lambda value: round(value + 30, 10),
    "dBm": lambda value: round(value - 30, 10),
    "W": lambda value: round(10 * math.log10(value), 4),
    "kW": lambda value: round(10 * math.log10(value) + 30, 4),
}
KILOHERTZ_IN: Final = {"MHz": 1_000.0, "kHz": 1.0, "Hz": 0.001}
METRES_IN: Final = {"m": 1.0, "ft": 0.3048}

_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ '’.,])[0-9]{3}(\1[0-9]{3})*((?!\1)[.,][0-9]+)?")
_CLEAR_DECIMAL = re.compile(r"[+-]?(?:[0-9]+([.,])(?:[0-9]{1,2}|[0-9]{4,})|0([.,])[0-9]+)")
_TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"


@dataclass(frozen=True)
class Notation:
    """The decimal mark of a file. `1,500` is read only where its meaning is certain."""

    decimal: str | None = None
    declared: bool = False
    """Whether a mapping names the decimal mark, so that the other mark can only group digits."""

    @classmethod
    def seen_in(cls, cells: Iterable[str]) -> "Notation":
        """Infer the decimal mark from sample cells. It is None if they show neither or both."""
        found = filter(None, map(_CLEAR_DECIMAL.fullmatch, cells))
        marks = {match[1] or match[2] for match in found}
        return cls(marks.pop() if len(marks) == 1 else None)

    def number(self, text: str) -> float:
        """Parse a quantity that may reach thousands, so that a mark may group digits."""
        text = text.translate(_TYPOGRAPHY)
        if self.declared:
            other = "," if self.decimal == "." else "."
            if re.search(rf"\{other}(?![0-9]{{3}}(?![0-9]))", text):
                raise ValueError(f"the mapping names {self.decimal!r} as the decimal mark")
            return small_number(re.sub(rf"[{other} '’](?=[0-9]{{3}})", "", text))
        if not (grouped := _GROUPED.fullmatch(text)):
            return small_number(text)
        mark, more_groups, fraction = grouped.groups()
        if mark == (self.decimal or "."):
            if not more_groups and not fraction:
                return small_number(text)
            if self.decimal:
                raise _ambiguous(mark)
        elif mark in ".," and not (more_groups or fraction):
            raise _ambiguous(mark)
        return small_number(text.replace(mark, ""))


def small_number(text: str) -> float:
    """Parse a quantity that stays below a thousand, so that either mark is the decimal one."""
    plain = text if _PLAIN.fullmatch(text) else text.translate(_TYPOGRAPHY).replace(",", ".")
    if not _PLAIN.fullmatch(plain) or not math.isfinite(value := float(plain)):
        raise ValueError("accepted is a number, such as 12.5 or 12,5")
    return value


def power_dbw(text: str, unit: str | None, notation: Notation) -> float | None:
    """Parse a power and convert it to dBW. Zero watts gives None."""
    digits, unit = _with_unit(text, unit, POWER_UNITS)
    if unit is None:
        units = ", ".join(POWER_UNITS)
        raise ValueError(f"it has no unit; name one in the header or in a mapping: {units}")
    if unit.startswith("dB"):
        return POWER_UNITS[unit](small_number(digits))
    value = notation.number(digits)
    if value < 0:
        raise ValueError(f"a power in {unit} cannot be negative; is the column in dBW?")
    return POWER_UNITS[unit](value) if value else None


def frequency_khz(text: str, unit: str | None) -> int:
    """Parse a frequency from 30 to 1000 MHz into whole kHz. The default unit is MHz."""
    digits, unit = _with_unit(text, unit, KILOHERTZ_IN)
    # No broadcast carrier lies below 1000 kHz here, so three digits after a mark are a group.
    grouped = _GROUPED.fullmatch(digits.translate(_TYPOGRAPHY)) if unit in ("kHz", "Hz") else None
    value = small_number(grouped[0].replace(grouped[1], "") if grouped else digits)
    kilohertz = value * KILOHERTZ_IN[unit or "MHz"]
    if not 30_000 <= kilohertz <= 1_000_000:
        raise ValueError(f"read as {unit or 'MHz'}, this is in no FM or television band")
    if abs(kilohertz - round(kilohertz)) > 0.05:
        raise ValueError("accepted is a whole number of kHz")
    return round(kilohertz)


def metres(text: str, unit: str | None, notation: Notation) -> float:
    """Parse a length or height and convert it to metres."""
    digits, unit = _with_unit(text, unit, METRES_IN)
    # Nobody gives a height to the millimetre, so the mark that is not the file's own is a group.
    if notation.decimal and _GROUPED.fullmatch(digits):
        notation = Notation(notation.decimal, declared=True)
    return in_metres(notation.number(digits), unit)


def in_metres(value: float, unit: str | None) -> float:
    """Convert a value to metres if its unit is `ft`, and otherwise return it unchanged."""
    return round(value * METRES_IN["ft"], 2) if unit == "ft" else value


def _with_unit(text: str, unit: str | None, units: Iterable[str]) -> tuple[str, str | None]:
    """Split a cell into number and unit. A unit in the cell overrules that of the column."""
    digits = text.rstrip(_LETTERS)
    if digits == text or not digits:
        return text, unit
    written = text[len(digits) :].lower()
    own = next((each for each in units if each.lower() == written), None)
    if own is None:
        raise ValueError(f"accepted is a number, with or without a unit: {', '.join(units)}")
    return digits.strip(), own


def _ambiguous(mark: str) -> ValueError:
    return ValueError(
        f"{mark!r} may mark decimals or thousands here; write the number without grouping, "
        "or name the decimal mark in a mapping"
    )
