"""The Plan and its Appendix, as of the last published round."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wavepact import columns
from wavepact.procedure.conference import Conference
from wavepact.stations import StationTable

_KIND = "plan/1"


@dataclass(frozen=True, eq=False)
class Plan:
    """Every station of a conference, in the Plan or in its Appendix. Before adoption it is a draft.

    The stations are sorted by id, and each other field has one value for each station.
    """

    stations: StationTable
    usable_dbuv_m: NDArray[np.float64]
    """The usable field of each station."""
    reference_dbuv_m: NDArray[np.float64]
    """The reference usable field of Article 4. NaN before adoption, and in the Appendix."""
    lacking: list[str]
    """The administrations whose agreement each station lacks, as symbols with spaces between."""
    agreed: list[str]
    """The administrations that have accepted each station's collisions, written likewise."""

    @classmethod
    def of(cls, conference: Conference) -> Self:
        """Draw up the Plan as of the last published round. It is empty before the first."""
        rounds, collisions = conference.rounds, conference.book
        size = rounds.size_at(rounds.published) if rounds.published else 0
        stations = conference.register.table(size)
        agreed: dict[str, set[str]] = {}
        for pair in collisions.pairs.values():
            if pair.collides and pair.grants:
                agreed.setdefault(pair.liable, set()).add(pair.owed_to)
        ids, references = stations.ids, conference.reference_usable_cdb
        return cls(
            stations,
            np.array([collisions.usable_cdb[station_id] for station_id in ids], np.float64) / 100,
            np.array([references.get(station_id, np.nan) for station_id in ids], np.float64) / 100,
            [" ".join(collisions.lacking(s)) if s in collisions.liabilities else "" for s in ids],
            [" ".join(sorted(agreed.get(station_id, ()))) for station_id in ids],
        )

    @property
    def in_plan(self) -> NDArray[np.bool_]:
        """A mask that is true for the stations of the Plan, and false for those of the Appendix."""
        return np.array([not lacking for lacking in self.lacking], np.bool_)

    def pack_standing(self) -> bytes:
        """Pack every field but `stations`, which has its own `pack`."""
        return columns.pack(_KIND, {k: v for k, v in vars(self).items() if k != "stations"})

    @classmethod
    def unpack(cls, stations: bytes, standing: bytes) -> Self:
        """Read a Plan that a service sent. Columns that a later release adds are ignored."""
        packed = columns.unpack(_KIND, standing)
        known = {field.name: packed[field.name] for field in fields(cls)[1:]}
        return cls(StationTable.unpack(stations), **known)
