"""One wanted station, its interferers and a receiver: the input of every analysis of reception."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wavepact._arrays import Floats, Ints, Records
from wavepact.analysis import _kernels
from wavepact.analysis.antennas import horizontal_share
from wavepact.analysis.models import FIXED, Receiver
from wavepact.basis import Basis
from wavepact.compatibility.network import Network
from wavepact.errors import InputError
from wavepact.propagation.p1546.corrections import receiver_height_correction_db
from wavepact.stations import Station

_PURE = np.array([np.zeros(73), np.ones(73)])
_PURE_ROWS = {"V": 0, "H": 1}


class ServiceEdges(NamedTuple):
    """The edge of service by azimuth: its range, the usable field there, and what limits it.

    `ReceptionContext.limit_names` turns `limits` into names.
    """

    range_km: Floats
    usable_dbuv_m: Floats
    limits: Ints


class Receptions(NamedTuple):
    """The wanted field, the usable field and what limits it, at each of several points."""

    field_dbuv_m: Floats
    usable_dbuv_m: Floats
    limits: Ints


class Signals(NamedTuple):
    """The signals at one point, with a value for each position of a `ReceptionContext`."""

    median_dbuv_m: Floats
    tropospheric_dbuv_m: Floats
    off_axis_deg: Floats
    discrimination_db: Floats


class ReceptionContext:
    """One wanted station and its interferers, prepared for calculating reception at any point.

    Stations are numbered by position: 0 is the wanted station, and the interferers follow, the
    strongest first. The context is valid until the network changes.

    A `quick` context has only the interferers that make up the usable field at the site. Its
    `edges` keep their nuisance fields at the values there.
    """

    def __init__(
        self, network: Network, station_id: str, receiver: Receiver = FIXED, *, quick: bool = False
    ) -> None:
        self.network, self.station, self.quick = network, network.station(station_id), quick
        if self.station.frequency_khz is None:
            raise InputError(f"station {station_id} has no frequency, so it cannot be received")
        basis, records = network.calculator.basis, network.index.records
        self.minimum_dbuv_m = basis.minimum_field_dbuv_m(
            self.station.system, self.station.frequency_khz
        )
        own = np.array([network.rows[station_id]])
        if quick:
            _, found = network.index.incoming(records.take(own), own, keep=basis.usable.interferers)
            rows, levels = found.rows[found.rows >= 0], found.nuisance_dbuv_m[found.rows >= 0]
        else:
            pairs, _ = network.index.incoming(records.take(own), own, np.array([-np.inf]))
            order = np.lexsort((records["rank"][pairs.interferers], -pairs.nuisance_dbuv_m))
            rows, levels = pairs.interferers[order], pairs.nuisance_dbuv_m[order]
        self.rows = np.concatenate([own, rows])

        sources = np.zeros(len(self.rows), _kernels.SOURCE)
        sources["site_nuisance_dbuv_m"][1:] = levels
        sources["shares_row"], shares = self._polarisations()
        if receiver.roughness:
            near_db, far_db = _roughness_db(basis, self.station, self.delta_h_m(receiver))
            sources["near_roughness_db"], sources["far_roughness_db"] = near_db, far_db
        self.arrays = _kernels.ReceptionArrays(
            transmitters=records.take(self.rows),
            sources=sources,
            horizontal_shares=shares,
            receiver=_receiver_record(basis, self.station, receiver),
            listener=records.take(own),
            strongest=np.empty(basis.usable.interferers),
        )
        self._engine = network.calculator.model, network.calculator.mask, self.arrays

    def ids(self, positions: Ints) -> list[str]:
        """Return the ids of the stations at these positions."""
        return self.network.ids_of(self.rows[positions])

    def limit_names(self, limits: Ints) -> list[str]:
        """Return the id of each limiting interferer, or `noise` where the minimum field limits."""
        return ["noise" if name == self.station.id else name for name in self.ids(limits)]

    def edges(self, azimuths: int) -> ServiceEdges:
        """Find the edge of service on this many evenly spaced azimuths, clockwise from north."""
        found, limits = np.empty((2, azimuths)), np.empty(azimuths, np.int64)
        _kernels.edges(*self._engine, self.quick, found, limits)
        return ServiceEdges(found[0], found[1], limits)

    def error_bounds(self, quick_ranges_km: Floats) -> tuple[Floats, Ints]:
        """Bound the error of each quick range, and find what limits the exact calculation there.

        The bounds are in km, and infinite where none is found.
        """
        bounds_km, limits = np.empty_like(quick_ranges_km), np.empty(len(quick_ranges_km), np.int64)
        _kernels.error_bounds(*self._engine, quick_ranges_km, bounds_km, limits)
        return bounds_km, limits

    def receptions(
        self, lat_deg: ArrayLike, lon_deg: ArrayLike, floor_dbuv_m: ArrayLike = -np.inf
    ) -> Receptions:
        """Calculate the wanted and the usable field at each of several points.

        Where the wanted field is below the floor, the usable field is skipped and left infinite.
        """
        points = np.array(np.broadcast_arrays(lat_deg, lon_deg, floor_dbuv_m), np.float64)
        found, limits = np.empty((2, points.shape[1])), np.empty(points.shape[1], np.int64)
        _kernels.receptions(*self._engine, points, found, limits)
        return Receptions(found[0], found[1], limits)

    def signals(self, lat_deg: float, lon_deg: float, model: Records | None = None) -> Signals:
        """Calculate each station's fields and the antenna's discrimination at one point.

        Pass another calculator's `model` to get the fields for its percentage of time.
        """
        own_model, mask, arrays = self._engine
        found, model = np.empty((4, len(self.rows))), own_model if model is None else model
        _kernels.signals_at(model, mask, arrays, float(lat_deg), float(lon_deg), found)
        return Signals(*found)

    def delta_h_m(self, receiver: Receiver) -> Floats:
        """Return each station's Δh: its own, else the `receiver`'s, else the basis's standard."""
        stated = np.array(self.network.column("delta_h_m", self.rows), np.float64)
        standard_m = self.network.calculator.basis.terrain.standard_delta_h_m
        assumed_m = standard_m if receiver.delta_h_m is None else receiver.delta_h_m
        return np.where(np.isnan(stated), assumed_m, stated)

    def _polarisations(self) -> tuple[list[int], Floats]:
        letters = self.network.column("polarisation", self.rows)
        rows = [_PURE_ROWS.get(letter, -1) for letter in letters]
        shares = [_PURE]
        for position in [position for position, row in enumerate(rows) if row < 0]:
            rows[position] = len(shares) + 1
            mixed = self.network.station(self.network.ids[self.rows[position]])
            shares.append(horizontal_share(mixed)[None])
        return rows, np.concatenate(shares)


def _receiver_record(basis: Basis, wanted: Station, receiver: Receiver) -> np.ndarray:
    settings = basis.reception
    antenna = basis.receiving_antenna(wanted.system, wanted.frequency_khz)
    values = (
        receiver.kind == "fixed",
        *(antenna.first_deg, antenna.second_deg, antenna.floor_db),
        settings.television_crossed_polarisation_db
        if wanted.is_television
        else settings.fm_crossed_polarisation_db,
        height_gain_db(basis, wanted.band, receiver),
        basis.terrain.correction_distances_km,
    )
    return np.array([values], _kernels.RECEIVER)


def height_gain_db(basis: Basis, band: str, receiver: Receiver) -> float:
    """Return the gain from 10 m to the receiver's height in open country (P.1546-6, Annex 5 §9)."""
    if receiver.kind == "fixed":
        return 0.0
    settings = basis.reception
    height_m = settings.car_height_m if receiver.kind == "car" else settings.portable_height_m
    frequency_mhz = basis.propagation.curve_frequency_mhz[band]
    return float(receiver_height_correction_db(frequency_mhz=frequency_mhz, height_m=height_m))


def _roughness_db(basis: Basis, wanted: Station, delta_h_m: Floats) -> tuple[Floats, Floats]:
    terrain = basis.terrain
    uhf = wanted.band in ("IV", "V")
    known_m, near, far = np.transpose(
        terrain.correction_600_mhz if uhf else terrain.correction_100_mhz
    )
    return np.interp(delta_h_m, known_m, near), np.interp(delta_h_m, known_m, far)
