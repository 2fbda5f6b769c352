"""The fields that a column can hold, and the parser of each."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Final, TypeAlias

from wavepact.formats.cells import coordinates, numbers, patterns, words
from wavepact.formats.cells.numbers import Notation

Parser: TypeAlias = Callable[[str], Any]


@dataclass(frozen=True)
class CellContext:
    """What a parser needs besides the text: the unit, the number of columns and the notation."""

    unit: str | None
    columns: int
    notation: Notation


@dataclass(frozen=True)
class Field:
    """One kind of value that a column can hold, with its parser and the units it accepts."""

    key: str
    """The field of `Station` that it fills, or its own name if it only helps to derive one."""
    parse: Callable[[str, CellContext], object]
    units: tuple[str, ...] = ()
    numeric: bool = True
    by_azimuth: bool = False


def _word(key: str, parse: Parser) -> Field:
    return Field(key, lambda text, _: parse(text), numeric=False)


def _power(key: str) -> Field:
    units = tuple(numbers.POWER_UNITS)
    return Field(
        key, lambda text, context: numbers.power_dbw(text, context.unit, context.notation), units
    )


def _length(key: str) -> Field:
    units = tuple(numbers.METRES_IN)
    return Field(
        key, lambda text, context: numbers.metres(text, context.unit, context.notation), units
    )


def _pattern(key: str) -> Field:
    def parse(text: str, context: CellContext) -> object:
        return patterns.attenuations_db(text, context.unit, context.columns)

    return Field(key, parse, patterns.UNITS, by_azimuth=True)


FIELDS: Final = {
    "administration": _word("administration", words.administration),
    "ref": _word("ref", str),
    "name": _word("name", words.text),
    "system": _word("system", words.system),
    "frequency": Field(
        "frequency_khz",
        lambda text, how: numbers.frequency_khz(text, how.unit),
        tuple(numbers.KILOHERTZ_IN),
    ),
    "channel": Field("channel", lambda text, _: text),
    "offset": Field("offset_twelfths", lambda text, _: words.offset_twelfths(text)),
    "precision_offset": _word("precision_offset", words.precision),
    "lat": Field(
        "lat_deg", lambda text, how: coordinates.degrees(text, "lat", how.unit), coordinates.UNITS
    ),
    "lon": Field(
        "lon_deg",
        lambda text, how: coordinates.degrees(text, "lon", how.unit),
        (*coordinates.UNITS, coordinates.WEST_POSITIVE),
    ),
    "position": _word("position", coordinates.position),
    "easting": _length("easting"),
    "northing": _length("northing"),
    "datum": _word("datum", coordinates.datum),
    "erp": _power("erp_dbw"),
    "erp_h": _power("erp_h_dbw"),
    "erp_v": _power("erp_v_dbw"),
    "polarisation": _word("polarisation", words.polarisation),
    "heff": Field(
        "heff_m",
        lambda text, how: patterns.heights_m(text, how.unit, how.columns, how.notation),
        tuple(numbers.METRES_IN),
        by_azimuth=True,
    ),
    "heff_max": _length("heff_max"),
    "heff_assumed": _word("heff_assumed", words.flag),
    "pattern": _pattern("attenuation_db"),
    "pattern_h": _pattern("attenuation_h_db"),
    "pattern_v": _pattern("attenuation_v_db"),
    "directional": _word("directional", words.directional),
    "antenna_height": _length("antenna_height_m"),
    "antenna_altitude": _length("antenna_altitude"),
    "site_altitude": _length("site_altitude_m"),
    "delta_h": _length("delta_h_m"),
    "programme": _word("programme", words.text),
    "parent": _word("parent", words.text),
    "protected": _word("protected", words.flag),
    "remarks": _word("remarks", words.text),
    "extras": _word("extras", words.extras),
    "agreed": _word("agreed", words.administration_list),
}
