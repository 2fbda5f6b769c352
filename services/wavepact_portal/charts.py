"""The geometry of the small drawings. The templates turn it into SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavepact.analysis.antennas import antenna_of
from wavepact.geo import sphere
from wavepact.stations import Station

_DIAGRAM_RANGE_DB = 30


@dataclass(frozen=True)
class Scale:
    """A chart's axis, from `low` to `high` in round steps."""

    low: float
    high: float
    step: float

    @classmethod
    def around(cls, low: float, high: float) -> "Scale":
        """Return an axis of about five round steps that covers `low` to `high`."""
        least = max(high - low, 4) / 5
        power = 10 ** math.floor(math.log10(least))
        step = max(1, next(power * m for m in (1, 2, 5, 10) if power * m >= least))
        bottom = step * math.floor(low / step)
        return cls(bottom, max(step * math.ceil(high / step), bottom + step), step)

    @property
    def ticks(self) -> list[float]:
        """The value at each step, including both ends."""
        return [
            self.low + n * self.step for n in range(round((self.high - self.low) / self.step) + 1)
        ]

    def share(self, value: float) -> float:
        """Return a value's position along the axis, held between 0 and 1."""
        return min(max((value - self.low) / (self.high - self.low), 0), 1)


@dataclass(frozen=True)
class PolarDiagram:
    """A diagram of e.r.p. by azimuth, in a circle of radius 100 with north at the top."""

    station: Station
    present: str
    """The station's radiation pattern, as the points of an SVG polygon."""
    tried: str
    """The pattern under trial, in the same form. Empty unless a trial changes the radiation."""
    rings: list[tuple[float, int]]
    """The radius of each grid circle, with its e.r.p. in dBW."""
    toward_deg: float | None

    @classmethod
    def of(
        cls, station: Station, tried: Station | None = None, toward: Station | None = None
    ) -> "PolarDiagram":
        """Lay out a station's diagram, with a `tried` version and the azimuth `toward` another."""
        present_dbw, tried_dbw = (antenna_of(s).erp_dbw for s in (station, tried or station))
        top_dbw = 10 * math.ceil(max(*present_dbw, *tried_dbw) / 10)
        rings = [(100 - 100 * db / _DIAGRAM_RANGE_DB, top_dbw - db) for db in (0, 10, 20)]
        changed = _outline(tried_dbw, top_dbw) if tried_dbw != present_dbw else ""
        toward_deg = None
        if toward:
            ends = station.lat_deg, station.lon_deg, toward.lat_deg, toward.lon_deg
            toward_deg = float(sphere.azimuth_deg(*ends))
        return cls(station, _outline(present_dbw, top_dbw), changed, rings, toward_deg)


def _outline(erp_dbw: Sequence[float], top_dbw: float) -> str:
    radii = np.clip(100 + 100 * (np.array(erp_dbw) - top_dbw) / _DIAGRAM_RANGE_DB, 2, 100)
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    points = zip(radii * np.sin(angles), -radii * np.cos(angles), strict=True)
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
