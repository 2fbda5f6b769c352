"""The conversion of the workbench's fields into a new version of a station."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, Json

from wavepact.errors import InputError
from wavepact.procedure.acts import Change, Digest
from wavepact.stations import Station
from wavepact.stations.edits import edited, with_sector
from wavepact_portal.inputs import FormFields, parsed


class Edit(FormFields):
    """The workbench's fields for one station. A field left blank changes nothing."""

    replaces: Digest | None = None
    """The digest of the version that the page showed."""
    start: Json[dict[str, Any]] | None = None
    """Fields of the station that a remedy or a proposal has changed already."""
    frequency_mhz: float | None = Field(default=None, gt=0, le=1_000)
    channel: int | None = None
    offset_twelfths: int | None = None
    erp_dbw: float | None = None
    polarisation: Literal["H", "V", "M"] | None = None
    sector_from_deg: float = Field(default=0, ge=0, le=360)
    sector_to_deg: float = Field(default=360, ge=0, le=360)
    sector_db: float = Field(default=0, ge=0, le=60)
    """The sector's attenuation, on top of the antenna's own."""

    @classmethod
    def of(cls, side: str, fields: Mapping[str, str]) -> Self:
        """Read the fields named `<side>.<field>`, where `side` is "interferer" or "victim"."""
        prefix = f"{side}."
        own = {n.removeprefix(prefix): value for n, value in fields.items() if n.startswith(prefix)}
        return parsed(cls, own, f"the {side}")

    def starting_from(self, present: Station) -> Station:
        """Return the station that the editor starts from: `present` with the fields of `start`."""
        start = parsed(Station, dict(present) | (self.start or {}), f"station {present.id}")
        if start.id != present.id or not start.frequency_khz:
            raise InputError(f"{present.id} keeps its id, and needs a frequency")
        return start

    def change(self, present: Station) -> Change | None:
        """Return the change that this edit makes to a station, or None if it makes none.

        Raises InputError if the station has changed since the page was opened.
        """
        if self.replaces not in (None, present.digest):
            raise InputError(f"{present.id} has changed since this page was opened; reload it")
        new = self._applied(self.starting_from(present))
        return None if new.digest == present.digest else Change.replace(present, new)

    def _applied(self, station: Station) -> Station:
        typed = {"frequency_mhz", "channel", "offset_twelfths", "erp_dbw", "polarisation"}
        station = edited(station, **self.model_dump(include=typed, exclude_none=True))
        if not self.sector_db:
            return station
        return with_sector(
            station, self.sector_db, from_deg=self.sector_from_deg, to_deg=self.sector_to_deg
        )


def difference(old: Station, new: Station) -> str:
    """Return the fields in which `new` differs, as JSON for `Edit.start`, or "" if none does."""
    changed = {name for name, value in new if value != getattr(old, name)}
    return new.model_dump_json(include=changed) if changed else ""
