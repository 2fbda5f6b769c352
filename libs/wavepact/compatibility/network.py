"""The changing set of stations of a conference, and who interferes with whom in it."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, count, repeat
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats, Ints, Records
from wavepact.compatibility import collision_rule
from wavepact.compatibility._kernels.layout import TRANSMITTER
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.index import Pairs, TransmitterIndex
from wavepact.compatibility.reference import ReferenceSituation
from wavepact.compatibility.results import (
    NO_PATH_CDB,
    SPARE_LEVELS,
    Interferer,
    Levels,
    Spectrum,
    UsableFields,
    to_cdb,
)
from wavepact.compatibility.spectrum import spectrum_of
from wavepact.errors import NotFound, shorten
from wavepact.geo import sphere
from wavepact.stations import Station, StationTable

__all__ = ["NO_PATH_CDB", "Levels", "Network", "Spectrum", "UsableFields"]

Source: TypeAlias = Station | StationTable | None

_BATCH = 1_024


class _Change(NamedTuple):
    """New contents for some rows. A vacant row has the id "" and a record of zeros."""

    rows: Ints
    ids: list[str]
    sources: list[Source]
    places: Ints
    records: Records
    floors: Floats


class Network:
    """A set of stations that can change, with the collisions and usable fields among them.

    The protected ones among the first stations that it is given form the reference situation,
    unless `set_reference` names another. Apart from that, no result depends on the order in which
    stations arrive. A station without a frequency takes no part in any pair.

    A network is not thread-safe. Its attributes are indexed by row, and are not to be changed.
    """

    def __init__(self, calculator: Calculator, stations: Sequence[Station] = ()) -> None:
        self.calculator = calculator
        self.index = TransmitterIndex(calculator)
        self.reference = ReferenceSituation(calculator, StationTable.of([]))
        self.rows: dict[str, int] = {}
        self.ids: list[str] = []
        self.sources: list[Source] = []
        self.places = np.zeros(0, np.int64)
        """Where the source is a table, the station's row in it."""
        self.floors = np.zeros(0)
        """For each row, the nuisance field in dB(µV/m) up to which no interferer collides."""
        self._has_reference = False
        self._vacant: set[int] = set()
        self._undo: list[list[_Change]] = []
        self.apply(stations)

    @classmethod
    def of_plan(cls, calculator: Calculator, stations: Sequence[Station]) -> Self:
        """Make a network whose reference situation is the protected ones of these stations."""
        network = cls(calculator, StationTable.of(stations))
        network._has_reference = True
        return network

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, station_id: object) -> bool:
        return station_id in self.rows

    def station(self, station_id: str) -> Station:
        """Return the station with this id, or raise `NotFound`."""
        [row] = self._rows_of([station_id]).tolist()
        source = self.sources[row]
        assert source is not None
        return source if isinstance(source, Station) else source[self.places.item(row)]

    def column(self, name: str, rows: Ints) -> list[Any]:
        """Return one attribute of the stations in these rows, without making `Station` objects."""
        sources = map(self.sources.__getitem__, rows.tolist())
        return [
            getattr(source, name)[place] if type(source) is StationTable else getattr(source, name)
            for source, place in zip(sources, self.places[rows].tolist(), strict=True)
        ]

    def table(self) -> StationTable:
        """Return all stations in order of arrival; a newcomer takes a removed station's place."""
        single: dict[int, Station] = {}
        filed: dict[StationTable, dict[int, int]] = defaultdict(dict)
        for row, source, place in zip(count(), self.sources, self.places.tolist()):
            if type(source) is StationTable:
                filed[source][row] = place
            elif isinstance(source, Station):
                single[row] = source
        parts = [table.take(list(rows.values())) for table, rows in filed.items()]
        joined = StationTable.concat([*parts, StationTable.of(single.values())])
        return joined.take(np.argsort(list(chain(*filed.values(), single))))

    def near(self, station: Station, radius_km: float) -> StationTable:
        """Return the stations within a radius of a station's site."""
        records = self.index.records[: len(self.ids)]
        site_deg = station.lat_deg, station.lon_deg
        rows = sphere.rows_within(
            records["lat_deg"], records["lon_deg"], centre_deg=site_deg, radius_km=radius_km
        )
        return StationTable.of(map(self.station, filter(None, self.ids_of(rows))))

    def apply(self, put: Sequence[Station] = (), remove: Iterable[str] = ()) -> None:
        """Add or replace stations, and remove others. On an error nothing changes.

        Args:
            put: Stations to add, each in place of any station with its id.
            remove: The ids of stations to remove. An id that is also in `put` stays.

        Raises:
            InputError: A station is given twice, or cannot be calculated.
            NotFound: A station to remove is not in the network.
        """
        table = StationTable.of(put)
        table.check_unique_ids()
        kept = set(table.ids)
        gone = self._rows_of([s for s in dict.fromkeys(remove) if s not in kept])
        records = self.calculator.transmitters(table)
        if len(table) and not self._has_reference:
            self.reference = ReferenceSituation(self.calculator, table.take(table.protected))
            self._has_reference = True
        floors = self._floors(records, table.ids)
        sources: list[Source] = [table] * len(table) if put is table else list(put)

        if len(gone):
            blank = np.zeros(len(gone), TRANSMITTER)
            no_sources: list[Source] = [None] * len(gone)
            no_places, no_floors = np.zeros_like(gone), np.zeros(len(gone))
            self._record(_Change(gone, [""] * len(gone), no_sources, no_places, blank, no_floors))
        # Fill the lowest vacant rows first, so that an undone trial does not affect later rows.
        rows = np.fromiter(map(self.rows.get, table.ids, repeat(-1)), np.int64)
        if newcomers := int(np.count_nonzero(rows < 0)):
            fresh = chain(heapq.nsmallest(newcomers, self._vacant), count(len(self.ids)))
            rows[rows < 0] = np.fromiter(fresh, np.int64, newcomers)
            self._reserve(int(rows.max()) + 1)
        self._record(_Change(rows, table.ids, sources, np.arange(len(table)), records, floors))

    @contextmanager
    def trial(self, put: Sequence[Station] = (), remove: Iterable[str] = ()) -> Iterator[None]:
        """Apply a change for a `with` block. Undo it afterwards, with any made inside the block."""
        self._undo.append([])
        reference = self.reference, self._has_reference
        try:
            self.apply(put, remove)
            yield
        finally:
            self.reference, self._has_reference = reference
            for change in reversed(self._undo.pop()):
                self._write(change)

    def set_reference(self, protected_as_first_filed: StationTable) -> None:
        """Replace the reference situation. Inside a trial this raises `RuntimeError`."""
        if self._undo:
            raise RuntimeError("the reference situation cannot change during a trial")
        self.reference = ReferenceSituation(self.calculator, protected_as_first_filed)
        self._has_reference = True
        for rows in self.batches(np.flatnonzero(self.index.records["protected"])):
            self.floors[rows] = self._floors(self.index.records.take(rows), self.ids_of(rows))

    def collisions(self, touching: Iterable[str] | None = None) -> Levels:
        """Find collisions, sorted by interferer and victim.

        Args:
            touching: Find only collisions with a station of these ids. Unknown ids are ignored.
        """
        if touching is None:
            rows = self._rows_of(None)
        else:
            rows = self._rows_of([s for s in set(touching) if s in self.rows])
        found = []
        for batch in self.batches(rows):
            records = self.index.records.take(batch)
            found.append(self.index.incoming(records, batch, self.floors[batch], colliding=True)[0])
            if len(rows) < len(self):
                found.append(self.index.outgoing(records, batch, self.floors, colliding=True))
        return self.collisions_among(Pairs.joined(found))

    def collisions_among(self, pairs: Pairs) -> Levels:
        """Return those pairs that collide. All must be pairs that `may_collide` allows."""
        rise_cdb = self._rises_cdb(pairs)
        collides = self.exceeds(pairs.victims, pairs.nuisance_dbuv_m, rise_cdb)
        return self._sorted(pairs.take(collides), rise_cdb[collides])

    def levels(self, interferers: Sequence[str], victims: Sequence[str]) -> Levels:
        """Calculate the levels of the given pairs of ids, in their order.

        A pair has the level `NO_PATH_CDB` if one of its stations is not in the network.
        """
        rows = np.array(
            [
                (self.rows.get(interferer, -1), self.rows.get(victim, -1))
                for interferer, victim in zip(interferers, victims, strict=True)
            ],
            np.int64,
        ).reshape(-1, 2)
        present = (rows >= 0).all(axis=1) & (rows[:, 0] != rows[:, 1])
        pairs = self.index.between(*rows[present].T)
        nuisance_cdb, rise_cdb = np.full(len(rows), NO_PATH_CDB), np.zeros(len(rows), np.int64)
        nuisance_cdb[present] = to_cdb(pairs.nuisance_dbuv_m)
        rise_cdb[present] = self._rises_cdb(pairs)
        return Levels(list(interferers), list(victims), nuisance_cdb, rise_cdb)

    def neighbours(self, station_id: str, floor_dbuv_m: float) -> Levels:
        """Find a station's pairs above a nuisance field: both directions, and domestic ones too."""
        row = self._rows_of([station_id])
        record, floors = self.index.records.take(row), np.full(len(self.ids), float(floor_dbuv_m))
        incoming, _ = self.index.incoming(record, row, floors[:1])
        pairs = Pairs.joined([incoming, self.index.outgoing(record, row, floors)])
        return self._sorted(pairs, self._rises_cdb(pairs))

    def strongest(self, victims: Iterable[str]) -> dict[str, list[Interferer]]:
        """List the interferers that make up each victim's usable field, the strongest first."""
        rows, keep = self._rows_of(victims), self.calculator.basis.usable.interferers
        _, found = self.index.incoming(self.index.records.take(rows), rows, keep=keep)
        ranked = zip(found.rows.tolist(), found.nuisance_dbuv_m.tolist(), strict=True)
        return {
            victim: [
                Interferer(self.ids[r], level) for r, level in zip(*its, strict=True) if r >= 0
            ]
            for victim, its in zip(self.ids_of(rows), ranked, strict=True)
        }

    def survey(self, victims: Iterable[str] | None = None) -> UsableFields:
        """Calculate the usable fields of these stations in order, or of all in `table` order."""
        rows, keep = self._rows_of(victims), self.calculator.basis.usable.interferers
        usable, strongest = np.empty(len(rows)), np.empty((len(rows), keep + SPARE_LEVELS))
        for places in self._batched_places(rows):
            batch = rows[places]
            records = self.index.records.take(batch)
            _, found = self.index.incoming(records, batch, keep=keep + SPARE_LEVELS)
            levels = found.nuisance_dbuv_m
            usable[places], strongest[places] = self.usable_dbuv_m(records, levels), levels
        return UsableFields(self.ids_of(rows), usable, strongest[:, keep - 1].copy(), strongest)

    def reference_usable(self, ids: Iterable[str]) -> Floats:
        """Return usable fields in the reference situation; NaN for a station that is not in it."""
        return self.reference.usable_dbuv_m(list(ids))

    def spectrum(self, station: Station) -> Spectrum:
        """Try a station on every carrier of its raster.

        The station need not be in the network. If one with its id is, that one is left out.
        """
        return spectrum_of(self, station)

    def ids_of(self, rows: Ints) -> list[str]:
        """Return the ids of the stations in these rows. A vacant row gives an empty string."""
        return list(map(self.ids.__getitem__, rows.tolist()))

    def batches(self, rows: Ints) -> list[Ints]:
        """Split rows into batches, ordered so that neighbours stay in the processor's cache."""
        return [rows[places] for places in self._batched_places(rows)]

    def _batched_places(self, rows: Ints) -> list[Ints]:
        places = self.index.records["locality"][rows].argsort()
        return [places[start : start + _BATCH] for start in range(0, len(rows), _BATCH)]

    def usable_dbuv_m(self, victims: Records, strongest: Floats) -> Floats:
        """Combine each victim's row of nuisance fields into its usable field.

        It is NaN for a victim without a frequency.
        """
        usable = self.calculator.usable_dbuv_m(victims["signal"], strongest)
        return np.where(victims["signal"]["frequency_khz"] > 0, usable, np.nan)

    def exceeds(self, victims: Ints, nuisance: Floats, rise_cdb: Ints) -> NDArray[np.bool_]:
        """Tell which levels are over the limit of their victims, which are given by row."""
        excess_cdb = collision_rule.excess_cdb(
            to_cdb(nuisance),
            rise_cdb,
            victim_protected=self.index.records["protected"][victims],
            threshold_cdb=to_cdb(self.floors[victims]),  # an unprotected victim's floor
            rise_limit_cdb=self.reference.limit_cdb,
        )
        return excess_cdb > 0

    def rises_cdb(self, interferers: list[str], victims: Ints, nuisance: Floats) -> Ints:
        """Return how far each interferer alone raises a protected victim's reference usable field.

        Interferers are given by id, victims by row, and nuisance fields in dB(µV/m).
        """
        rows, which = np.unique(victims, return_inverse=True)
        records, origins = self.index.records.take(rows), self.reference.rows(interferers)
        return to_cdb(self.reference.rises_db(records, self.ids_of(rows), which, origins, nuisance))

    def _rises_cdb(self, pairs: Pairs) -> Ints:
        rise_cdb = np.zeros(len(pairs.victims), np.int64)
        tested = self.index.records["protected"][pairs.victims] & (pairs.nuisance_dbuv_m > -np.inf)
        if tested.any():
            interferers, victims, nuisance = pairs.take(tested)
            rise_cdb[tested] = self.rises_cdb(self.ids_of(interferers), victims, nuisance)
        return rise_cdb

    def _sorted(self, pairs: Pairs, rise_cdb: Ints) -> Levels:
        """Sort pairs by the ids of interferer and victim, and drop duplicates."""
        # No id holds a null character, so these keys sort as the pairs would.
        named = zip(self.ids_of(pairs.interferers), self.ids_of(pairs.victims), strict=True)
        places = dict(zip(map("\0".join, named), count()))
        order = np.fromiter(map(places.__getitem__, sorted(places)), np.int64)
        ids = self.ids_of(pairs.interferers[order]), self.ids_of(pairs.victims[order])
        return Levels(*ids, to_cdb(pairs.nuisance_dbuv_m[order]), rise_cdb[order])

    def _rows_of(self, ids: Iterable[str] | None) -> Ints:
        if ids is None:
            return np.sort(np.fromiter(self.rows.values(), np.int64))
        try:
            return np.array([self.rows[station_id] for station_id in ids], np.int64)
        except KeyError as error:
            missing = shorten(error.args[0])
            raise NotFound(f"there is no station {missing}; ids look like POL/0042") from None

    def _floors(self, records: Records, ids: list[str]) -> Floats:
        floors = to_cdb(self.calculator.threshold_dbuv_m(records["signal"])) / 100
        rows = np.flatnonzero(records["protected"])
        if len(rows):
            floors[rows] = self.reference.floors_dbuv_m(records.take(rows), [ids[r] for r in rows])
        return floors

    def _reserve(self, size: int) -> None:
        if (more := size - len(self.ids)) > 0:
            self._vacant.update(range(len(self.ids), size))
            self.ids += [""] * more
            self.sources += [None] * more
            self.index.reserve(size)
            if size > len(self.floors):
                self.floors = np.resize(self.floors, len(self.index.records))
                self.places = np.resize(self.places, len(self.index.records))

    def _record(self, change: _Change) -> None:
        """Write a change, and save what it overwrites if a trial is running."""
        if self._undo:
            rows = change.rows
            sources, records = [self.sources[r] for r in rows], self.index.records.take(rows)
            self._undo[-1].append(
                _Change(
                    rows, self.ids_of(rows), sources, self.places[rows], records, self.floors[rows]
                )
            )
        self._write(change)

    def _write(self, change: _Change) -> None:
        self.index.write(change.rows, change.records)
        self.floors[change.rows], self.places[change.rows] = change.floors, change.places
        for row, station_id, source in zip(
            change.rows.tolist(), change.ids, change.sources, strict=True
        ):
            if station_id:
                self.rows[station_id] = row
                self._vacant.discard(row)
            else:
                del self.rows[self.ids[row]]
                self._vacant.add(row)
            self.ids[row], self.sources[row] = station_id, source
