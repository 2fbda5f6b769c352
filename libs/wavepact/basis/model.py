"""A whole technical basis: read from TOML, stored as canonical JSON, named by its digest."""

import hashlib
import tomllib
from collections.abc import Iterator
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import rfc8785
from pydantic import Field, ValidationError

from wavepact.basis import sections
from wavepact.errors import InputError, invalid, unreadable
from wavepact.stations import channels

_MAX_BYTES = 1_000_000


class Basis(sections.BasisSection):
    """The technical basis: every figure that the calculation and the rules depend on.

    Start from `Basis.default()`, and change settings with `override` or a TOML file and `load`.
    """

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
        """Read a stored basis. A setting that it predates takes the value of its release."""
        try:
            return Basis.model_validate_json(data)
        except ValidationError as error:
            raise unreadable("technical basis", error) from error

    def to_bytes(self) -> bytes:
        """Return the canonical JSON. A basis of an earlier release keeps its bytes."""
        return rfc8785.dumps(self.model_dump(mode="json", exclude_defaults=True))

    def added_settings(self) -> list[str]:
        """List the settings in use that the first release lacked, as `section.name`."""
        return list(_added_settings(self))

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


def _added_settings(value: object, path: str = "") -> Iterator[str]:
    if isinstance(value, sections.BasisSection):
        for name, field in type(value).model_fields.items():
            if field.is_required():
                yield from _added_settings(getattr(value, name), f"{path}{name}.")
            elif getattr(value, name) != field.default:
                yield f"{path}{name}"
    elif isinstance(value, dict | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _added_settings(item, path)


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
