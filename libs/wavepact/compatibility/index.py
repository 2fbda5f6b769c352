"""Transmitters by row, kept in order of frequency for the search kernels."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from wavepact._arrays import Floats, Ints, Records
from wavepact._jit.threads import cores, in_parts
from wavepact.compatibility._kernels import layout, paths, search
from wavepact.compatibility._kernels.layout import FrequencyOrder
from wavepact.compatibility.calculator import Calculator
from wavepact.propagation._kernels.layout import SeaMask

T = TypeVar("T")

_SORT_AFRESH_FROM = 100
"""Moving this many rows one at a time costs as much as sorting a large plan."""
_WORTH_A_THREAD = 12
"""The fewest searches that are worth the cost of waking a thread."""


class Pairs(NamedTuple):
    """Directed pairs as columns: the rows of interferer and victim, and the nuisance field."""

    interferers: Ints
    victims: Ints
    nuisance_dbuv_m: Floats

    @staticmethod
    def joined(parts: list["Pairs"]) -> "Pairs":
        """Concatenate sets of pairs. An empty list gives no pairs."""
        if len(parts) == 1:
            return parts[0]
        empty = Pairs(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        return Pairs._make(map(np.concatenate, zip(empty, *parts, strict=True)))

    def take(self, chosen: NDArray[np.bool_]) -> "Pairs":
        """Return the pairs that a mask selects."""
        return Pairs._make(column[chosen] for column in self)


class StrongestInterferers(NamedTuple):
    """The strongest interferers of some victims, with a row for each victim.

    Each row is in falling order. Levels are padded with -inf, and row numbers with -1.
    """

    nuisance_dbuv_m: Floats
    rows: Ints

    @staticmethod
    def none(victims: int, keep: int) -> "StrongestInterferers":
        """Make empty lists, with room for `keep` interferers for each victim."""
        return StrongestInterferers(np.full((victims, keep), -np.inf), np.full((victims, keep), -1))

    def part(self, victims: slice) -> "StrongestInterferers":
        """Return a writable view of the lists of some victims."""
        return StrongestInterferers(self.nuisance_dbuv_m[victims], self.rows[victims])


class TransmitterIndex:
    """Transmitter records by row, with searches for the pairs that interfere.

    A row of zeros is vacant. Like a station without a frequency, it is in no pair.
    """

    def __init__(self, calculator: Calculator) -> None:
        self.calculator = calculator
        self.records = np.zeros(0, layout.TRANSMITTER)
        self.threads = cores()
        self._columns: FrequencyOrder | None = None
        self._size = 0

    def reserve(self, rows: int) -> None:
        """Make room for at least this many rows. New rows are vacant."""
        if rows > len(self.records):
            grown = np.zeros(rows + rows // 4 + 64, layout.TRANSMITTER)
            put_rows(grown, slice(len(self.records)), self.records)
            self.records, self._columns = grown, None

    def write(self, rows: Ints, records: Records) -> None:
        """Store records in rows that `reserve` has made room for."""
        if self._columns is not None:
            self._reorder(self._columns, rows, records)
        put_rows(self.records, rows, records)

    def _reorder(self, columns: FrequencyOrder, rows: Ints, records: Records) -> None:
        """Update the frequency order, for those rows whose carrier or site changes."""
        earlier = self.records.take(rows)
        old_keys, new_keys = _keys(earlier["signal"]), _keys(records["signal"])
        differ = [old_keys != new_keys, *(earlier[axis] != records[axis] for axis in "xyz")]
        moved = np.flatnonzero(np.any(differ, axis=0))
        if len(moved) >= _SORT_AFRESH_FROM:
            self._columns = None
            return
        for i in moved.tolist():
            xyz = tuple(records[axis].item(i) for axis in "xyz")
            self._move(columns, rows.item(i), old_keys.item(i), new_keys.item(i), xyz)

    def _move(
        self, columns: FrequencyOrder, row: int, old: int, new: int, xyz: tuple[float, ...]
    ) -> None:
        """Take a row out at one key and put it in at another, shifting only what lies between."""
        keys = columns.keys[: self._size]
        source = target = self._size
        if old:
            start, stop = keys.searchsorted(old), keys.searchsorted(old, "right")
            source = int(start + (columns.rows[start:stop] == row).argmax())
        if new:
            target = int(keys.searchsorted(new))
        if target > source:
            target -= 1
        for column, value in zip(columns, (new, row, *xyz), strict=True):
            # A memoryview shifts overlapping data at the speed of memmove.
            view = column.data
            if source < target:
                view[source:target] = view[source + 1 : target + 1]
            else:
                view[target + 1 : source + 1] = view[target:source]
            column[target] = value
        if new and not old:
            self._size += 1
        elif old and not new:
            self._size -= 1

    @property
    def order(self) -> FrequencyOrder:
        """The stations in order of frequency, sorted on first use.

        Several threads may read this at once: at worst each of them sorts.
        """
        if self._columns is None:
            keys = _keys(self.records["signal"])
            # Vacant rows go last, as room to grow into.
            rows = np.argsort(np.where(keys, keys, 2 * layout.TELEVISION_KEY)).astype(np.int32)
            rows = np.append(rows, rows[:1])
            x, y, z = (self.records[axis].astype(np.float32)[rows] for axis in "xyz")
            self._size = int(np.count_nonzero(keys))
            self._columns = FrequencyOrder(keys[rows], rows, x, y, z)
        return FrequencyOrder._make(column[: self._size] for column in self._columns)

    def incoming(
        self,
        victims: Records,
        own_rows: Ints,
        floors: Floats | None = None,
        *,
        keep: int = 0,
        colliding: bool = False,
    ) -> tuple[Pairs, StrongestInterferers]:
        """Find the pairs above each victim's floor, and its `keep` strongest interferers.

        `own_rows` gives each victim's row, which is skipped as an interferer and names the victim
        in the pairs. Without `floors` no pairs are listed. With `colliding`, only pairs that may
        collide are considered.
        """
        strongest = StrongestInterferers.none(len(victims), keep)
        floors = np.full(len(victims), np.inf) if floors is None else floors
        searched = self._searched

        def find(part: slice) -> Pairs:
            own, lists = own_rows[part], strongest.part(part)
            found = search.incoming(*searched, victims[part], own, floors[part], colliding, *lists)
            return Pairs(found[0].astype(int), own[found[1].astype(int)], found[2])

        return Pairs.joined(self._in_parts(find, len(victims))), strongest

    def outgoing(
        self, interferers: Records, own_rows: Ints, floors: Floats, *, colliding: bool = False
    ) -> Pairs:
        """Find the pairs in which these interferers exceed a victim's floor.

        `floors` has a value for each row of the index. The other arguments work as in `incoming`.
        """
        searched = self._searched

        def find(part: slice) -> Pairs:
            own = own_rows[part]
            found = search.outgoing(*searched, interferers[part], own, floors, colliding)
            return Pairs(own[found[0].astype(int)], found[1].astype(int), found[2])

        return Pairs.joined(self._in_parts(find, len(interferers)))

    def across(
        self, tunings: Records, own_row: int, floors: Floats, *, keep: int, colliding: bool
    ) -> tuple[Ints, Floats, StrongestInterferers]:
        """Find the pairs of one station on several carriers.

        Returns:
            Two rows of indexes, for the tuning and the other station; two rows of nuisance fields,
            suffered and caused; and each tuning's `keep` strongest interferers.
        """
        strongest, searched = StrongestInterferers.none(len(tunings), keep), self._searched

        def find(part: slice) -> tuple[Ints, Floats]:
            pairs, levels = search.across(
                *searched, tunings[part], own_row, floors, colliding, *strongest.part(part)
            )
            return np.add(pairs.T, [[part.start], [0]], order="C"), levels.T

        pairs, levels = zip(*self._in_parts(find, len(tunings)), strict=True)
        return np.hstack(pairs), np.ascontiguousarray(np.hstack(levels)), strongest

    def between(self, interferers: Ints, victims: Ints) -> Pairs:
        """Calculate the nuisance fields of given pairs of rows; -inf where there is none."""
        levels, rows = np.empty(len(victims)), np.array([interferers, victims])
        paths.nuisance_many(self.calculator.model, self.calculator.mask, self.records, rows, levels)
        return Pairs(interferers, victims, levels)

    def _in_parts(self, find: Callable[[slice], T], size: int) -> list[T]:
        return in_parts(find, size, least=_WORTH_A_THREAD, threads=self.threads)

    @property
    def _searched(self) -> tuple[Records, SeaMask, FrequencyOrder, Records]:
        return self.calculator.model, self.calculator.mask, self.order, self.records


def put_rows(records: Records, rows: Ints | slice, values: Records) -> None:
    """Assign whole records as bytes. Numpy would copy them field by field, far more slowly."""
    whole = np.dtype((np.void, records.itemsize))
    records.view(whole)[rows] = values.view(whole)


def _keys(signals: Records) -> NDArray[np.int32]:
    frequency_khz = signals["frequency_khz"]
    television = (signals["system"] >= layout.FIRST_TELEVISION) & (frequency_khz > 0)
    return np.where(television, frequency_khz + layout.TELEVISION_KEY, frequency_khz)
