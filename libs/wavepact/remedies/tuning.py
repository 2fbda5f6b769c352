"""Carriers for one station: which keep the site rules, and which is best.

Collisions are quick to find, since bounds rule out most paths. The carriers that pass that test get
a rough usable field, and only a short list gets the true one and the harm to its neighbours.
"""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import islice, product
from typing import Final, NamedTuple

import numpy as np

from wavepact._arrays import Floats, Ints, Records
from wavepact.compatibility import _approximation, _sites
from wavepact.compatibility._approximation import RETUNING_SPREAD_DB
from wavepact.compatibility.network import Network
from wavepact.compatibility.results import SiteRule
from wavepact.compatibility.site_rules import carrier_test
from wavepact.compatibility.spectrum import sweep, transmitters_by_carrier
from wavepact.remedies.views import FreeChannel
from wavepact.stations import Station, StationTable, administration_of, channels

COLLISION_DB: Final = 10.0
"""The cost given to an open collision, before its excess over the limit is added."""

_OFFSETS_TWELFTHS = (0, 8, -8)
_ROUGH_INTERFERERS = 2
"""The number of interferers that a rough usable field counts."""
_SHORT_LIST = 6


class Tuning(NamedTuple):
    """A carrier and offset for a station, with its usable field and collisions there."""

    frequency_khz: int
    offset_twelfths: int
    usable_dbuv_m: float
    caused: int
    suffered: int
    trouble_db: float
    """The cost of the collisions caused and suffered."""
    harm_db: float = 0.0
    """An estimate of the rises of all its neighbours' usable fields together."""

    @property
    def weight_db(self) -> float:
        """The total cost by which tunings are ranked. The lowest is the best."""
        return self.trouble_db + self.usable_dbuv_m + self.harm_db


class Tuner:
    """Chooses carriers in a network, whose stations must keep their sites while it is in use."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def site_test(self, station: Station) -> Callable[[int], SiteRule | None]:
        """Return a function that gives the site rule, if any, broken on a carrier in kHz."""
        network = self._network
        basis, records = network.calculator.basis, network.index.records
        rows = _sites.rows_on_site(basis.site, station, self._lat_deg, records["lon_deg"])
        on_site = map(network.station, filter(None, network.ids_of(rows)))
        return carrier_test(basis, station, _sites.mates_among(station, on_site))

    def retuned(
        self, station: Station, *, max_trouble_db: float, max_loss_db: float, partner: str = ""
    ) -> Tuning | None:
        """Find the best other carrier or offset for a station, or None if all cost too much.

        `max_trouble_db` limits the cost of its collisions there. `max_loss_db` limits the rise of
        its usable field plus the further harm to its neighbours. Collisions that it would suffer
        from `partner` cost nothing: the package accepts them.
        """
        present = station.frequency_khz or 0, station.offset_twelfths
        raster_khz = channels.raster_khz(station.system, station.frequency_khz)
        offsets = _OFFSETS_TWELFTHS if station.is_television else (0,)
        choices = [
            (khz, twelfths)
            for khz, twelfths in product(raster_khz, offsets)
            if (khz, twelfths % 12) != (present[0], present[1] % 12)
        ]
        scan = _CarrierScan(self._network, station)
        if not (found := scan.screened(choices, max_trouble_db, partner)):
            return None
        broken_on = self.site_test(station)
        listed = list(islice((t for t in found if not broken_on(t.frequency_khz)), _SHORT_LIST))
        now, *listed = scan.refined([Tuning(*present, 0.0, 0, 0, 0.0), *listed])
        most_dbuv_m = now.usable_dbuv_m + max_loss_db
        bearable = (
            t for t in listed if t.usable_dbuv_m + max(t.harm_db - now.harm_db, 0) <= most_dbuv_m
        )
        return min(bearable, key=_order, default=None)

    def chosen_khz(self, station: Station) -> int:
        """Choose the best carrier for a station.

        If none keeps the site rules, the choice breaks one, because a breach never blocks a filing.
        """
        scan, broken_on = _CarrierScan(self._network, station), self.site_test(station)
        found = scan.screened(_raster(station))
        listed = (
            list(islice((t for t in found if not broken_on(t.frequency_khz)), _SHORT_LIST))
            or [t for t in found if broken_on(t.frequency_khz) == "intermodulation"]
            or found
        )
        return min(scan.refined(listed[:_SHORT_LIST]), key=_order).frequency_khz

    @cached_property
    def _lat_deg(self) -> Floats:
        return self._network.index.records["lat_deg"][: len(self._network.ids)].copy()


def free_channels(network: Network, station: Station) -> list[FreeChannel]:
    """List the carriers on which a station, filed or not, keeps the site rules, best first."""
    scan, broken_on = _CarrierScan(network, station), Tuner(network).site_test(station)
    found = scan.screened([choice for choice in _raster(station) if not broken_on(choice[0])])
    return [
        FreeChannel(
            frequency_khz=tuning.frequency_khz,
            channel=channels.channel_of(station.system, tuning.frequency_khz),
            usable_dbuv_m=round(tuning.usable_dbuv_m, 2),
            collisions_caused=tuning.caused,
            collisions_suffered=tuning.suffered,
        )
        for tuning in sorted(scan.refined(found), key=_order)
    ]


def choose_frequencies(network: Network, filing: StationTable, most: int) -> list[int]:
    """Choose carriers in kHz for the first `most` stations of a filing that have none.

    Each is chosen with the earlier ones in place. The network is left as it was.
    """
    chosen_khz = []
    with network.trial(filing):
        tuner = Tuner(network)
        for station in filing.take(np.flatnonzero(filing.frequency_khz == 0)[:most]):
            chosen_khz.append(tuner.chosen_khz(station))
            network.apply([station.replace(frequency_khz=chosen_khz[-1])])
    return chosen_khz


class _CarrierScan:
    """Tries one station, as if unprotected, on any carriers and offsets."""

    def __init__(self, network: Network, station: Station) -> None:
        self._network, self._station = network, station
        self._row = network.rows.get(station.id, -1)

    def screened(
        self, choices: list[tuple[int, int]], max_trouble_db: float = math.inf, partner: str = ""
    ) -> list[Tuning]:
        """Rank, by rough usable fields, the choices within `max_trouble_db` of collisions."""
        if not choices:
            return []
        network, size = self._network, len(choices)
        pairs, strongest = sweep(
            network, self._station.id, self._tuned(choices), keep=_ROUGH_INTERFERERS, colliding=True
        )
        suffering, causing = (
            pairs.tunings[pairs.suffers_collision],
            pairs.tunings[pairs.causes_collision],
        )
        interferers = network.ids_of(pairs.rows[pairs.suffers_collision])
        counts = np.array([administration_of(s) != partner for s in interferers])
        excess_db = (pairs.caused_dbuv_m - network.floors[pairs.rows])[pairs.causes_collision]
        trouble_db = _sums(suffering, COLLISION_DB * counts, size)
        trouble_db += _sums(causing, COLLISION_DB + excess_db, size)

        kept = np.flatnonzero(trouble_db <= max_trouble_db)
        levels_dbuv_m = strongest.nuisance_dbuv_m[kept].clip(0)
        columns = (
            _approximation.usable_dbuv_m(levels_dbuv_m, RETUNING_SPREAD_DB),
            np.bincount(causing, minlength=size)[kept],
            np.bincount(suffering, minlength=size)[kept],
            trouble_db[kept],
        )
        rows = zip(kept.tolist(), *(column.tolist() for column in columns), strict=True)
        return sorted((Tuning(*choices[k], *figures) for k, *figures in rows), key=_order)

    def refined(self, tunings: list[Tuning]) -> list[Tuning]:
        """Give the tunings their true usable fields, and estimate their harm to neighbours.

        The estimate takes each neighbour's usable field to be this site's mean on these carriers.
        """
        if not tunings:
            return []
        network, index, size = self._network, self._network.index, len(tunings)
        records, keep = (
            self._tuned([t[:2] for t in tunings]),
            network.calculator.basis.usable.interferers,
        )
        _, strongest = index.incoming(records, np.full(size, self._row), keep=keep)
        usable_dbuv_m = network.usable_dbuv_m(records, strongest.nuisance_dbuv_m)
        typical_dbuv_m = usable_dbuv_m.mean()
        floors = np.full(len(index.records), typical_dbuv_m - 3 * RETUNING_SPREAD_DB)
        # The index labels its pairs by these rows. Negative ones cannot be taken for a station's.
        pairs = index.outgoing(records, -1 - np.arange(size), floors)
        pairs = pairs.take(pairs.victims != self._row)
        rises_db = _approximation.rise_db(
            pairs.nuisance_dbuv_m - typical_dbuv_m, RETUNING_SPREAD_DB
        )
        columns = usable_dbuv_m.tolist(), _sums(-1 - pairs.interferers, rises_db, size).tolist()
        return [
            tuning._replace(usable_dbuv_m=usable, harm_db=harm_db)
            for tuning, usable, harm_db in zip(tunings, *columns, strict=True)
        ]

    def _tuned(self, choices: list[tuple[int, int]]) -> Records:
        return transmitters_by_carrier(self._network, self._station, *np.array(choices, np.int64).T)


def _raster(station: Station) -> list[tuple[int, int]]:
    raster_khz = channels.raster_khz(station.system, station.frequency_khz)
    return [(khz, station.offset_twelfths) for khz in raster_khz]


def _order(tuning: Tuning) -> tuple[float, int, int]:
    return tuning.weight_db, tuning.frequency_khz, tuning.offset_twelfths


def _sums(tunings: Ints, terms_db: Floats, size: int) -> Floats:
    """Sum terms by tuning, in whole 64ths, so that their order cannot change the last digit."""
    return np.bincount(tunings, np.rint(64 * terms_db), size) / 64
