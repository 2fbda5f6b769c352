"""Parsers for cells that hold a word: administration, system, polarisation, offset or flag."""

import json
import re

from wavepact.geo import administrations
from wavepact.stations import channels

_POLARISATIONS = {
    **dict.fromkeys(("h", "hor", "horiz", "horizontal", "horizontale", "hp"), "H"),
    **dict.fromkeys(("v", "ver", "vert", "vertical", "verticale", "vertikal", "vp"), "V"),
    **dict.fromkeys(("m", "mix", "mixed", "mixte", "hv", "vh", "slant", "dual"), "M"),
    **dict.fromkeys(("c", "circ", "circular", "cl", "cr", "elliptical"), "M"),
}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "x", "wahr", "vrai", "prawda", "pravda"), True),
    **dict.fromkeys(("false", "no", "n", "0", "falsch", "faux", "fałsz", "nepravda"), False),
}
_DIRECTIONAL = {"d": True, "directional": True, "nd": False, "omni": False} | _FLAGS
_PRECISION = {"precision": True, "normal": False, "relaxed": False} | _FLAGS
_SYSTEMS = channels.FM_SYSTEMS + channels.TELEVISION_SYSTEMS
_LINE_BREAK = re.compile(r"[\n\r\x0b\x85\u2028\u2029]+")


def text(cell: str) -> str:
    """Return a cell's text with its line breaks replaced by spaces."""
    return cell if cell.isprintable() else _LINE_BREAK.sub(" ", cell)


def administration(cell: str) -> str:
    """Parse an ITU symbol, ISO code or English country name into an ITU symbol.

    Up to three letters that match no country are taken as a symbol, for use in exercises.
    """
    symbol = administrations.symbol_of("GB" if cell.upper() == "UK" else cell) or cell.upper()
    if not re.fullmatch("[A-Z]{1,3}", symbol):
        raise ValueError("accepted are an ITU symbol (POL), an ISO code (PL) or an English name")
    return symbol


def administration_list(cell: str) -> list[str]:
    """Parse administrations, separated by spaces, commas or semicolons, into ITU symbols."""
    return [administration(word) for word in re.split(r"[\s,;]+", cell) if word]


def system(cell: str) -> str:
    """Parse a transmission system: 1 to 5 for FM, or a television system's letter."""
    name = re.sub(r"[.,]0$", "", cell.upper())
    if name not in _SYSTEMS:
        raise ValueError("accepted are 1 to 5 for FM, and B, D, G, I or K for television")
    return name


def polarisation(cell: str) -> str:
    """Parse a polarisation into `H`, `V` or `M`. Circular and slant count as mixed."""
    if (key := re.sub(r"[\s.+/&]", "", cell.lower())) not in _POLARISATIONS:
        raise ValueError("accepted are H, V and M")
    return _POLARISATIONS[key]


def offset_twelfths(cell: str) -> int:
    """Parse a television offset, such as `8P`, `4M` or `-4`, into twelfths of line frequency."""
    found = re.fullmatch(r"([+-]?[0-9]{1,3})(?:\.0)?|([0-9]{1,3}) ?([PM])", cell.upper())
    if not found:
        raise ValueError("accepted are twelfths of the line frequency, such as 8P, 4M or 0")
    return int(found[1] or found[2]) * (-1 if found[3] == "M" else 1)


def flag(cell: str) -> bool:
    """Parse true or false, in any of the spellings that spreadsheets use."""
    return _one_of(cell, _FLAGS, "true and false, or yes and no")


def directional(cell: str) -> bool:
    """Parse whether an antenna is directional: `D`, `ND`, or true or false."""
    return _one_of(cell, _DIRECTIONAL, "D and ND")


def precision(cell: str) -> bool:
    """Parse whether a station uses precision offset: `PRECISION`, `NORMAL`, or true or false."""
    return _one_of(cell, _PRECISION, "true and false, or PRECISION and NORMAL")


def extras(cell: str) -> object:
    """Parse the JSON of a station's `extras`. The station model checks its structure."""
    try:
        return json.loads(cell)
    except (ValueError, RecursionError):
        raise ValueError('accepted is a JSON list such as [["key", "value"]]') from None


def _one_of(cell: str, meanings: dict[str, bool], accepted: str) -> bool:
    if cell.lower() not in meanings:
        raise ValueError(f"accepted are {accepted}")
    return meanings[cell.lower()]
