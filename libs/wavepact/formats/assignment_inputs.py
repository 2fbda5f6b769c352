"""Parsers for the inputs of an assignment: allowed carriers, agreements and test points."""

import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from pydantic import BaseModel, Field

from wavepact.errors import InputError, shorten
from wavepact.formats.points import read_points
from wavepact.formats.tables import read_table
from wavepact.stations import channels

_MHZ = re.compile(r"(\d{1,3}(?:\.\d{1,3})?)(?:-(\d{1,3}(?:\.\d{1,3})?))?")
_CHANNELS = re.compile(r"ch(\d{1,2})(?:-(?:ch)?(\d{1,2}))?")
_VISION = sorted({item for its in channels.VISION_CARRIERS_KHZ.values() for item in its.items()})
_CARRIERS_KHZ = (*channels.OIRT_BAND_KHZ, *channels.FM_BAND_KHZ, *(khz for _, khz in _VISION))


def allowed_khz(lists: Iterable[str]) -> dict[str, tuple[int, ...]]:
    """Parse lists such as `POL=100-104,105.6` or `ch21-ch40` into carriers by selector.

    A list without a selector applies to all stations, and is returned under `*`.
    """
    found: dict[str, set[int]] = defaultdict(set)
    for text in lists:
        selector, _, items = text.rpartition("=")
        for item in items.lower().replace(" ", "").split(","):
            if not (carriers := _carriers_khz(item)):
                raise InputError(
                    f"{shorten(item)} in {shorten(text)} names no carrier; accepted are MHz such "
                    "as 105.6 or 100-104, and television channels such as ch21 or ch21-ch40"
                )
            found[selector or "*"].update(carriers)
    return {selector: tuple(sorted(carriers)) for selector, carriers in found.items()}


def _carriers_khz(item: str) -> list[int]:
    if match := _CHANNELS.fullmatch(item):
        return [khz for n, khz in _VISION if int(match[1]) <= n <= int(match[2] or match[1])]
    if match := _MHZ.fullmatch(item):
        low, high = (round(float(mhz or match[1]) * 1_000) for mhz in match.groups())
        return [khz for khz in _CARRIERS_KHZ if low <= khz <= high]
    return []


def read_agreements(path: Path | str) -> list[tuple[str, str]]:
    """Read the interferer and victim of each standing agreement from a table.

    If there is a column `reason`, as in a conference's collisions, only the pairs marked `accepted`
    or `tacit` are returned.
    """
    return [
        (row["interferer"], row["victim"])
        for _, row in read_table(path, ["interferer", "victim"]).records()
        if row.get("reason", "accepted") in ("accepted", "tacit")
    ]


class _TestPoint(BaseModel):
    station: str
    lat_deg: float = Field(ge=-90, le=90)
    lon_deg: float = Field(ge=-180, le=180)


def read_test_points(path: Path | str) -> dict[str, list[tuple[float, float]]]:
    """Read the latitudes and longitudes that each station must serve, by station id."""
    points = defaultdict(list)
    for point in read_points(path, _TestPoint):
        points[point.station].append((point.lat_deg, point.lon_deg))
    return points
