"""Every version of every station, and which changes the rules allow."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from wavepact.errors import NotFound, Refusal, shorten
from wavepact.procedure import radiation
from wavepact.procedure.acts import Change
from wavepact.stations import Station, StationTable, administration_of


@lru_cache(maxsize=2_048)
def _row_of(table: StationTable, row: int) -> Station:
    """Return a table's row as a station, cached because one under negotiation is read often."""
    return table[row]


@dataclass(slots=True, eq=False)
class Version:
    """One version of a station, or its withdrawal, with the entry that made it."""

    id: str
    entry: int
    source: Station | tuple[StationTable, int] | None
    """The station, or its table and row, so that a large filing needs no `Station` objects.

    None marks a withdrawal.
    """
    system: str = ""
    frequency_khz: int = 0
    protected: bool = False
    placed: int = 0
    """The entry since which its site, frequency and system have stayed the same.

    It is 0 if they are as filed in the first round.
    """
    raised: int = 0
    """The last entry that added it or made it radiate more. A first-round filing counts as 0."""
    previous: "Version | None" = field(default=None, repr=False)
    _digest: str = ""

    @property
    def station(self) -> Station:
        """The station's data. Raises NotFound for a withdrawal."""
        if self.source is None:
            raise NotFound(f"station {self.id} was withdrawn by entry {self.entry}")
        return self.source if isinstance(self.source, Station) else _row_of(*self.source)

    @property
    def digest(self) -> str:
        """The station's digest, calculated on first use."""
        self._digest = self._digest or self.station.digest
        return self._digest


class Transition(NamedTuple):
    """What one entry does to one station."""

    new: Version
    keeps_acceptances: bool = False
    """Whether the frequency, site and polarisation stay, so that acceptances can stand."""
    only_less: bool = False
    """Whether it is a withdrawal, or a change that raises interference nowhere, even at itself."""


class StationRegister:
    """Every version of every station of a conference.

    `filing` and `changing` check a form and return its transitions. Only `commit` applies them.
    """

    def __init__(self) -> None:
        self.latest: dict[str, Version] = {}
        """The newest version of each station id, which may be a withdrawal."""
        self.journal: list[Version] = []
        """All versions, in the order of the log."""
        self.counts: Counter[str] = Counter()
        """The number of stations that each administration has now."""

    def get(self, station_id: str) -> Version | None:
        """Return a station's current version, or None if it is unknown or withdrawn."""
        version = self.latest.get(station_id)
        return version if version and version.source is not None else None

    def station(self, station_id: str) -> Station:
        """Return a station as it stands. Raises NotFound if it is unknown or withdrawn."""
        return self.versions(station_id)[-1].station

    def versions(self, station_id: str) -> list[Version]:
        """List a station's versions and withdrawals, oldest first. Raises NotFound if unknown."""
        if station_id not in self.latest:
            raise NotFound(f"there is no station {shorten(station_id)}; ids look like POL/0042")
        versions = [self.latest[station_id]]
        while earlier := versions[-1].previous:
            versions.append(earlier)
        return versions[::-1]

    def at(self, station_id: str, size: int) -> Version | None:
        """Return the version that stood when the log had `size` entries, or None if none did."""
        version = self.latest.get(station_id)
        while version and version.entry >= size:
            version = version.previous
        return version if version and version.source is not None else None

    def table(self, size: int = 2**63, ids: Iterable[str] | None = None) -> StationTable:
        """Return the stations, or those in `ids`, as of the first `size` entries, sorted by id."""
        found = (self.at(station_id, size) for station_id in (self.latest if ids is None else ids))
        return table_of(sorted(filter(None, found), key=lambda version: version.id))

    def between(self, old_size: int, size: int) -> list[Version]:
        """List the versions made by the entries from `old_size` up to, not including, `size`."""
        start, stop = (
            bisect_left(self.journal, n, key=lambda v: v.entry) for n in (old_size, size)
        )
        return self.journal[start:stop]

    def require(self, station_id: str, digest: str | None = None) -> Version:
        """Return a station's current version, which must have `digest` if one is given.

        Raises a Refusal if the station is not on file, or has another version.
        """
        if not (version := self.get(station_id)):
            withdrawal = self.latest.get(station_id)
            why = f": entry {withdrawal.entry} withdrew it" if withdrawal else ""
            raise Refusal("no-such-station", f"there is no station {station_id}{why}")
        if digest is not None and digest != version.digest:
            raise Refusal(
                "stale-version",
                f"the form is out of date: it names version {digest[:12]} of {station_id}, but "
                f"entry {version.entry} made version {version.digest[:12]}; prepare the form again "
                "from the current version",
            )
        return version

    def filing(
        self, entry: int, table: StationTable, owners: Collection[str], *, late: bool
    ) -> list[Transition]:
        """Check a filing, and return its transitions without applying them.

        `owners` are the administrations whose stations it may hold. `late` says that the first
        round has closed.
        """
        if not len(table):
            raise Refusal("empty", "the filing holds no station")
        _each_once(table.ids)
        if foreign := set(table.administration) - set(owners):
            raise Refusal(
                "not-yours",
                f"the filing holds stations of {min(foreign)}; file only your own",
            )
        unassigned = np.flatnonzero(table.frequency_khz == 0)
        if len(unassigned):
            raise _no_frequency(table.ids[unassigned[0]])
        latest = self.latest
        figures = table.ids, table.system, table.frequency_khz.tolist(), table.protected.tolist()
        transitions = []
        for row, (station_id, system, khz, protected) in enumerate(zip(*figures, strict=True)):
            if (previous := latest.get(station_id)) and previous.source is not None:
                raise _exists(station_id)
            # To withdraw a station and file it again is to change it.
            since = entry if late or previous else 0
            version = Version(
                station_id, entry, (table, row), system, khz, protected, since, since, previous
            )
            transitions.append(Transition(version))
        return transitions

    def changing(
        self, entry: int, changes: Sequence[Change], owners: Collection[str]
    ) -> list[Transition]:
        """Check changes to the stations of `owners`, and return their transitions unapplied."""
        _each_once([change.station for change in changes])
        for change in changes:
            if administration_of(change.station) not in owners:
                whose = " or ".join(owners)
                raise Refusal("not-yours", f"{change.station} is not a station of {whose}")
        return [self._transition(entry, change) for change in changes]

    def commit(self, transitions: Iterable[Transition]) -> None:
        """Apply checked transitions: their versions become the current ones."""
        for new, _, _ in transitions:
            if new.source is None:
                self.counts[administration_of(new.id)] -= 1
            elif new.previous is None or new.previous.source is None:
                self.counts[administration_of(new.id)] += 1
            self.latest[new.id] = new
            self.journal.append(new)

    def _transition(self, entry: int, change: Change) -> Transition:
        station_id, new = change.station, change.new
        if change.replaces is None and self.get(station_id):
            raise _exists(station_id)
        old = self.require(station_id, change.replaces) if change.replaces else None
        version = Version(station_id, entry, new, previous=self.latest.get(station_id))
        if new is None:
            return Transition(version, only_less=True)
        if new.frequency_khz is None:
            raise _no_frequency(station_id)
        version.system, version.frequency_khz = new.system, new.frequency_khz
        if old is None:
            if new.protected:
                raise protected_flag_refusal(station_id)
            version.placed = version.raised = entry
            return Transition(version)

        before = old.station
        more, alike = radiation.radiates_more(before, new), radiation.receives_alike(before, new)
        version.protected = old.protected and not more
        version.placed = old.placed if alike else entry
        version.raised = entry if more else old.raised
        if new.protected != version.protected:
            version.source = new.model_copy(update={"protected": version.protected})
        return Transition(version, radiation.keeps_acceptances(before, new), alike and not more)


def table_of(versions: Sequence[Version]) -> StationTable:
    """Return a table of these versions in this order, without making an object of each row."""
    single: dict[int, Station] = {}
    filed: dict[StationTable, dict[int, int]] = defaultdict(dict)
    for place, version in enumerate(versions):
        if isinstance(version.source, tuple):
            filed[version.source[0]][place] = version.source[1]
        else:
            single[place] = version.station
    parts = [table.take(list(rows.values())) for table, rows in filed.items()]
    joined = StationTable.concat([*parts, StationTable.of(single.values())] if single else parts)
    places = [*chain.from_iterable(filed.values()), *single]
    return joined if places == list(range(len(places))) else joined.take(np.argsort(places))


def net_changes(versions: Iterable[Version]) -> tuple[StationTable, list[str]]:
    """Return the net effect of versions in order: the stations to put, and the ids to remove."""
    last = {version.id: version for version in versions}.values()
    put = table_of([version for version in last if version.source is not None])
    return put, [version.id for version in last if version.source is None]


def protected_flag_refusal(station_id: str) -> Refusal:
    """Make the refusal for a delegation that marks a new station as protected."""
    return Refusal(
        "not-allowed",
        f"{station_id} is marked protected, but only the secretariat files protected stations; "
        "remove the mark",
    )


def _each_once(ids: list[str]) -> None:
    if len(set(ids)) < len(ids):
        raise Refusal("repeated", f"station {Counter(ids).most_common(1)[0][0]} is named twice")


def _exists(station_id: str) -> Refusal:
    return Refusal("station-exists", f"{station_id} is already filed; change it by a modification")


def _no_frequency(station_id: str) -> Refusal:
    return Refusal("no-frequency", f"{station_id} has no frequency; have one assigned first")
