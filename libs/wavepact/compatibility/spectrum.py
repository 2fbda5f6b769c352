"""One station tried on every carrier of its raster."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact._arrays import Floats, Ints, Records
from wavepact.compatibility import collision_rule
from wavepact.compatibility.index import StrongestInterferers
from wavepact.compatibility.ratios import signals
from wavepact.compatibility.results import Spectrum, SpectrumPairs, to_cdb
from wavepact.stations import Station, StationTable, channels

if TYPE_CHECKING:
    from wavepact.compatibility.network import Network


class CarrierSweep(NamedTuple):
    """The interference between a station's tunings and other stations, as columns of pairs.

    A tuning is the station on one carrier and offset. The pairs are sorted by tuning.
    """

    tunings: Ints
    rows: Ints
    suffered_dbuv_m: Floats
    caused_dbuv_m: Floats
    foreign: NDArray[np.bool_]
    suffers_collision: NDArray[np.bool_]
    causes_collision: NDArray[np.bool_]


def transmitters_by_carrier(
    network: "Network", station: Station, khz: ArrayLike, twelfths: ArrayLike
) -> Records:
    """Make a transmitter record of the station, as if unprotected, for each carrier and offset."""
    tuned_signals = signals(station.system, khz, twelfths, station.precision_offset)
    records = network.calculator.transmitters(StationTable.of([station])).repeat(len(tuned_signals))
    records["signal"], records["protected"] = tuned_signals, False
    return records


def sweep(
    network: "Network", station_id: str, tunings: Records, *, keep: int, colliding: bool
) -> tuple[CarrierSweep, StrongestInterferers]:
    """Find the interference that each tuning suffers and causes, and its strongest interferers.

    `tunings` comes from `transmitters_by_carrier`. With `colliding`, pairs that cannot collide may
    be left out.
    """
    records = network.index.records
    thresholds_cdb = to_cdb(network.calculator.threshold_dbuv_m(tunings["signal"]))
    (which, rows), (suffered, caused), strongest = network.index.across(
        tunings, network.rows.get(station_id, -1), network.floors, keep=keep, colliding=colliding
    )
    own, theirs = tunings["administration"][0], records["administration"][rows]
    foreign, protected = own != theirs, records["protected"][rows]
    suffers = collision_rule.may_collide(theirs, own, protected)
    suffers &= collision_rule.exceeds_threshold(to_cdb(suffered), thresholds_cdb[which])
    causes = collision_rule.may_collide(own, theirs, False) & (caused > network.floors[rows])
    rise_cdb = np.zeros(len(rows), np.int64)
    tested = np.flatnonzero(causes & protected)
    if len(tested):
        itself = [station_id] * len(tested)
        rise_cdb[tested] = network.rises_cdb(itself, rows[tested], caused[tested])
    causes[causes] = network.exceeds(rows[causes], caused[causes], rise_cdb[causes])
    return CarrierSweep(which, rows, suffered, caused, foreign, suffers, causes), strongest


def spectrum_of(network: "Network", station: Station) -> Spectrum:
    """Try a station on every carrier of its raster, against the other stations of the network."""
    calculator = network.calculator
    carriers_khz = np.array(channels.raster_khz(station.system, station.frequency_khz))
    size, keep = len(carriers_khz), calculator.basis.usable.interferers
    tunings = transmitters_by_carrier(network, station, carriers_khz, station.offset_twelfths)
    pairs, strongest = sweep(network, station.id, tunings, keep=keep, colliding=False)
    carrier, rows, suffered, caused, foreign, suffers, causes = pairs

    is_neighbour = np.zeros(len(network.ids), np.bool_)
    is_neighbour[rows] = True
    neighbours = np.flatnonzero(is_neighbour)
    neighbour = (is_neighbour.cumsum() - 1)[rows]

    greatest = np.full(size, -np.inf)
    starts = carrier.searchsorted(np.arange(size + 1))
    with_pairs = np.flatnonzero(np.diff(starts))
    greatest[with_pairs] = np.maximum.reduceat(caused, starts[with_pairs])
    return Spectrum(
        carriers_khz=carriers_khz,
        usable_dbuv_m=calculator.usable_dbuv_m(tunings["signal"], strongest.nuisance_dbuv_m),
        dominant=[network.ids[row] if row >= 0 else None for row in strongest.rows[:, 0].tolist()],
        suffered_dbuv_m=strongest.nuisance_dbuv_m[:, 0],
        caused_dbuv_m=greatest,
        collisions_caused=np.bincount(carrier[causes], minlength=size),
        collisions_suffered=np.bincount(carrier[suffers], minlength=size),
        neighbours=network.ids_of(neighbours),
        pairs=SpectrumPairs(carrier, neighbour, suffered, caused, foreign, suffers, causes),
    )
