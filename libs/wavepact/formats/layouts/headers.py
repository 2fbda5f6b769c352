"""What a header says of its column: the field, the unit, or an azimuth."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from wavepact.formats.layouts.fields import FIELDS

_UNIT_WORDS = {
    *("mhz", "khz", "hz", "w", "kw", "dbw", "dbkw", "dbm", "m", "ft", "db"),
    *("deg", "degrees", "dms", "dd", "decimal", "wgs84", "in"),
}
_UNIT_ALIASES = {"watt": "w", "watts": "w", "metres": "m", "meters": "m", "feet": "ft"}
_ATTACHED_UNIT = re.compile(r"(erp[hv]?|freq|frequency)(dbkw|dbw|kw|w|mhz|khz)")
_AZIMUTH = re.compile(r"(\D*)([0-9]{1,3})(?:\.0)?(\D*)")
_LEAST_AZIMUTHS = 8


class HeaderMeaning(NamedTuple):
    """The field and unit that a column's header names."""

    field: str
    unit: str | None
    rank: int
    """Of several headers for one field, that of the lowest rank is read."""


@dataclass(frozen=True)
class AzimuthColumns:
    """Neighbouring columns, one for each azimuth."""

    first: int
    last: int
    label: str
    """What their headers share."""


def normalised(header: str) -> str:
    """Normalise a header for comparison: drop its letter case, spaces and line breaks."""
    return "".join(unicodedata.normalize("NFKC", header).casefold().split()).removesuffix(".0")


@lru_cache(maxsize=4_096)
def meaning(header: str) -> HeaderMeaning | None:
    """Return the field that a header names beyond doubt, or None."""
    stem, units = _stem_and_units(header[:200])
    if stem not in _certain():
        return None
    field, rank = _certain()[stem]
    unit = _unit_of(field, units)
    # A power in dB or a height in W is not what its name promises, nor is a pattern in dBW.
    foreign = units - {"deg", "degrees", "dms", "dd", "decimal", "wgs84", "in", "db"}
    if foreign and (unit is None or field.startswith("pattern")):
        return None
    # Of two columns with the same name, the one in dBW is preferred.
    return HeaderMeaning(field, unit, 2 * rank if unit == "dBW" else 2 * rank + 1)


def likely(header: str) -> Iterator[HeaderMeaning]:
    """Yield the fields that a header might name, as guesses for a draft mapping."""
    stem, units = _stem_and_units(header[:200])
    for field, parts in _vocabulary()["likely"].items():
        for rank, part in enumerate(parts.split()):
            if part in stem:
                yield HeaderMeaning(field, _unit_of(field, units), rank)


def angle_parts(header: Sequence[str], field: str) -> list[str]:
    """Find the headers of the minutes, seconds and hemisphere that go with whole degrees."""
    stem, letters = ("lat(itude)?", "ns") if field == "lat" else ("(lng|long?(itude)?)", "ew|we")
    parts = (
        f"{stem}(m|min|mins|minutes?)",
        f"{stem}(s|sec|secs|seconds?)",
        f"{stem}(hem|hemisphere|dir|direction)|({stem})?({letters})",
    )
    bare = {re.sub("[^a-z]", "", name.lower()): name for name in header}
    return [bare[key] for part in parts for key in bare if re.fullmatch(part, key)]


def is_unit(cell: str) -> bool:
    """Tell whether a cell under a header holds just its unit."""
    stem, units = _stem_and_units(cell[:200])
    return not stem and (bool(units) or "°" in cell)


def azimuth_columns(header: Sequence[str]) -> list[AzimuthColumns]:
    """Find the runs of eight or more columns whose headers differ only in a rising azimuth."""
    found = []
    matches = [_AZIMUTH.fullmatch(cell) for cell in header]
    for label, run in groupby(enumerate(matches), lambda at: at[1] and f"{at[1][1]} {at[1][3]}"):
        if label is None:
            continue
        indices = [index for index, _ in run]
        azimuths = [_azimuth(header[index]) for index in indices]
        starts = [n for n in range(len(indices)) if n == 0 or azimuths[n] <= azimuths[n - 1]]
        for start, stop in zip(starts, [*starts[1:], len(indices)], strict=True):
            if stop - start >= _LEAST_AZIMUTHS:
                found.append(AzimuthColumns(indices[start], indices[stop - 1], label))
    return found


def clockwise(header: Sequence[str], indices: list[int]) -> list[int] | None:
    """Order columns clockwise from north. Return None unless their azimuths are evenly spaced."""
    if not all(_AZIMUTH.fullmatch(header[index]) for index in indices):
        return None
    by_azimuth = {_azimuth(header[index]) % 360: index for index in reversed(indices)}
    step = 360 / len(by_azimuth)
    if any(abs(azimuth - n * step) > 0.5 for n, azimuth in enumerate(sorted(by_azimuth))):
        return None
    return [by_azimuth[azimuth] for azimuth in sorted(by_azimuth)]


def _azimuth(header: str) -> int:
    match = _AZIMUTH.fullmatch(header)
    return int(match[2]) if match else -1


def _unit_of(field: str, written: set[str]) -> str | None:
    return next((u for u in FIELDS[field].units if u.lower() in written - {"degrees"}), None)


def _stem_and_units(header: str) -> tuple[str, set[str]]:
    letters = unicodedata.normalize("NFKD", header.casefold().replace("ł", "l"))
    letters = "".join(char for char in letters if not unicodedata.combining(char))
    letters = re.sub(r"db\s*\((k?w|m)\)", r"db\1", letters).replace("wgs 84", "wgs84")
    tokens = re.findall(r"[^\W_]+", _ATTACHED_UNIT.sub(r"\1 \2", letters.removeprefix("t_")))
    tokens = [_UNIT_ALIASES.get(token, token) for token in tokens if token not in ("azm", "az")]
    return "".join(t for t in tokens if t not in _UNIT_WORDS), _UNIT_WORDS.intersection(tokens)


@cache
def _vocabulary() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def _certain() -> dict[str, tuple[str, int]]:
    return {
        stem: (field, rank)
        for field, stems in _vocabulary()["certain"].items()
        for rank, stem in enumerate(stems.split())
    }
