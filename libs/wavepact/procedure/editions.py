"""The editions of the rules. Everything in which they differ is stated here.

A conference keeps the edition that its convening entry names. The first release's programs refuse
any field that they do not know, so each edition lists what its forms, filings and basis may hold.
A released edition never changes: a new field, kind, column or setting goes into the next one.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Final

from pydantic import BaseModel

from wavepact.basis import Basis
from wavepact.errors import InputError, NewerFormat, Refusal
from wavepact.procedure import acts
from wavepact.stations.layout import FIRST_FIELDS, FIRST_PACKED_COLUMNS


@dataclass(frozen=True)
class Edition:
    """One edition of the rules, and what its conferences may store."""

    number: int
    fields: Mapping[str, Collection[str]]
    """For each kind of act and each part of one, by the name of its class, the fields it has."""
    added_settings: Collection[str] = ()
    """The settings that its bases may have beyond the first release's, as `section.name`."""

    def check_act(self, act: acts.Act) -> None:
        """Refuse an act that is of a kind, or uses a field, that this edition lacks."""
        if type(act).__name__ not in self.fields:
            raise self._lacks(f"forms of kind {act.kind}")
        for part, name in _fields_beyond(self, act):
            if not _is_default(part, name):
                raise self._lacks(f"field {name}")

    def check_basis(self, basis: Basis) -> None:
        """Refuse a basis that uses a setting which this edition lacks.

        The desk calls this, and `Conference` does not. So a program that holds a conference of
        edition 1 in memory on the default basis still works when that default gains a setting.
        """
        for name in basis.added_settings():
            if name not in self.added_settings:
                raise self._lacks(f"setting {name}")

    def check_filing(self, packed_columns: Collection[str]) -> None:
        """Refuse packed stations with a column beyond this edition, or without a required one."""
        for name in FIRST_PACKED_COLUMNS:
            if name not in packed_columns:
                raise InputError(f"packed stations: column {name} is missing or misshapen")
        for name in packed_columns:
            if name.partition(".")[0] not in self.fields["Station"]:
                raise self._lacks(f"column {name}")

    def _lacks(self, what: str) -> Refusal:
        return Refusal("not-in-edition", f"edition {self.number} of the rules has no {what}")


FIRST: Final = Edition(
    number=1,
    fields={
        "Station": FIRST_FIELDS,
        "Change": ("station", "replaces", "new"),
        "Acceptance": ("interferer", "victim", "nuisance_cdb"),
        "Convene": ("title", "basis", "ledger_key", "desk_key", "public", "simulated_time"),
        "HandOver": ("ledger_key", "desk_key"),
        "Admit": ("administration", "key"),
        "Protect": ("stations",),
        "OpenRound": ("round", "deadline", "final"),
        "CloseRound": ("round",),
        "Publish": ("round", "results"),
        "Adopt": (),
        "AdvanceClock": ("date",),
        "Circulate": ("notice", "asked"),
        "File": ("stations",),
        "Modify": ("changes", "remarks"),
        "Object": ("interferer", "victim", "reason"),
        "Lift": ("interferer", "victim"),
        "Propose": ("to", "changes", "acceptances", "versions", "counters", "remarks"),
        "Countersign": ("entry", "leaf"),
        "Refuse": ("entry", "reason"),
        "Retract": ("entry",),
        "AskListing": ("entry", "reason"),
        "AskInformation": ("entry", "question"),
        "AddKey": ("key",),
        "RevokeKey": ("key",),
    },
)
"""The rules of release 0.1.0, and of every conference whose convening entry names no edition."""

EDITIONS: Final = (FIRST,)
LATEST: Final = EDITIONS[-1]
"""The edition of new conferences."""


def numbered(number: int) -> Edition:
    """Return the edition with this number, or raise NewerFormat if this release predates it."""
    if number > LATEST.number:
        raise NewerFormat.of(f"the conference follows edition {number} of the rules", LATEST.number)
    return EDITIONS[number - 1]


def check_defaults_omitted(parsed: acts.Act) -> None:
    """Reject a form's text that spells out the default of a field which edition 1 lacks.

    The rules see only values, and would let it into a log that the first release must read.
    """
    for part, name in _fields_beyond(FIRST, parsed):
        if name in part.model_fields_set and _is_default(part, name):
            raise InputError(f"form: {name} is {getattr(part, name)!r}, its default; leave it out")


def _fields_beyond(edition: Edition, act: acts.Act) -> Iterator[tuple[BaseModel, str]]:
    """Yield each field of the act and of its parts that the edition does not list."""
    changes = getattr(act, "changes", ())
    stations = [change.new for change in changes if change.new]
    for parts in ([act], changes, stations, getattr(act, "acceptances", ())):
        if parts and (listed := edition.fields.get(type(parts[0]).__name__)) is not None:
            for name in sorted(type(parts[0]).model_fields.keys() - {"kind", *listed}):
                yield from ((part, name) for part in parts)


def _is_default(part: BaseModel, name: str) -> bool:
    return bool(getattr(part, name) == type(part).model_fields[name].default)
