"""The conference calculation for stereo FM in plain numpy: the baseline of `calculation`.

It selects pairs by frequency and distance, and calculates every one of them.
"""

import numpy as np
from scipy.special import log_ndtr

from wavepact.basis import Basis
from wavepact.geo import sphere
from wavepact.propagation.curves import DISTANCES_KM, HEIGHTS_M, Curves
from wavepact.propagation.sea_mask import CELLS_PER_DEGREE, COLUMNS, load_mask
from wavepact.stations import StationTable


class PlainCalculation:
    def __init__(self, stations: StationTable) -> None:
        self.stations, self.basis = stations, Basis.default()
        self.vectors = sphere.unit_vectors(stations.lat_deg, stations.lon_deg)
        self.mask = load_mask(self.basis.sea.mask)

    def channel(self, frequency_khz: int, with_sea: bool):
        """The stations on one frequency, their usable fields and their number of collisions."""
        table = self.stations
        rows = np.flatnonzero(table.frequency_khz == frequency_khz)
        near = np.flatnonzero(abs(table.frequency_khz - frequency_khz) <= 400)
        in_reach = self.vectors[rows] @ self.vectors[near].T >= np.cos(1_000 / 6_371)
        v, i = np.nonzero(in_reach & (rows[:, None] != near))
        levels = np.full(in_reach.shape, -np.inf)
        levels[v, i] = self._nuisance(near[i], rows[v], with_sea)

        own, other = (np.array([table.administration[r] for r in each]) for each in (rows, near))
        collisions = np.count_nonzero((levels.round(2) > 60) & (own[:, None] != other))
        strongest = np.partition(levels, -20)[:, -20:]
        usable = np.full(len(rows), 54.0)
        for step_db in 128 / 2 ** np.arange(20):
            margins = (usable[:, None] + step_db - strongest) / (8.3 * 2**0.5)
            usable += step_db * (log_ndtr(margins).sum(axis=1) < np.log(0.45))
        return rows, usable, collisions

    def _nuisance(self, i, v, with_sea):
        table = self.stations
        ends = table.lat_deg[i], table.lon_deg[i], table.lat_deg[v], table.lon_deg[v]
        distance_km, azimuth_deg = (
            sphere.distance_km(*ends).clip(1, 1_000),
            sphere.azimuth_deg(*ends),
        )
        share, warm = self._sea(i, v, distance_km) if with_sea else (0.0, np.False_)
        heff_m = _toward(table.heff_m, i, azimuth_deg).clip(10, 3_000)
        fields = self._fields(heff_m, distance_km, share, warm)
        known_khz, *columns = np.transpose(self.basis.fm.ratios["stereo_75"])
        spacing_khz = abs(table.frequency_khz[i] - table.frequency_khz[v])
        ratios = [np.interp(spacing_khz, known_khz, column) for column in columns]
        erp_dbw = table.erp_dbw[i] - _toward(table.attenuation_db, i, azimuth_deg)
        return erp_dbw - 30 + (fields + ratios).max(axis=0)

    def _fields(self, heff_m, distance_km, share, warm):
        """At 100 MHz, for 50 % and 1 % of time."""
        (j, v), (k, u) = _bracket(HEIGHTS_M, heff_m), _bracket(DISTANCES_KM, distance_km)
        tables, fields = Curves.builtin().field_dbuv_m[0], []

        def read(surface, time, ceiling):
            t = tables[:, time]
            low, high = ((1 - u) * t[surface, h, k] + u * t[surface, h, k + 1] for h in (j, j + 1))
            return np.minimum(low + v * (high - low), ceiling)

        for time, time_pct in ((2, 50), (0, 1)):
            sea_gain_db = 2.38 * (1 - np.exp(-distance_km / 8.94)) * np.log10(50 / time_pct)
            ceiling = 106.9 - 20 * np.log10(distance_km) + share * sea_gain_db
            field = read(0, time, ceiling)
            if np.any(share):
                gain_db = read(1 + warm, time, ceiling) - field
                field += gain_db * (1 - (1 - share) ** (2 / 3)) ** np.maximum(1 + gain_db / 40, 1)
            fields.append(field)
        return np.array(fields)

    def _sea(self, i, v, distance_km):
        counts = np.maximum(np.ceil(distance_km / 2), 32).astype(int)
        starts = counts.cumsum() - counts
        along = (np.arange(counts.sum()) - starts.repeat(counts) + 0.5) / counts.repeat(counts)
        x, y, z = (
            axis[i].repeat(counts) + along * (axis[v] - axis[i]).repeat(counts)
            for axis in self.vectors.T
        )
        lat, lon = np.degrees(np.arctan2(z, np.sqrt(x * x + y * y))), np.degrees(np.arctan2(y, x))
        row = ((lat + 90) * CELLS_PER_DEGREE).astype(int)
        column = ((lon + 180) * CELLS_PER_DEGREE).astype(int) % COLUMNS
        sea = self.mask[row >> 3, column >> 3, row & 7] >> (column & 7) & 1
        warm = np.zeros(len(sea), bool)
        for box in self.basis.sea.warm:
            inside = (box.south_deg <= lat) & (lat < box.north_deg)
            warm |= inside & (box.west_deg <= lon) & (lon < box.east_deg)
        return np.add.reduceat(sea, starts) / counts, np.add.reduceat(sea * warm, starts) > 0


def _bracket(known, at):
    below = np.searchsorted(known[1:-1], at, "right")
    return below, np.log(at / known[below]) / np.diff(np.log(known))[below]


def _toward(pattern, rows, azimuth_deg):
    counts, values = pattern.counts[rows], np.append(pattern.values, 0.0)
    step, part = np.divmod(azimuth_deg * counts / 360, 1)
    before, after = (
        values[pattern.starts[rows] + (step.astype(int) + k) % np.maximum(counts, 1)]
        for k in (0, 1)
    )
    return np.where(counts, before + part * (after - before), 0)
