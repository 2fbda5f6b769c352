"""The world's towns of 1,000 people or more, from GeoNames (CC BY 4.0)."""

import lzma
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

from wavepact import columns
from wavepact.geo import administrations

EXTRACT_FILE: Final = Path(__file__).with_name("data") / "towns.xz"
EXTRACT_KIND: Final = "towns/1"
STEPS_PER_DEGREE: Final = 100
POPULATION_BASIS: Final = (
    "GeoNames towns of 1,000 people or more, each counted whole at its centre; "
    "smaller places are left out"
)


@dataclass(frozen=True, eq=False)
class Towns:
    """A set of towns, as one array for each attribute. Positions are rounded to 0.01°."""

    administration: NDArray[np.str_]
    name: NDArray[np.object_]
    lat_deg: NDArray[np.float64]
    lon_deg: NDArray[np.float64]
    population: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.name)

    def take(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Towns":
        """Return the towns that a mask or an array of indexes selects."""
        return Towns(**{name: values[rows] for name, values in vars(self).items()})


@cache
def world() -> Towns:
    """Return all towns, grouped by country. They are loaded once and shared."""
    packed = columns.unpack(EXTRACT_KIND, lzma.decompress(EXTRACT_FILE.read_bytes()))
    return Towns(
        administration=np.repeat(packed["symbol"], packed["town_counts"]),
        name=np.array(packed["name"], object),
        lat_deg=np.cumsum(packed["lat_steps"]) / STEPS_PER_DEGREE,
        lon_deg=np.cumsum(packed["lon_steps"]) / STEPS_PER_DEGREE,
        population=packed["population"],
    )


def towns_of(*symbols: str) -> Towns:
    """Return the towns of the countries with these ITU symbols, the most populous first."""
    present = [part for symbol in symbols for part in administrations.present_symbols(symbol)]
    chosen = world().take(np.isin(world().administration, present))
    return chosen.take(np.argsort(-chosen.population, kind="stable"))
