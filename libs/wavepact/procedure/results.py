"""A round's results: all that the rules need to know about radio, in hundredths of a dB."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from wavepact import columns
from wavepact.compatibility.results import Level
from wavepact.errors import InputError, NewerFormat

_KIND = "results/1"
_LEVELS = {
    "entry": np.int64,
    "interferer": str,
    "victim": str,
    "nuisance_cdb": np.int64,
    "rise_cdb": np.int64,
}
_USABLE = {"station": str, "usable_cdb": np.int64}


@dataclass
class Results:
    """The levels and usable fields that the desk publishes for one round."""

    levels: dict[int, list[Level]] = field(default_factory=dict)
    """For each entry, the levels of the pairs that it touched and that collide or are on record."""
    usable_cdb: dict[str, int] = field(default_factory=dict)
    """By station id, the usable fields at the close that differ from the previous round's."""

    def to_bytes(self) -> bytes:
        """Return the results as packed columns, to be attached to a `Publish` form."""
        levels = [(entry, *level) for entry in sorted(self.levels) for level in self.levels[entry]]
        packed: dict[str, columns.Column] = {}
        usable = [(station, self.usable_cdb[station]) for station in sorted(self.usable_cdb)]
        for layout, rows in ((_LEVELS, levels), (_USABLE, usable)):
            for place, (name, kind) in enumerate(layout.items()):
                values: list[Any] = [row[place] for row in rows]
                packed[name] = values if kind is str else np.array(values, kind)
        return columns.pack(_KIND, packed)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Read what `to_bytes` wrote. Raises InputError if it is malformed."""
        packed = columns.unpack(_KIND, data)
        if unknown := sorted(packed.keys() - {*_LEVELS, *_USABLE}):
            raise NewerFormat.perhaps(f"packed results: unknown columns {unknown[:5]}")
        kinds = {name: getattr(column, "dtype", str) for name, column in packed.items()}
        lists = {name: c if isinstance(c, list) else c.tolist() for name, c in packed.items()}
        if kinds != _LEVELS | _USABLE or any(
            len({len(lists[name]) for name in layout}) != 1 for layout in (_LEVELS, _USABLE)
        ):
            raise InputError("packed results: a column is missing or misshapen")
        results = cls({}, dict(zip(lists["station"], lists["usable_cdb"], strict=True)))
        entries, *figures = (lists[name] for name in _LEVELS)
        for entry, level in zip(entries, map(Level, *figures), strict=True):
            results.levels.setdefault(entry, []).append(level)
        return results
