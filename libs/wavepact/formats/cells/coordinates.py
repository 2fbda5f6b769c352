"""Parsers for latitudes and longitudes, and conversion from other datums to WGS 84."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Final, Literal, TypeAlias

from wavepact.formats.cells.numbers import small_number

Axis: TypeAlias = Literal["lat", "lon"]
ToWgs84: TypeAlias = Callable[[float, float], tuple[float, float]]
"""A conversion from a datum's east and north to longitude and latitude in WGS 84."""

UNITS: Final = ("degrees", "ddmmss", "dd.mmss")
WEST_POSITIVE: Final = "west-positive"

_DECIMAL = re.compile(r"[+-]?[0-9]{1,3}(\.[0-9]*)?([eE]-[0-9]+)?")
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_MARKS = re.compile(r"""[\s°º˚*D'′’‘´`"″”“M:/_-]*""")
_POINT = re.compile(r"POINT\s*Z?\s*\(\s*(\S+)\s+([^\s)]+)(\s+[^\s)]+)?\s*\)", re.IGNORECASE)
_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_LONGEST = 80
_DATUMS = {
    **dict.fromkeys(("wgs84", "wgs1984", "epsg4326", "4326", "etrs89", "crs84"), None),
    **dict.fromkeys(("1942", "pulkovo", "pulkovo1942", "pulkovo42", "sk42", "s42"), "EPSG:4284"),
    **dict.fromkeys(("osgb36", "osgb1936"), "EPSG:4277"),
    "ed50": "EPSG:4230",
}


def degrees(text: str, axis: Axis, unit: str | None = None) -> float:
    """Parse a latitude or longitude into decimal degrees, with north and east positive.

    A hemisphere letter overrules the unit `west-positive`.
    """
    if unit in (None, "degrees") and _DECIMAL.fullmatch(text):
        return float(text)
    letter, sign, parts = _split(text, axis)
    if len(parts) == 1:
        parts = _unpacked(parts[0], axis, unit, lettered=bool(letter))
    if any("." in part for part in parts[:-1]) or len(parts) > 3:
        raise _unreadable(axis)
    if any(float(part) >= 60 for part in parts[1:]):
        raise ValueError("minutes and seconds must be below 60")
    value = sum(float(part) / 60**place for place, part in enumerate(parts))
    if letter:
        negative = letter in "SW"
    elif unit == WEST_POSITIVE:
        negative = sign != "-"
    else:
        negative = sign == "-"
    value = round(value, 6) if parts[1:] else value
    return 0.0 - value if negative else value


def position(text: str) -> tuple[float, float]:
    """Parse a cell that holds both coordinates, and return north and then east.

    Accepted are spellings such as `POINT(19 52)`, `52.1, 19.2` and `019E1200 52N0600`.
    """
    if point := _POINT.fullmatch(text):
        return small_number(point[2]), small_number(point[1])
    readings = set()
    # A comma separates the two only where it cannot be a decimal mark.
    comma = "|," if "." in text else ""
    for gap in re.finditer(rf"\s*[;/]\s*|,\s+|\s+|(?<=[NSEW]),?{comma}", text[:_LONGEST]):
        halves = text[: gap.start()], text[gap.end() :]
        lettered = all(re.search("[NSEW]", half.upper()) for half in halves)
        for lat, lon in (halves, halves[::-1]) if lettered else (halves,):
            with suppress(ValueError):
                readings.add((degrees(lat, "lat"), degrees(lon, "lon")))
    if len(readings) != 1:
        raise ValueError("accepted is one point, such as 52.1, 19.2 or POINT(19.2 52.1)")
    return readings.pop()


def packed(value_deg: float, digits: int) -> str:
    """Format an angle as notices do: `+0145604` is the sign, degrees, minutes and seconds.

    `digits` is the number of digits for the degrees.
    """
    minutes, seconds = divmod(round(abs(value_deg) * 3600), 60)
    sign = "-" if value_deg < 0 else "+"
    return f"{sign}{minutes // 60:0{digits}}{minutes % 60:02}{seconds:02}"


@lru_cache(maxsize=64)
def datum(text: str) -> ToWgs84 | None:
    """Return the conversion to WGS 84 from the datum with this name or EPSG code.

    The result is None for WGS 84 and for datums within a metre of it.
    """
    key = re.sub(r"[^a-z0-9]", "", text.lower())
    code = re.fullmatch(r"(?:urnogcdefcrs)?(?:epsg)?([0-9]{4,5})", key)
    name = _DATUMS.get(key, f"EPSG:{code[1]}" if code else "")
    if name is None or name == "EPSG:4326" or key.endswith("crs84"):
        return None

    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        system = CRS(name)
        transformer = Transformer.from_crs(system, 4326, always_xy=True, allow_ballpark=False)
    except ProjError as error:
        accepted = "WGS84, ETRS89, ED50, OSGB36, Pulkovo 1942, or a code such as EPSG:2180"
        raise ValueError(f"accepted are {accepted}") from error

    def to_wgs84(east: float, north: float) -> tuple[float, float]:
        if system.is_projected == (abs(east) <= 180 and abs(north) <= 90):
            raise ValueError(f"the position is not in the units of {system.name}")
        lon_deg, lat_deg = transformer.transform(east, north)
        if not math.isfinite(lon_deg + lat_deg):
            raise ValueError(f"the position lies outside {system.name}")
        return round(lon_deg, 6), round(lat_deg, 6)

    return to_wgs84


def _split(text: str, axis: Axis) -> tuple[str, str, list[str]]:
    """Split a coordinate into its hemisphere letter, its sign and its numbers."""
    text = text.upper().replace("−", "-").replace("–", "-").replace(",", ".")
    if len(text) > _LONGEST:
        raise _unreadable(axis)
    # In 52d13m54s the s closes the seconds, and does not mean south.
    text = re.sub(r"(M\s*[0-9.]+\s*)S", r"\1 ", text)
    text = re.sub(r"^([^.]*[0-9])\.([0-9]{2})\.([0-9]{2})(?![0-9])", r"\1 \2 \3", text)
    letters = re.findall("[NSEW]", text)
    sign = text[0] if text.startswith(("+", "-")) else ""
    if len(letters) == 1 and letters[0] not in _HEMISPHERES[axis]:
        name = "longitude" if axis == "lat" else "latitude"
        raise ValueError(f"this is a {name}; are the columns swapped?")
    if inside := re.fullmatch(r"([0-9]{1,3}) ?[NSEW] ?([0-9]{2})([0-9]{2}(?:\.[0-9]+)?)", text):
        return letters[0], "", list(inside.groups())
    rest = re.sub("[NSEW]", " ", text.removeprefix(sign))
    parts = _NUMBER.findall(rest)
    signed_letter = letters and (sign == "-" or rest.lstrip().startswith("-"))
    if not parts or letters[1:] or signed_letter or not _MARKS.fullmatch(_NUMBER.sub("", rest)):
        raise _unreadable(axis)
    return "".join(letters), sign, parts


def _unpacked(number: str, axis: Axis, unit: str | None, *, lettered: bool) -> list[str]:
    """Separate degrees, minutes and seconds that are written with nothing between them."""
    whole, point, fraction = number.partition(".")
    if unit == "dd.mmss":
        fraction = fraction.ljust(4, "0")
        return [whole, fraction[:2], f"{fraction[2:4]}.{fraction[4:]}0"]
    packed_lengths = (6, 7) if axis == "lon" else (6,)
    if unit == "ddmmss" or (unit != "degrees" and len(whole) in packed_lengths):
        whole = whole.zfill(5)
        return [whole[:-4], whole[-4:-2], whole[-2:] + point + fraction]
    if len(whole) <= 3:
        return [number]
    if lettered and len(whole) == 4 and axis == "lat":
        return [whole[:2], whole[2:] + point + fraction]
    if lettered and len(whole) == 5 and axis == "lon" and whole[0] == "0":
        return [whole[:3], whole[3:] + point + fraction]
    raise _unreadable(axis)


def _unreadable(axis: Axis) -> ValueError:
    example = (
        "52.2317, 52°13'54\"N or +521354" if axis == "lat" else "21.0061, 21°00'22\"E or +0210022"
    )
    return ValueError(f"accepted are spellings such as {example}")
