"""The conference calculation for one technical basis: single paths, and arrays of them."""

import zlib
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact._arrays import Floats, Records, broadcast_flat
from wavepact.basis import Basis
from wavepact.compatibility._kernels import layout, paths, usable
from wavepact.compatibility._kernels.model import build_model
from wavepact.compatibility.ratios import signals, signals_of
from wavepact.compatibility.results import PathBudget
from wavepact.errors import InputError
from wavepact.geo import sphere
from wavepact.propagation.curves import Curves
from wavepact.propagation.sea import sea_shares
from wavepact.propagation.sea_mask import load_mask
from wavepact.stations import Station, StationTable

__all__ = [
    "Calculator",
    "PathBudget",
    "PathFields",
    "ProtectionRatios",
    "load_basis",
    "signals",
    "signals_of",
]


class ProtectionRatios(NamedTuple):
    """The steady and tropospheric protection ratios; -inf where the signals do not interfere."""

    steady_db: Floats
    tropospheric_db: Floats


class PathFields(NamedTuple):
    """The geometry and field strengths of paths from transmitters to points.

    Beyond the basis's greatest distance the fields are -inf.
    """

    distance_km: Floats
    azimuth_deg: Floats
    erp_dbw: Floats
    """The e.r.p. toward the point, for which the fields are given."""
    heff_m: Floats
    sea_share: Floats
    warm_sea: NDArray[np.bool_]
    median_dbuv_m: Floats
    tropospheric_dbuv_m: Floats

    def nuisance_dbuv_m(self, ratios: ProtectionRatios) -> Floats:
        """Return the nuisance fields: the greater sum of a field and its protection ratio."""
        steady = self.median_dbuv_m + ratios.steady_db
        return np.maximum(steady, self.tropospheric_dbuv_m + ratios.tropospheric_db)


def load_basis(
    basis: Basis | Path | str | None = None, curves: Path | str | None = None
) -> tuple[Basis, Curves]:
    """Read a technical basis and its curves from optional files, as `Calculator.load` does."""
    settings = basis or Basis.default()
    if not isinstance(settings, Basis):
        settings = Basis.load(settings)
    tables = Curves.load(curves)
    if settings.curves == Basis.default().curves:
        settings = settings.with_curves(tables.name)
    _check_curves(settings, tables)
    return settings, tables


class Calculator:
    """Fields, protection ratios and usable fields under one technical basis.

    Without arguments it has the default basis and the built-in curves. A calculator is immutable,
    and safe to share between threads.
    """

    def __init__(self, basis: Basis | None = None, curves: Curves | None = None) -> None:
        self.curves = curves or Curves.builtin()
        self.basis = basis or Basis.default().with_curves(self.curves.name)
        _check_curves(self.basis, self.curves)
        self.mask = load_mask(self.basis.sea.mask)
        self.model = build_model(self.basis, self.curves)
        self._described: WeakKeyDictionary[StationTable, Records] = WeakKeyDictionary()

    @classmethod
    def load(
        cls, basis: Basis | Path | str | None = None, curves: Path | str | None = None
    ) -> Self:
        """Make a calculator from optional files.

        Args:
            basis: A basis, or a TOML file of the settings that differ from the default one.
            curves: The ITU's workbook or a CSV of its values. None is the built-in curves.

        Raises:
            InputError: A file is invalid, or the basis names other curves than those given.
        """
        return cls(*load_basis(basis, curves))

    def transmitters(self, table: StationTable) -> Records:
        """Convert stations to a new array of `layout.TRANSMITTER`, the form that kernels read."""
        records = np.zeros(len(table), layout.TRANSMITTER)
        records["signal"] = signals_of(table)
        records["administration"] = list(map(_code, table.administration))
        records["rank"] = list(map(zlib.crc32, map(str.encode, table.ids)))
        for name in ("protected", "erp_dbw", "lat_deg", "lon_deg"):
            records[name] = getattr(table, name)
        patterns = ((rows.counts, rows.values) for rows in (table.heff_m, table.attenuation_db))
        invalid_row = paths.complete(self.model, self.mask, records, *patterns)
        if invalid_row >= 0:
            raise InputError(f"station {table[invalid_row].id} cannot be calculated")
        return records

    def fields(
        self,
        stations: StationTable | Records,
        rows: ArrayLike,
        lat_deg: ArrayLike,
        lon_deg: ArrayLike,
    ) -> PathFields:
        """Calculate the fields from stations to points. Rows, latitudes and longitudes broadcast.

        Args:
            stations: A table, or the result of `transmitters` for one.
            rows: The row of each path's transmitter in `stations`.
            lat_deg: The latitude of each path's end.
            lon_deg: The longitude of each path's end.
        """
        if isinstance(stations, StationTable):
            if stations not in self._described:
                self._described[stations] = self.transmitters(stations)
            stations = self._described[stations]
        shape, (chosen, lat, lon) = broadcast_flat(
            np.asarray(rows, np.int64), *sphere.checked_positions(lat_deg, lon_deg)
        )
        if len(chosen) and not 0 <= chosen.min() <= chosen.max() < len(stations):
            raise IndexError(f"rows must lie among the {len(stations)} stations")
        traced = np.empty(len(chosen), layout.PATH)
        paths.trace_many(self.model, self.mask, stations, chosen, (lat, lon), traced)
        return PathFields(*(traced[name].reshape(shape) for name in PathFields._fields))

    def fields_over_land(
        self, station: Station, distance_km: ArrayLike, azimuth_deg: ArrayLike = 0.0
    ) -> PathFields:
        """Calculate a station's fields at given distances, as if every path were over land.

        The station's position plays no part. Distances and azimuths broadcast.
        """
        shape, (distances_km, azimuths_deg) = broadcast_flat(
            np.asarray(distance_km, np.float64), np.asarray(azimuth_deg, np.float64)
        )
        valid = (distances_km >= 0) & np.isfinite(azimuths_deg)
        if not valid.all():
            raise InputError(
                f"a path is {distances_km[~valid][0]} km long toward {azimuths_deg[~valid][0]}°; "
                "accepted are distances from 0 km, and finite azimuths"
            )
        traced = np.zeros(len(distances_km), layout.PATH)
        traced["distance_km"], traced["azimuth_deg"] = distances_km, azimuths_deg % 360
        paths.trace_over_land(self.model, self.transmitters(StationTable.of([station])), traced)
        return PathFields(*(traced[name].reshape(shape) for name in PathFields._fields))

    def sea(
        self, lat_deg: ArrayLike, lon_deg: ArrayLike, to_lat_deg: ArrayLike, to_lon_deg: ArrayLike
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the sea share of paths of any length, and whether that sea is warm."""
        ends = lat_deg, lon_deg, to_lat_deg, to_lon_deg
        radius_km = self.basis.propagation.earth_radius_km
        return sea_shares(self.basis.sea, *ends, earth_radius_km=radius_km)

    def ratios(self, wanted: Records, interferer: Records) -> ProtectionRatios:
        """Look up the protection ratios between two arrays of `signals` that broadcast."""
        shape, (own, other) = broadcast_flat(wanted, interferer)
        ratios = np.empty((2, len(own)))
        paths.ratios_many(self.model, own, other, ratios)
        return ProtectionRatios(ratios[0].reshape(shape), ratios[1].reshape(shape))

    def usable_dbuv_m(self, wanted: Records, nuisance_dbuv_m: ArrayLike) -> Floats:
        """Combine nuisance fields into usable fields.

        Args:
            wanted: The wanted `signals`.
            nuisance_dbuv_m: Each one's nuisance fields along the last axis, in any order.
                -inf stands for no interferer.
        """
        nuisance = np.asarray(nuisance_dbuv_m, np.float64)
        result = np.empty(nuisance.shape[:-1])
        nuisance = np.require(nuisance.reshape(result.size, nuisance.shape[-1]), None, ("C", "W"))
        if not np.all(nuisance < np.inf):
            raise InputError("a nuisance field is a finite number of dB(µV/m), or -inf for none")
        each = np.empty(result.shape, layout.SIGNAL)
        each[...] = wanted
        usable.usable_many(self.model, each.reshape(-1), nuisance, result.reshape(-1))
        return result

    def minimum_dbuv_m(self, wanted: Records) -> Floats:
        """Return the minimum field of each of the `signals`: what it needs against noise alone."""
        return self._by_signal("minimum_dbuv_m", wanted)

    def threshold_dbuv_m(self, wanted: Records) -> Floats:
        """Return the nuisance field above which each of the `signals` collides, if unprotected."""
        return self._by_signal("threshold_dbuv_m", wanted)

    def _by_signal(self, name: str, wanted: Records) -> Floats:
        return np.asarray(self.model[name][0, wanted["system"], wanted["band"]])

    def budget(self, interferer: Station, victim: Station) -> PathBudget:
        """Calculate every step from an interferer to its nuisance field at the victim's site."""
        records = self.transmitters(StationTable.of([interferer, victim]))
        path = self.fields(records, 0, victim.lat_deg, victim.lon_deg)
        ratios = self.ratios(records["signal"][1:], records["signal"][:1])
        nuisance = _finite(path.nuisance_dbuv_m(ratios))
        is_steady = nuisance == _finite(path.median_dbuv_m + ratios.steady_db)
        threshold = self.basis.threshold_dbuv_m(victim.system, victim.frequency_khz)
        own_khz, other_khz = victim.frequency_khz, interferer.frequency_khz
        return PathBudget(
            interferer=interferer.id,
            victim=victim.id,
            spacing_khz=other_khz - own_khz if own_khz and other_khz else None,
            distance_km=path.distance_km.item(),
            azimuth_deg=path.azimuth_deg.item(),
            erp_dbw=path.erp_dbw.item(),
            heff_m=path.heff_m.item(),
            heff_assumed=interferer.heff_assumed,
            sea_share=path.sea_share.item(),
            warm_sea=path.warm_sea.item(),
            median_dbuv_m=_finite(path.median_dbuv_m),
            tropospheric_dbuv_m=_finite(path.tropospheric_dbuv_m),
            steady_ratio_db=_finite(ratios.steady_db),
            tropospheric_ratio_db=_finite(ratios.tropospheric_db),
            governing=None if nuisance is None else "steady" if is_steady else "tropospheric",
            nuisance_dbuv_m=nuisance,
            threshold_dbuv_m=threshold,
            margin_db=None if nuisance is None else threshold - nuisance,
        )


@lru_cache(maxsize=1_024)
def _code(administration: str) -> int:
    return int.from_bytes(administration.encode()[:3])


def _check_curves(basis: Basis, curves: Curves) -> None:
    if basis.curves != curves.name:
        raise InputError(
            f"the technical basis names the curves {basis.curves!r}, but {curves.name!r} were "
            "given; supply the same tables with --curves"
        )


def _finite(value: Floats) -> float | None:
    return value.item() if np.isfinite(value).all() else None
