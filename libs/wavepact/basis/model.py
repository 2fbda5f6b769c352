"""A whole technical basis: read from TOML, stored as canonical JSON, named by its digest."""

import hashlib
import tomllib
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import rfc8785
from pydantic import Field, ValidationError

from wavepact.basis import sections
from wavepact.errors import InputError, invalid
from wavepact.stations import channels

_MAX_BYTES = 1_000_000


class Basis(sections.BasisSection):
    curves: str = Field(min_length=1, max_length=200)
    """The name of the propagation curves, which holds their digest."""
    propagation: sections.PropagationSettings
    sea: sections.SeaSettings
    usable: sections.UsableFieldSettings
    fm: sections.FmSettings
    television: sections.TelevisionSettings
    site: sections.SiteRuleSettings
    aeronautical: sections.AeronauticalSettings
    reception: sections.ReceptionSettings
    terrain: sections.TerrainSettings
    procedure: sections.ProcedureSettings
    article4: sections.Article4Settings

    @staticmethod
    @cache
    def default() -> "Basis":
        text = (resources.files("wavepact.basis") / "default.toml").read_text(encoding="utf-8")
        return Basis.model_validate(tomllib.loads(text))

    @staticmethod
    def load(path: Path | str) -> "Basis":
        """The default basis, with the settings that this TOML file names."""
        with Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise InputError(f"{path}: a technical basis may have at most {_MAX_BYTES:,} bytes")
        try:
            settings = tomllib.loads(data.decode("utf-8-sig"))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: a technical basis is TOML in UTF-8: {error}") from error
        return Basis.default().override(settings, place=str(path))

    @staticmethod
    def from_bytes(data: bytes) -> "Basis":
        """What `to_bytes` gave. Nothing is filled in, so later defaults cannot change a record."""
        try:
            return Basis.model_validate_json(data)
        except ValidationError as error:
            raise invalid("technical basis", error) from error

    def to_bytes(self) -> bytes:
        return rfc8785.dumps(self.model_dump(mode="json"))

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.to_bytes()).hexdigest()

    def override(self, settings: dict[str, Any], place: str = "technical basis") -> "Basis":
        """A validated copy with some settings changed: `{"usable": {"probability": 0.5}}`."""
        try:
            return Basis.model_validate(_merged(self.model_dump(), settings))
        except ValidationError as error:
            raise invalid(place, error) from error

    def with_curves(self, name: str) -> "Basis":
        return self.override({"curves": name})

    def minimum_field_dbuv_m(self, system: str, frequency_khz: int | None) -> float:
        if system in channels.TELEVISION_SYSTEMS:
            return self.television.minimum_dbuv_m[channels.band_of(system, frequency_khz)]
        fm = self.fm
        minima = fm.stereo_minimum_dbuv_m if is_stereo(system) else fm.mono_minimum_dbuv_m
        return minima[fm.environment]

    def threshold_dbuv_m(self, system: str, frequency_khz: int | None) -> float:
        """A foreign nuisance field above this collides with an unprotected station."""
        if system in channels.FM_SYSTEMS:
            return self.fm.threshold_dbuv_m
        above_db = self.television.threshold_above_minimum_db
        return self.minimum_field_dbuv_m(system, frequency_khz) + above_db

    def receiving_antenna(
        self, system: str, frequency_khz: int | None
    ) -> sections.ReceivingAntenna:
        if system in channels.TELEVISION_SYSTEMS:
            return self.reception.antennas[channels.band_of(system, frequency_khz)]
        return self.reception.antennas["stereo" if is_stereo(system) else "mono"]


def is_stereo(system: str) -> bool:
    return system in ("3", "4", "5")


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
