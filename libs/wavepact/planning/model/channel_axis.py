"""The channels of a set of stations on one axis, and how each two of them interfere."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact._arrays import Bools, Ints
from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator, signals
from wavepact.compatibility.results import SILENT_CDB, ceil_to_cdb
from wavepact.errors import InputError, shorten
from wavepact.planning.options import Options
from wavepact.planning.problem import UNPLACED, Plan
from wavepact.stations import StationTable, channels

_TELEVISION = 1 << 20
"""Added to a vision carrier, so that television follows FM on the axis."""


class SignalType(NamedTuple):
    """All that a station's protection ratios depend on, except its channel.

    The solvers call the index of a station's signal type its `make`.
    """

    system: str
    offset_twelfths: int
    precision_offset: bool
    raster_khz: tuple[int, ...]


class RatioTable(NamedTuple):
    """The protection ratios between every two signal types on every two channels.

    For a station of type a, and another of type b on channel c, the rows run from `first[a, b, c]`
    to `first[a, b, c + 1]`. A row holds a channel of the first station; the greatest of the four
    values that follow, by which the rows are sorted, highest first; and the steady and tropospheric
    ratio that the first station suffers, then causes. Ratios are in hundredths of a dB, less the
    victim's collision threshold.
    """

    first: NDArray[np.uint32]
    rows: NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class ChannelAxis:
    """One numbering of all the channels of a set of stations, FM first and then television."""

    keys: Ints
    """The sort key of each channel: its carrier in kHz, plus a constant for television."""
    makes: list[SignalType]
    """The distinct signal types among the stations."""
    make: Ints
    """For each station, the index of its signal type in `makes`."""
    home: Plan
    """Each station's channel as filed, or `UNPLACED`."""
    fixed: Bools
    allowed: Bools
    """By station and channel: whether the options allow it."""

    @classmethod
    def of(cls, stations: StationTable, basis: Basis, options: Options) -> Self:
        """Build the axis for these stations, with the channels each may use and which stay."""
        fixed, lists = _fixed(stations, options), _allowed_lists(stations, options)
        filed_khz = stations.frequency_khz.tolist()
        columns = zip(
            stations.system,
            (stations.offset_twelfths % 12).tolist(),
            stations.precision_offset.tolist(),
            filed_khz,
            lists,
            strict=True,
        )
        variants: dict[tuple[str, int, bool, int, str | None], int] = {}
        variant = np.array([variants.setdefault(row, len(variants)) for row in columns], np.int64)

        makes: dict[SignalType, int] = {}
        make, choices = [], []
        for number, (system, offset, precise, khz, selector) in enumerate(variants):
            listed = options.allowed_khz[selector] if selector else ()
            raster = _raster_khz(basis, system, khz or min(listed, default=0))
            make.append(makes.setdefault(SignalType(system, offset, precise, raster), len(makes)))
            carriers = {*raster, khz} - {0}
            if selector:
                carriers &= set(listed)
                if not carriers and len(rows := np.flatnonzero((variant == number) & ~fixed)):
                    raise InputError(
                        f"no carrier allowed for {shorten(selector)} suits {stations.ids[rows[0]]}"
                        f", whose raster runs from {raster[0]} to {raster[-1]} kHz"
                    )
            choices.append(_keys(system, sorted(carriers)))

        is_television = np.isin(stations.system, channels.TELEVISION_SYSTEMS)
        homes = stations.frequency_khz + np.where(is_television, _TELEVISION, 0)
        rasters = [_keys(each.system, each.raster_khz) for each in makes]
        keys = np.unique(np.concatenate([homes[stations.frequency_khz > 0], *rasters]))
        allowed = np.array([np.isin(keys, each) for each in choices])[variant]
        home = np.where(stations.frequency_khz > 0, np.searchsorted(keys, homes), UNPLACED)
        return cls(keys, list(makes), np.array(make)[variant], home, fixed, allowed)

    @property
    def carrier_khz(self) -> Ints:
        """The carrier of each channel; for television, the vision carrier."""
        return self.keys % _TELEVISION

    @property
    def fm_carrier_khz(self) -> Ints:
        """The carriers of the FM channels, which come first on the axis."""
        return self.keys[self.keys < _TELEVISION]

    def frequencies_khz(self, plan: Plan) -> Ints:
        """Convert a plan to each station's carrier, with 0 for one that is unplaced."""
        return np.where(plan == UNPLACED, 0, self.carrier_khz[plan])

    def plan_of(self, frequency_khz: Ints) -> Plan:
        """Convert carriers to a plan. Those not allowed are left out, and fixed stations stay."""
        bases = np.array([_keys(each.system, 0) for each in self.makes])
        keys = frequency_khz + bases[self.make]
        plan = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        kept = (self.keys[plan] == keys) & self.allowed[np.arange(len(plan)), plan]
        return np.where(self.fixed, self.home, np.where(kept, plan, UNPLACED))

    def channels_of(self, make: int) -> Ints:
        """Return a signal type's channels: its raster, and any others that its stations are on."""
        system, *_, raster_khz = self.makes[make]
        homes = self.home[(self.make == make) & (self.home != UNPLACED)]
        return np.union1d(np.searchsorted(self.keys, _keys(system, raster_khz)), homes)

    def ratios(self, calculator: Calculator) -> RatioTable:
        """Tabulate the protection ratios between all the signal types and channels."""
        count = len(self.makes)
        tunings = [self.channels_of(make) for make in range(count)]
        sent = [
            signals(system, self.carrier_khz[tuning], offset, precise)
            for (system, offset, precise, _), tuning in zip(self.makes, tunings, strict=True)
        ]

        def suffered(a: int, b: int) -> Ints:
            ratios_db = np.array(calculator.ratios(sent[a][:, None], sent[b]))
            return ceil_to_cdb(ratios_db - calculator.threshold_dbuv_m(sent[a])[:, None])

        first, parts, total = np.zeros((count, count, len(self.keys) + 1), np.uint32), [], 0
        for a, b in product(range(count), repeat=2):
            four = np.concatenate([suffered(a, b), suffered(b, a).mT])
            peak = four.max(axis=0)
            own, theirs = np.nonzero(peak > SILENT_CDB)
            order = np.lexsort((-peak[own, theirs], theirs))
            own, theirs = own[order], theirs[order]
            parts.append(
                np.column_stack([tunings[a][own], peak[own, theirs], *four[:, own, theirs]])
            )
            first[a, b] = total + np.searchsorted(tunings[b][theirs], np.arange(first.shape[2]))
            total += len(own)
        return RatioTable(first, np.concatenate(parts).astype(np.int16))


@lru_cache(maxsize=4_096)
def _band_and_raster(system: str, frequency_khz: int) -> tuple[str, dict[int, str]]:
    raster = channels.raster_khz(system, frequency_khz or None)
    bands = {khz: channels.band_of(system, khz) for khz in raster}
    return channels.band_of(system, frequency_khz or None), bands


def _raster_khz(basis: Basis, system: str, frequency_khz: int) -> tuple[int, ...]:
    """Return a station's raster within the bands that share its curves.

    Fields are traced only once, so a station may not move to a band with other curves.
    """
    curve_mhz = basis.propagation.curve_frequency_mhz
    own, bands = _band_and_raster(system, frequency_khz)
    return tuple(khz for khz, band in bands.items() if curve_mhz[band] == curve_mhz[own])


def _keys(system: str, carriers_khz: ArrayLike) -> Ints:
    shift = _TELEVISION if system in channels.TELEVISION_SYSTEMS else 0
    return np.asarray(carriers_khz, np.int64) + shift


def _check_known(stations: StationTable, selectors: Iterable[str]) -> None:
    known = {"*", *stations.administration}
    for selector in selectors:
        if selector not in known and selector not in stations.rows:
            raise InputError(
                f"{shorten(selector)} selects no station; accepted are a station such as "
                f"{stations.ids[0]}, an administration such as {stations.administration[0]}, or *"
            )


def _fixed(stations: StationTable, options: Options) -> Bools:
    agreed = {station for pair in options.agreements for station in pair}
    _check_known(stations, [*options.movable, *options.fixed, *sorted(agreed)])
    movable, fixed = set(options.movable), {*options.fixed, *agreed}
    names = zip(stations.ids, stations.administration, strict=True)
    stays = [movable.isdisjoint((*its, "*")) or not fixed.isdisjoint((*its, "*")) for its in names]
    if len(rows := np.flatnonzero(stations.protected & (stations.frequency_khz == 0))):
        raise InputError(f"station {stations.ids[rows[0]]} is protected, so it needs a frequency")
    return np.asarray((np.array(stays) | stations.protected) & (stations.frequency_khz > 0))


def _allowed_lists(stations: StationTable, options: Options) -> list[str | None]:
    """Return the selector whose list of carriers applies to each station."""
    _check_known(stations, options.allowed_khz)
    return [
        next((name for name in (*its, "*") if name in options.allowed_khz), None)
        for its in zip(stations.ids, stations.administration, strict=True)
    ]
