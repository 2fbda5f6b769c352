"""A map of land, sea, borders and towns, on which results are drawn."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, Final

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from wavepact._arrays import Floats
from wavepact.analysis.models import Box, Polygon
from wavepact.geo import borders, sphere, towns
from wavepact.pictures import style

CREDIT: Final = "Borders: Natural Earth, implying no position on any of them. Towns: GeoNames."
WORLD: Final = Box(south_deg=-60, west_deg=-180, north_deg=80, east_deg=180)

_TOWNS = 14


def aspect_ratio(box: Box) -> float:
    """Return the ratio of height to width of a box's map, clamped to what fits a page."""
    height = (box.north_deg - box.south_deg) / (box.width_deg * _narrowing(box))
    return min(max(height, 0.4), 1.4)


class BaseMap:
    """A map of a box on Matplotlib axes. Draw on it, and call `finish` last.

    The projection is equidistant cylindrical, true to scale at the middle latitude.
    """

    def __init__(self, axes: Axes, box: Box) -> None:
        self.axes, self.box = axes, box
        self._east_deg = box.west_deg + box.width_deg
        self._taken: list[tuple[float, float, float]] = []
        outlines = borders.outlines_within(
            south_deg=box.south_deg - 1,
            west_deg=box.west_deg - 1,
            north_deg=box.north_deg + 1,
            east_deg=self._east_deg + 1,
            pixels=1_500,
        )
        self._land = _path(np.array(ring) for rings in outlines.values() for ring in rings)
        axes.set_facecolor(style.SEA)
        axes.add_artist(PathPatch(self._land, facecolor=style.LAND, linewidth=0, zorder=0))
        axes.spines[:].set_visible(True)
        axes.tick_params(length=2, labelsize=7)
        for axis, sides in ((axes.xaxis, "EW"), (axes.yaxis, "NS")):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(_degrees(sides))

    def x(self, lon_deg: ArrayLike) -> Floats:
        """Convert longitudes to x coordinates, on the map's side of the 180th meridian."""
        middle_deg = self.box.west_deg + self.box.width_deg / 2
        return middle_deg + sphere.wrap_lon_deg(np.subtract(lon_deg, middle_deg))

    def fill(self, polygons: Iterable[Polygon], **look: Any) -> None:
        """Draw polygons. `look` holds properties of a Matplotlib patch, such as `facecolor`."""
        rings = []
        for polygon in polygons:
            middle_deg = np.mean(polygon.rings[0].lon_deg)
            shift_deg = self.x(middle_deg) - middle_deg
            rings += [np.column_stack([r.lon_deg + shift_deg, r.lat_deg]) for r in polygon.rings]
        self.axes.add_artist(PathPatch(_path(rings), **{"linewidth": 0, **look}))

    def sites(self, lat_deg: ArrayLike, lon_deg: ArrayLike, color: str = style.INK) -> None:
        """Mark transmitter sites with triangles, which are smaller when there are many."""
        size = float(np.clip(1_500 / max(np.size(lat_deg), 1), 3, 26))
        self.axes.scatter(self.x(lon_deg), lat_deg, size, color, marker="^", lw=0, zorder=5)

    def name(self, text: str, lat_deg: float, lon_deg: float, **look: Any) -> bool:
        """Label a point, unless that would cover another label or leave the map. Tell if it did."""
        box, x = self.box, float(self.x(lon_deg))
        left = (x - box.west_deg) / box.width_deg
        up = (lat_deg - box.south_deg) / (box.north_deg - box.south_deg)
        right = left + 0.02 + 0.0135 * len(text)
        if not (left > 0.01 and right < 1 and 0.07 < up < 0.96) or any(
            abs(up - y) < 0.04 and left < end and start < right for start, end, y in self._taken
        ):
            return False
        self._taken.append((left, right, up))
        self.axes.annotate(
            text,
            (x, lat_deg),
            (3, 2),
            textcoords="offset points",
            path_effects=[withStroke(linewidth=1.8, foreground="white", alpha=0.85)],
            in_layout=False,
            **{"fontsize": 7, "zorder": 7, **look},
        )
        return True

    def finish(self) -> None:
        """Add the borders, the largest towns and a scale bar, and set the map's limits."""
        axes, box = self.axes, self.box
        axes.add_artist(
            PathPatch(self._land, fill=False, edgecolor="#59636d", linewidth=0.55, zorder=4)
        )
        self._towns()
        self._scale()
        axes.set_xlim(box.west_deg, self._east_deg)
        axes.set_ylim(box.south_deg, box.north_deg)
        axes.set_aspect(1 / _narrowing(box))

    def _towns(self) -> None:
        box, world, named = self.box, towns.world(), 0
        x, y = self.x(world.lon_deg), world.lat_deg
        rows = np.flatnonzero(
            (box.south_deg < y) & (y < box.north_deg) & (box.west_deg < x) & (x < self._east_deg)
        )
        for row in rows[np.argsort(-world.population[rows], kind="stable")][: 4 * _TOWNS]:
            if named < _TOWNS and world.name[row] and self.name(world.name[row], y[row], x[row]):
                self.axes.scatter(
                    x[row], y[row], 7, "white", edgecolors=style.INK, lw=0.6, zorder=6
                )
                named += 1

    def _scale(self) -> None:
        width_km = self.box.width_deg * sphere.KM_PER_DEGREE * _narrowing(self.box)
        decade_km = 10 ** math.floor(math.log10(width_km / 4))
        length_km = max(k * decade_km for k in (1, 2, 5) if k * decade_km <= width_km / 4)
        where: dict[str, Any] = {"transform": self.axes.transAxes, "zorder": 8, "color": style.INK}
        self.axes.plot([0.03, 0.03 + length_km / width_km], [0.025] * 2, linewidth=1.5, **where)
        self.axes.text(0.03, 0.035, f"{length_km:g} km", fontsize=7, va="bottom", **where)


def _narrowing(box: Box) -> float:
    return max(math.cos(math.radians((box.south_deg + box.north_deg) / 2)), 0.05)


def _path(rings: Iterable[Floats]) -> Path:
    closed: Sequence[Path] = [Path(ring, closed=True) for ring in rings]
    return Path.make_compound_path(*closed)


def _degrees(sides: str) -> FuncFormatter:
    def text(angle_deg: float, _: int) -> str:
        angle_deg = round(float(sphere.wrap_lon_deg(angle_deg)), 6)
        side = sides[1] if angle_deg < 0 else sides[0]
        if abs(angle_deg) in (0, 180):
            side = ""
        return f"{abs(angle_deg):g}°{side}"

    return FuncFormatter(text)
