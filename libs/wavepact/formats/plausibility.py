"""Warnings about values that are allowed, but that point to a known misunderstanding."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from wavepact.errors import NotFound
from wavepact.formats.faults import FaultCollector, printable
from wavepact.geo import administrations, borders
from wavepact.stations import RaggedColumn, StationTable, channels

_FAR_DEG = 0.5
_TALLEST_MAST_M = 650
_HIGHLAND_M = 200
_NO_MAIN_LOBE_DB = 3
_LEAST_SAMPLE = 12


class PlausibilityCheck:
    """Looks over the stations of one file. `rows` gives the row of each."""

    def __init__(
        self, stations: StationTable, rows: Sequence[int], findings: FaultCollector
    ) -> None:
        self._stations, self._rows, self._collector = stations, rows, findings

    def warn_of_all(self) -> None:
        """Warn of doubtful frequencies, duplicates, coordinates, heights and patterns."""
        self._raster()
        self._repeats()
        self._countries()
        self._sexagesimal()
        self._heights()
        self._patterns()

    def _warn(self, sentence: str, indices: Iterable[int] | NDArray[np.intp]) -> None:
        for index in indices:
            self._collector.warn(sentence, self._rows[index], printable(self._stations.ids[index]))

    def _raster(self) -> None:
        frequency_khz = self._stations.frequency_khz
        self._warn(
            "no frequency is given, so one is to be assigned", np.flatnonzero(frequency_khz == 0)
        )
        is_fm = np.isin(self._stations.system, channels.FM_SYSTEMS)
        for band in (channels.FM_BAND_KHZ, channels.OIRT_BAND_KHZ):
            within = is_fm & (band[0] <= frequency_khz) & (frequency_khz <= band[-1])
            off = np.flatnonzero(within & ((frequency_khz - band.start) % band.step != 0))
            self._warn(f"the frequency is off the {band.step} kHz raster", off)

    def _repeats(self) -> None:
        for first, *others in repeats(self._stations):
            for index in others:
                self._collector.warn(
                    "a station may be listed twice, with the same frequency and site",
                    self._rows[index],
                    f"as row {self._rows[first]}",
                )

    def _countries(self) -> None:
        members = defaultdict(list)
        for index, symbol in enumerate(self._stations.administration):
            members[symbol].append(index)
        for symbol, listed in members.items():
            if symbol not in administrations.countries():
                self._warn(f"{symbol} is no ITU symbol that is known here", listed)
                continue
            try:
                self._sites(symbol, borders.outline(symbol), np.array(listed))
            except NotFound:
                continue

    def _sites(self, symbol: str, outline: shapely.Geometry, indices: NDArray[np.intp]) -> None:
        def near(lat_deg: NDArray[np.float64], lon_deg: NDArray[np.float64]) -> NDArray[np.bool_]:
            found = np.asarray(shapely.intersects_xy(outline, lon_deg, lat_deg))
            points = shapely.points(lon_deg[~found], lat_deg[~found])
            found[~found] = shapely.dwithin(outline, points, _FAR_DEG)
            return found

        far = indices[~near(self._stations.lat_deg[indices], self._stations.lon_deg[indices])]
        lat, lon = self._stations.lat_deg[far], self._stations.lon_deg[far]
        unexplained = np.ones(len(far), np.bool_)
        outside = f"the site lies far outside {administrations.name_of(symbol)}"
        for cause, mended in (
            ("with the sign of the longitude changed (west-positive?)", (lat, -lon)),
            ("with latitude and longitude swapped", (lon, lat)),
            ("with the sign of the latitude changed", (-lat, lon)),
        ):
            explained = unexplained & near(*mended)
            self._warn(f"{outside}, and would lie inside {cause}", far[explained])
            unexplained &= ~explained
        self._warn(outside, far[unexplained])

    def _sexagesimal(self) -> None:
        """Warn if the coordinates look like 52.1354 for 52°13'54".

        Such numbers never have 60 or more in either pair of decimals.
        """
        steps = np.abs(np.concatenate([self._stations.lat_deg, self._stations.lon_deg])) * 10_000
        digits = np.unique(steps.round()) % 10_000
        if (
            np.count_nonzero(digits % 100) >= _LEAST_SAMPLE
            and len(np.unique(digits % 100)) >= _LEAST_SAMPLE
            and np.allclose(steps, steps.round(), rtol=0, atol=1e-3)
            and np.all((digits < 6_000) & (digits % 100 < 60))
        ):
            self._collector.warn(
                "the decimals of every coordinate look like minutes and seconds; "
                'if they are, give lat and lon the unit "dd.mmss" in a mapping'
            )

    def _heights(self) -> None:
        mast_m, ground_m = self._stations.antenna_height_m, self._stations.site_altitude_m
        highland = ground_m > _HIGHLAND_M
        above_ground = highland & (mast_m > ground_m)
        # One tall mast on a low hill is ordinary. A whole file of them is not.
        usual = above_ground.sum() > 0.8 * highland.sum()
        self._warn(
            "the antenna height looks like a height above sea level, not above ground",
            np.flatnonzero((mast_m > _TALLEST_MAST_M) | (above_ground & usual)),
        )
        least_m, most_m = _extremes(self._stations.heff_m)
        real = highland & ~self._stations.heff_assumed
        level = (least_m == most_m) & (np.abs(most_m - ground_m) < 1)
        self._warn(
            "the effective height looks like a height above sea level",
            np.flatnonzero(real & (level | (least_m > ground_m + mast_m - 1))),
        )

    def _patterns(self) -> None:
        least_db, most_db = _extremes(self._stations.attenuation_db)
        self._warn(
            "the pattern nowhere comes near 0 dB; are these gains or powers, not attenuations?",
            np.flatnonzero(least_db > _NO_MAIN_LOBE_DB),
        )
        patterned = np.flatnonzero(most_db > 0)
        if np.all(most_db[patterned] <= 1):
            self._warn("no pattern exceeds 1 dB; are these relative fields?", patterned)


def repeats(stations: StationTable) -> list[list[int]]:
    """Find groups of rows with the same administration, carrier and, to about 10 m, site."""
    keys = np.stack([stations.frequency_khz, stations.lat_deg.round(4), stations.lon_deg.round(4)])
    order = np.lexsort(keys)
    same = np.all(keys[:, order[1:]] == keys[:, order[:-1]], axis=0) & (keys[0, order[1:]] > 0)
    groups = defaultdict(list)
    for index in np.union1d(order[1:][same], order[:-1][same]).tolist():
        groups[stations.administration[index], *keys[:, index].tolist()].append(index)
    return [group for group in groups.values() if len(group) > 1]


def _extremes(column: RaggedColumn) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the least and the greatest value of each row, or NaN for an empty one."""
    least, most = np.full((2, len(column.counts)), np.nan)
    filled = column.counts > 0
    least[filled] = np.minimum.reduceat(column.values, column.starts[:-1][filled])
    most[filled] = np.maximum.reduceat(column.values, column.starts[:-1][filled])
    return least, most
