"""The report's map, as a few SVG paths however many stations there are."""

import math
from collections.abc import Iterable

import numpy as np

from wavepact.geo import borders

WIDTH = 1_000
_MARGIN_DEG = 0.6


class SvgMap:
    """An equirectangular map around some stations, true to scale at its middle latitude.

    `sites` gives each station's latitude and longitude by its id. The map is `WIDTH` units wide.
    """

    def __init__(self, sites: dict[str, tuple[float, float]]) -> None:
        lat_deg, lon_deg = np.array(list(sites.values()) or [(52.0, 19.0)]).T
        if np.ptp(lon_deg % 360) < np.ptp(lon_deg) - 1:  # the stations lie across 180°
            lon_deg = lon_deg % 360
        south, north = max(lat_deg.min() - _MARGIN_DEG, -90), min(lat_deg.max() + _MARGIN_DEG, 90)
        self._cos_latitude = max(math.cos(math.radians((south + north) / 2)), 0.1)
        # At least 1.5 times as wide as high, to fill the page.
        width_deg = max(
            np.ptp(lon_deg) + 2 * _MARGIN_DEG, 1.5 * (north - south) / self._cos_latitude
        )
        width_deg = min(width_deg, 360)
        self._west, self._north = (lon_deg.min() + lon_deg.max() - width_deg) / 2, north
        self._scale = WIDTH / width_deg / self._cos_latitude
        self.height = round((north - south) * self._scale)
        self._points = dict(zip(sites, map(self._point, lat_deg, lon_deg), strict=False))
        outlines = borders.outlines_within(
            south_deg=south,
            west_deg=self._west,
            north_deg=north,
            east_deg=self._west + width_deg,
            pixels=2 * WIDTH,
        )
        self.land = [
            "".join(f"M{'L'.join(self._point(lat, lon) for lon, lat in ring)}Z" for ring in rings)
            for rings in outlines.values()
        ]
        """The SVG path data of each country's outline."""

    def dots(self, ids: Iterable[str]) -> str:
        """Return SVG path data with a dot at each station. It needs round line caps to show."""
        return "".join(f"M{point}h0" for point in dict.fromkeys(self._points[s] for s in ids))

    def lines(self, pairs: Iterable[tuple[str, str]]) -> str:
        """Return SVG path data with a line between the stations of each pair."""
        ends = (sorted((self._points[a], self._points[b])) for a, b in pairs)
        return "".join(dict.fromkeys(f"M{start}L{end}" for start, end in ends))

    def _point(self, lat_deg: float, lon_deg: float) -> str:
        x = (lon_deg - self._west) * self._cos_latitude * self._scale
        return f"{x:.1f} {(self._north - lat_deg) * self._scale:.1f}"
