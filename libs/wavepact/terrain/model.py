"""A terrain model made of several files, sampled along great circles."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Final, Self

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats
from wavepact.basis import Basis
from wavepact.errors import InputError, NotFound
from wavepact.geo import sphere
from wavepact.propagation.p1546.paths import MAX_DISTANCE_KM
from wavepact.propagation.p1546.profile import (
    RECEIVER_HORIZON_KM,
    Profile,
    clearance_angle_deg,
    mean_ground_m,
)
from wavepact.propagation.sea import sea_between
from wavepact.terrain.grids import GEOTIFF_ENDINGS, SRTM_ENDINGS, GeoTiff, SrtmTile, tile_name

STEP_KM: Final = 0.05
AZIMUTHS: Final = 36

_BOUNDS_MARGIN_DEG = 0.1
_NAMED_TILES = 12


class Terrain:
    """Ground heights from a set of files, and the antenna and path figures derived from them.

    A point that no file covers raises `NotFound`, and a void raises `InputError`. Both name the
    point. Missing heights are never taken as sea level.
    """

    def __init__(self, grids: Sequence[SrtmTile | GeoTiff], basis: Basis | None = None) -> None:
        self._basis = basis or Basis.default()
        self.settings = self._basis.terrain
        self._grids = grids
        self._bounds_deg = np.array([grid.bounds_deg for grid in grids], np.float64).T

    @classmethod
    def open(cls, paths: Iterable[Path | str] | Path | str, basis: Basis | None = None) -> Self:
        """Open SRTM tiles and GeoTIFF files as one terrain model.

        Args:
            paths: Files, or folders to search. Where files overlap, the first with a height wins.
            basis: Gives the terrain settings and the sea mask. None is the default basis.

        Raises:
            NotFound: A path does not exist.
            InputError: A path holds no terrain, or a file cannot be placed on the globe.
        """
        named = [paths] if isinstance(paths, Path | str) else paths
        files = [file for path in named for file in _files(Path(path))]
        if not files:
            raise InputError("a terrain model needs at least one SRTM tile or GeoTIFF file")
        kinds = (GeoTiff if file.suffix.lower() in GEOTIFF_ENDINGS else SrtmTile for file in files)
        return cls([kind(file) for kind, file in zip(kinds, files, strict=True)], basis)

    def altitude_m(self, lat_deg: ArrayLike, lon_deg: ArrayLike) -> Floats:
        """Return the ground's altitude at each point, bilinear between the stored heights."""
        _check_position(lat_deg, lon_deg)
        points = np.broadcast_arrays(np.asarray(lat_deg, np.float64), sphere.wrap_lon_deg(lon_deg))
        lat, lon = (values.ravel() for values in points)
        altitude_m, source = np.full(len(lat), np.nan), np.full(len(lat), -1)
        for index in self._near(lat, lon):
            wanted = np.flatnonzero(np.isnan(altitude_m))
            if not len(wanted):
                break
            covered, found_m = self._grids[index].sample(lat[wanted], lon[wanted])
            altitude_m[wanted[covered]], source[wanted[covered]] = found_m, index
        outside = source < 0
        if outside.any():
            raise NotFound(_uncovered(lat[outside], lon[outside]))
        voids = np.flatnonzero(np.isnan(altitude_m))
        if len(voids):
            first = voids[0]
            path = self._grids[source[first]].path
            raise InputError(
                f"{path} has a void at {_place(lat[first], lon[first])}; "
                "use a void-filled edition, or add a file that has heights there"
            )
        return altitude_m.reshape(points[0].shape)

    def effective_heights_m(
        self,
        lat_deg: float,
        lon_deg: float,
        antenna_height_m: float,
        *,
        site_altitude_m: float | None = None,
        azimuths: int = AZIMUTHS,
    ) -> Floats:
        """Calculate an antenna's height over the mean ground 3 to 15 km out, on each azimuth.

        Args:
            lat_deg: The site's latitude.
            lon_deg: The site's longitude.
            antenna_height_m: The antenna's height above the ground.
            site_altitude_m: A surveyed altitude. None takes the model's, which rounds off summits.
            azimuths: The number of evenly spaced azimuths, clockwise from north.
        """
        antenna_m = self._antenna_m(lat_deg, lon_deg, antenna_height_m, site_altitude_m)
        radials = self._radials(lat_deg, lon_deg, self.settings.height_span_km, azimuths)
        return antenna_m - mean_ground_m(*radials)

    def delta_h_m(self, lat_deg: float, lon_deg: float, *, azimuths: int = AZIMUTHS) -> Floats:
        """Calculate the terrain roughness Δh on evenly spaced azimuths, clockwise from north.

        Δh is the difference of the heights exceeded on 10 % and on 90 % of the ground 10 to 50 km
        out.
        """
        _, ground_m = self._radials(lat_deg, lon_deg, self.settings.roughness_span_km, azimuths)
        low_m, high_m = np.percentile(ground_m, self.settings.roughness_percentiles, axis=-1)
        return np.asarray(high_m - low_m)

    def clearance_angles_deg(
        self,
        lat_deg: float,
        lon_deg: float,
        antenna_height_m: float,
        *,
        site_altitude_m: float | None = None,
        azimuths: int = AZIMUTHS,
    ) -> Floats:
        """Calculate the elevation that clears the ground within 16 km, on each azimuth.

        This is P.1546's terrain clearance angle for a receiver. The arguments are those of
        `effective_heights_m`.
        """
        antenna_m = self._antenna_m(lat_deg, lon_deg, antenna_height_m, site_altitude_m)
        span_km = STEP_KM, RECEIVER_HORIZON_KM
        distance_km, ground_m = self._radials(lat_deg, lon_deg, span_km, azimuths)
        return clearance_angle_deg(distance_km, ground_m - antenna_m)

    def profile(self, start: tuple[float, float], end: tuple[float, float]) -> Profile:
        """Sample the ground from one (latitude, longitude) to another, about every 50 m.

        Land and sea come from the basis's sea mask.
        """
        _check_position(*zip(start, end, strict=True))
        length_km = float(sphere.distance_km(*start, *end))
        if not 0.001 <= length_km <= MAX_DISTANCE_KM:
            raise InputError(
                f"the path is {length_km:,.3f} km long; accepted is 0.001 to {MAX_DISTANCE_KM} km"
            )
        distance_km = _steps_km(0, length_km)
        lat, lon = sphere.destination(
            *start, azimuth_deg=sphere.azimuth_deg(*start, *end), distance_km=distance_km
        )
        altitude_m = self.altitude_m(lat, lon)
        share, warm = sea_between(self._basis, lat, lon)
        at_sea = np.append(share, share[-1]) > 0.5
        surface = np.where(at_sea, "warm_sea" if warm.any() else "cold_sea", "land")
        return Profile(distance_km, altitude_m, surface)

    def _antenna_m(
        self, lat_deg: float, lon_deg: float, height_m: float, site_altitude_m: float | None
    ) -> float:
        _check("an antenna height in m", height_m, 0, 2_000)
        if site_altitude_m is None:
            return float(self.altitude_m(lat_deg, lon_deg)) + height_m
        _check("a site altitude in m", site_altitude_m, -500, 9_000)
        return site_altitude_m + height_m

    def _radials(
        self, lat_deg: float, lon_deg: float, span_km: tuple[float, float], azimuths: int
    ) -> tuple[Floats, Floats]:
        """Return distances along a span, and a row of altitudes at them for each azimuth."""
        _check_position(lat_deg, lon_deg)
        _check("a number of azimuths", azimuths, 1, 720)
        _check("the end of a span in km", span_km[1], 0, MAX_DISTANCE_KM)
        distance_km = _steps_km(*span_km)
        azimuth_deg = np.linspace(0, 360, azimuths, endpoint=False)[:, None]
        points = sphere.destination(
            lat_deg, lon_deg, azimuth_deg=azimuth_deg, distance_km=distance_km
        )
        return distance_km, self.altitude_m(*points)

    def _near(self, lat: Floats, lon: Floats) -> list[int]:
        """Return the indexes of the files whose bounds meet those of the points."""
        if not len(lat):
            return []
        west, south, east, north = self._bounds_deg
        half_deg = np.where(east < west, east - west + 360, east - west) / 2
        apart_deg = np.abs(sphere.wrap_lon_deg(west + half_deg - lon[0])) - half_deg
        spread_deg = np.abs(sphere.wrap_lon_deg(lon - lon[0])).max()
        gap_deg = np.max([apart_deg - spread_deg, south - lat.max(), lat.min() - north], axis=0)
        # Bounds that a projection could not give are NaN, and such a file is always tried.
        return list(np.flatnonzero(~(gap_deg > _BOUNDS_MARGIN_DEG)).tolist())


def _files(path: Path) -> Iterator[Path]:
    endings = SRTM_ENDINGS + GEOTIFF_ENDINGS
    if not path.exists():
        raise NotFound(f"there is no terrain file or folder {path}")
    listed = sorted(path.rglob("[!.]*")) if path.is_dir() else [path]
    files = [f for f in listed if f.name.lower().endswith(endings) and f.is_file()]
    if not files:
        raise InputError(f"{path} holds no terrain; accepted are files ending {', '.join(endings)}")
    yield from files


def _steps_km(first_km: float, last_km: float) -> Floats:
    steps = max(math.ceil(round((last_km - first_km) / STEP_KM, 6)), 1)
    return np.linspace(first_km, last_km, steps + 1)


def _check(what: str, value: ArrayLike, low: float, high: float) -> None:
    values = np.asarray(value, np.float64)
    valid = (low <= values) & (values <= high)
    if not valid.all():
        raise InputError(f"{what} is {values[~valid][0]:g}; accepted is {low} to {high}")


def _check_position(lat_deg: ArrayLike, lon_deg: ArrayLike) -> None:
    _check("a latitude", lat_deg, -90, 90)
    _check("a longitude", lon_deg, -180, 180)


def _uncovered(lat: Floats, lon: Floats) -> str:
    corners = np.unique(np.floor([lat, lon]), axis=1).T
    names = ", ".join(tile_name(*corner) for corner in corners[:_NAMED_TILES])
    more = f" and {len(corners) - _NAMED_TILES} more" if len(corners) > _NAMED_TILES else ""
    return (
        f"no terrain file covers {_place(lat[0], lon[0])}; "
        f"add {names}{more}, or a GeoTIFF of that area"
    )


def _place(lat_deg: float, lon_deg: float) -> str:
    north, east = "S" if lat_deg < 0 else "N", "W" if lon_deg < 0 else "E"
    return f"{abs(lat_deg):.4f}° {north} {abs(lon_deg):.4f}° {east}"
