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
from wavepact.compatibility.spectrum import sweep, tuned
from wavepact.remedies.views import FreeChannel
from wavepact.stations import Station, StationTable, administration_of, channels

COLLISION_DB: Final = 10.0
"""What an open collision weighs against costs in dB, before its excess over the limit."""

_OFFSETS_TWELFTHS = (0, 8, -8)
_ROUGHLY = 2
"""A rough usable field counts this many interferers."""
_SHORT_LIST = 6


class Tuning(NamedTuple):
    frequency_khz: int
    offset_twelfths: int
    usable_dbuv_m: float
    caused: int
    suffered: int
    trouble_db: float
    """The weight of those collisions."""
    harm_db: float = 0.0
    """An estimate of the rises of all its neighbours' usable fields together."""

    @property
    def weight_db(self) -> float:
        return self.trouble_db + self.usable_dbuv_m + self.harm_db


class Tuner:
    """For a network whose stations keep their sites while this is in use."""

    def __init__(self, network: Network) -> None:
        self._network = network

    def site_test(self, station: Station) -> Callable[[int], SiteRule | None]:
        """Gives the site rule that the station would break on a carrier."""
        network = self._network
        basis, records = network.calculator.basis, network.index.records
        rows = _sites.rows_on_site(basis.site, station, self._lat_deg, records["lon_deg"])
        on_site = map(network.station, filter(None, network.ids_of(rows)))
        return carrier_test(basis, station, _sites.mates_among(station, on_site))

    def retuned(
        self, station: Station, *, max_trouble_db: float, max_loss_db: float, partner: str = ""
    ) -> Tuning | None:
        """The best other carrier or offset, if any costs it and its neighbours little enough.

        Collisions that the station would suffer from `partner` weigh nothing: the package
        accepts them.
        """
        present = station.frequency_khz or 0, station.offset_twelfths
        raster_khz = channels.raster_khz(station.system, station.frequency_khz)
        offsets = _OFFSETS_TWELFTHS if station.is_television else (0,)
        choices = [
            (khz, twelfths)
            for khz, twelfths in product(raster_khz, offsets)
            if (khz, twelfths % 12) != (present[0], present[1] % 12)
        ]
        dial = _CarrierScan(self._network, station)
        if not (found := dial.screened(choices, max_trouble_db, partner)):
            return None
        broken_on = self.site_test(station)
        listed = list(islice((t for t in found if not broken_on(t.frequency_khz)), _SHORT_LIST))
        now, *listed = dial.refined([Tuning(*present, 0.0, 0, 0, 0.0), *listed])
        most_dbuv_m = now.usable_dbuv_m + max_loss_db
        bearable = (
            t for t in listed if t.usable_dbuv_m + max(t.harm_db - now.harm_db, 0) <= most_dbuv_m
        )
        return min(bearable, key=_order, default=None)

    def chosen_khz(self, station: Station) -> int:
        """On a site with no carrier left it breaks a rule, for a breach never blocks a filing."""
        dial, broken_on = _CarrierScan(self._network, station), self.site_test(station)
        found = dial.screened(_raster(station))
        listed = (
            list(islice((t for t in found if not broken_on(t.frequency_khz)), _SHORT_LIST))
            or [t for t in found if broken_on(t.frequency_khz) == "intermodulation"]
            or found
        )
        return min(dial.refined(listed[:_SHORT_LIST]), key=_order).frequency_khz

    @cached_property
    def _lat_deg(self) -> Floats:
        return self._network.index.records["lat_deg"][: len(self._network.ids)].copy()


def free_channels(network: Network, station: Station) -> list[FreeChannel]:
    """The carriers that keep the site rules, the best first. The station need not be filed."""
    dial, broken_on = _CarrierScan(network, station), Tuner(network).site_test(station)
    found = dial.screened([choice for choice in _raster(station) if not broken_on(choice[0])])
    return [
        FreeChannel(
            frequency_khz=tuning.frequency_khz,
            channel=channels.channel_of(station.system, tuning.frequency_khz),
            usable_dbuv_m=round(tuning.usable_dbuv_m, 2),
            collisions_caused=tuning.caused,
            collisions_suffered=tuning.suffered,
        )
        for tuning in sorted(dial.refined(found), key=_order)
    ]


def choose_frequencies(network: Network, filing: StationTable, most: int) -> list[int]:
    """For the first stations of a filing that have none, each with the earlier ones in place."""
    chosen_khz = []
    with network.trial(filing):
        tuner = Tuner(network)
        for station in filing.take(np.flatnonzero(filing.frequency_khz == 0)[:most]):
            chosen_khz.append(tuner.chosen_khz(station))
            network.apply([station.replace(frequency_khz=chosen_khz[-1])])
    return chosen_khz


class _CarrierScan:
    """One station, as if unprotected, on any carriers and offsets."""

    def __init__(self, network: Network, station: Station) -> None:
        self._network, self._station = network, station
        self._row = network.rows.get(station.id, -1)

    def screened(
        self, choices: list[tuple[int, int]], max_trouble_db: float = math.inf, partner: str = ""
    ) -> list[Tuning]:
        """Those with no more than this trouble, the best first, by rough usable fields."""
        if not choices:
            return []
        network, size = self._network, len(choices)
        pairs, strongest = sweep(
            network, self._station.id, self._tuned(choices), keep=_ROUGHLY, colliding=True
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
        """With true usable fields, and with their harm.

        For that, the neighbours are taken to be as troubled as this site is on these carriers.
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
        # A search labels its pairs by these rows, which therefore must be nobody's.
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
        return tuned(self._network, self._station, *np.array(choices, np.int64).T)


def _raster(station: Station) -> list[tuple[int, int]]:
    raster_khz = channels.raster_khz(station.system, station.frequency_khz)
    return [(khz, station.offset_twelfths) for khz in raster_khz]


def _order(tuning: Tuning) -> tuple[float, int, int]:
    return tuning.weight_db, tuning.frequency_khz, tuning.offset_twelfths


def _sums(tunings: Ints, terms_db: Floats, size: int) -> Floats:
    """Of whole 64ths, so that the order of the stations cannot change a sum's last digit."""
    return np.bincount(tunings, np.rint(64 * terms_db), size) / 64
