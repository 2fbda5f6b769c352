"""Usable fields kept up to date without recalculating every station.

    fields = IncrementalUsableFields(network)  # once
    update = fields.refresh()  # after each change
    for shard in shards_of(update.victims):  # in any order, on any host
        update.take(copy_of_network.survey(shard))
    usable = update.result()

Each victim has a list of its strongest nuisance fields, with a few to spare. When a station
changes, its old levels leave those lists and its new ones enter. A victim is surveyed again only if
it changed itself, or if its list has become too short.
"""

import operator
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats, Ints, Records
from wavepact.compatibility._kernels.layout import TRANSMITTER
from wavepact.compatibility.index import Pairs, put_rows
from wavepact.compatibility.network import Network, Source
from wavepact.compatibility.results import SPARE_LEVELS, UsableFields
from wavepact.errors import InputError, shorten

_ALL_FROM_SHARE = 0.25
"""When this share of the stations has changed, surveying all of them is as quick."""
_HOSTS_DIFFER_DB = 1e-9
"""The allowance for rounding differences between machines."""


class UsableFieldUpdate:
    """One update of a network's usable fields, complete once all its `victims` are surveyed.

    It describes the network at one moment, and does not follow later changes.
    """

    def __init__(self, ids: list[str], last: "UsableFieldUpdate | None", width: int) -> None:
        self.victims: list[str] = []
        """The ids of the stations to survey. Consecutive slices make the quickest shards."""
        self.pending: dict[str, int] = {}
        """The victims that no survey has covered yet, and their rows."""
        self._ids = ids
        self._rows: dict[str, int] = {}
        self._usable = np.full(len(ids), np.nan)
        self._strongest = np.full((len(ids), width), -np.inf)
        self._unlisted = np.full(len(ids), -np.inf)  # an upper bound on levels not in a list
        if last:
            known = slice(len(last._ids))
            self._usable[known], self._unlisted[known] = last._usable, last._unlisted
            self._strongest[known] = last._strongest

    def take(self, survey: UsableFields) -> None:
        """Accept a survey of some of the victims. Taking one twice does no harm."""
        if unexpected := [victim for victim in survey.victims if victim not in self._rows]:
            raise InputError(f"the survey covers {shorten(unexpected[0])}, which was not asked for")
        if not survey.victims:
            return
        if survey.strongest_dbuv_m.shape[1] != self._strongest.shape[1]:
            raise InputError("the survey lacks its strongest levels, or rests on another basis")
        rows = np.array([self._rows[victim] for victim in survey.victims])
        self._usable[rows] = survey.usable_dbuv_m
        self._strongest[rows] = survey.strongest_dbuv_m
        self._unlisted[rows] = survey.strongest_dbuv_m[:, -1]
        for victim in survey.victims:
            self.pending.pop(victim, None)

    def result(self) -> UsableFields:
        """Return every station's usable field, in the order that the network's `table` had.

        Raise `RuntimeError` while any victim is still `pending`.
        """
        if self.pending:
            raise RuntimeError(f"{len(self.pending)} victims have not been surveyed")
        held = np.fromiter(map(bool, self._ids), np.bool_)
        ids = list(filter(None, self._ids))
        cutoff = self._strongest[held, -1 - SPARE_LEVELS]
        return UsableFields(ids, self._usable[held], cutoff, np.zeros((len(ids), 0)))

    def _ask_for(self, rows: Ints) -> None:
        self._rows = {self._ids[row]: row for row in rows.tolist()}
        self.victims, self.pending = list(self._rows), dict(self._rows)

    def _exchange(self, old: Pairs, new: Pairs, stale: NDArray[np.bool_]) -> Ints:
        """Replace old levels by new ones in the lists, and return the rows edited.

        A list that lacks an old level, or becomes too short, is marked in `stale`.
        """
        strongest, unlisted = self._strongest, self._unlisted
        for victims, levels in _once_each(old):
            # Equal levels can stand in for each other.
            same = strongest[victims] == levels[:, None]
            stale[victims[~same.any(axis=1)]] = True
            strongest[victims, same.argmax(axis=1)] = -np.inf
        for victims, levels in _once_each(new.take(new.nuisance_dbuv_m > unlisted[new.victims])):
            place = strongest[victims].argmin(axis=1)
            weakest = strongest[victims, place]
            strongest[victims, place] = np.maximum(weakest, levels)
            unlisted[victims] = np.maximum(unlisted[victims], np.minimum(weakest, levels))
        edited = np.union1d(old.victims, new.victims)
        strongest[edited] = np.sort(strongest[edited])[:, ::-1]
        stale[edited] |= strongest[edited, -1 - SPARE_LEVELS] < unlisted[edited]
        return edited


class IncrementalUsableFields:
    """The usable fields of a changing network, recalculated only where a change reaches."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._sources: list[Source] = []
        self._places = np.zeros(0, np.int64)
        self._records = np.zeros(0, TRANSMITTER)
        self._last: UsableFieldUpdate | None = None

    def refresh(self) -> UsableFieldUpdate:
        """Start an update for the network's present state, and list the victims to survey.

        Victims that the previous update left pending are listed again.
        """
        network = self._network
        records, size = network.index.records, len(network.ids)
        if len(self._records) < len(records):
            earlier, self._records = self._records, np.zeros(len(records), TRANSMITTER)
            put_rows(self._records, slice(len(earlier)), earlier)
        width = network.calculator.basis.usable.interferers + SPARE_LEVELS
        update = UsableFieldUpdate(list(network.ids), self._last, width)

        self._sources += [None] * (size - len(self._sources))
        stale = np.fromiter(map(operator.is_not, network.sources, self._sources), np.bool_)
        stale[: len(self._places)] |= network.places[: len(self._places)] != self._places
        changed = np.flatnonzero(stale)
        if self._last:
            stale[list(self._last.pending.values())] = True
        if len(changed) > _ALL_FROM_SHARE * size:
            stale[:] = True
        else:
            floors = np.where(stale, np.inf, update._unlisted - _HOSTS_DIFFER_DB)
            old, new = (self._caused(each, changed, floors) for each in (self._records, records))
            edited = update._exchange(old, new, stale)
            signals, levels = records["signal"][edited], update._strongest[edited]
            update._usable[edited] = network.calculator.usable_dbuv_m(signals, levels)
        stale &= np.fromiter(map(bool, network.ids), np.bool_)
        update._ask_for(np.concatenate([changed[:0], *network.batches(np.flatnonzero(stale))]))

        put_rows(self._records, changed, records.take(changed))
        self._sources, self._places = list(network.sources), network.places[:size].copy()
        self._last = update
        return update

    def update(self) -> UsableFields:
        """Bring the usable fields up to date in this process, and return them all."""
        update = self.refresh()
        update.take(self._network.survey(update.victims))
        return update.result()

    def _caused(self, versions: Records, rows: Ints, floors: Floats) -> Pairs:
        index, batches = self._network.index, self._network.batches(rows)
        return Pairs.joined([index.outgoing(versions.take(b), b, floors) for b in batches])


def _once_each(pairs: Pairs) -> Iterator[tuple[Ints, Floats]]:
    """Yield victims and levels in groups that hold no victim twice."""
    victims, levels = pairs.victims, pairs.nuisance_dbuv_m
    while len(victims):
        first = np.unique(victims, return_index=True)[1]
        yield victims[first], levels[first]
        victims, levels = np.delete(victims, first), np.delete(levels, first)
