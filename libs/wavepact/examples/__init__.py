"""The station files that come with Wavepact."""

from pathlib import Path
from typing import Final

from wavepact.errors import NotFound, shorten
from wavepact.formats import read_stations
from wavepact.stations import StationTable

DEFAULT: Final = "poland"
DESCRIPTIONS: Final = {
    "poland": "Synthetic FM stations of Poland and its neighbours, at GeoNames towns (CC BY 4.0)",
    "stockholm-1961": (
        "Poland's UHF television in the Stockholm 1961 Plan, from Problemy Łączności 101 (1973), "
        "at GeoNames town centres (CC BY 4.0)"
    ),
}


def example_path(name: str = DEFAULT) -> Path:
    """Return the path of an example's CSV file. Raise `NotFound` for an unknown name."""
    if name not in DESCRIPTIONS:
        raise NotFound(f"there is no example {shorten(name)}; there are {', '.join(DESCRIPTIONS)}")
    return Path(__file__).with_name(f"{name}.csv")


def example(name: str = DEFAULT) -> StationTable:
    """Read the stations of an example plan.

    Args:
        name: A key of `DESCRIPTIONS`: `poland` or `stockholm-1961`.

    Raises:
        NotFound: There is no example of that name.
    """
    return read_stations(example_path(name)).stations
