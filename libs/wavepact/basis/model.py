"""`Basis`: a whole technical basis, read from TOML and stored as canonical JSON."""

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
    """How field strengths are read from the curves."""
    sea: sections.SeaSettings
    """How the share of sea along a path is found."""
    usable: sections.UsableFieldSettings
    """How nuisance fields combine into a usable field."""
    fm: sections.FmSettings
    """The minimum fields, collision threshold and protection ratios of FM."""
    television: sections.TelevisionSettings
    """The minimum fields, collision threshold and protection ratios of television."""
    site: sections.SiteRuleSettings
    """The rules for stations that share a site or serve one area."""
    aeronautical: sections.AeronauticalSettings
    """The distances that FM stations keep from ILS and VOR test points."""
    reception: sections.ReceptionSettings
    """Receiving antennas, and the spread of fields with location and time."""
    terrain: sections.TerrainSettings
    """How effective heights and terrain roughness are found and used."""
    procedure: sections.ProcedureSettings
    """The tolerances of the conference's rules."""
    article4: sections.Article4Settings
    """The periods and limits for changes after the Plan's adoption."""

    @staticmethod
    @cache
    def default() -> "Basis":
        """Return the built-in basis. `default.toml` lists its settings with their sources."""
        text = (resources.files("wavepact.basis") / "default.toml").read_text(encoding="utf-8")
        return Basis.model_validate(tomllib.loads(text))

    @staticmethod
    def load(path: Path | str) -> "Basis":
        """Read a TOML file of settings, and return the default basis changed by them.

        Args:
            path: A file that names only the settings that differ. A list replaces the whole list.

        Raises:
            InputError: The file is too large or is not TOML, or a setting is not accepted.
            OSError: The file cannot be read.
        """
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
        """Read a basis that `to_bytes` wrote.

        A setting that is newer than the stored basis takes the value that gives the same results as
        before.
        """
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
        """The SHA-256 of `to_bytes`, in hexadecimal, by which a conference names its basis."""
        return hashlib.sha256(self.to_bytes()).hexdigest()

    def override(self, settings: dict[str, Any], place: str = "technical basis") -> "Basis":
        """Return a copy with some settings changed.

        Args:
            settings: New values by section, such as `{"usable": {"probability": 0.5}}`.
            place: What an error message calls the source of the settings.

        Raises:
            InputError: A setting is unknown, or its value is not accepted.
        """
        try:
            return Basis.model_validate(_merged(self.model_dump(), settings))
        except ValidationError as error:
            raise invalid(place, error) from error

    def with_curves(self, name: str) -> "Basis":
        """Return a copy that names other propagation curves."""
        return self.override({"curves": name})

    def minimum_field_dbuv_m(self, system: str, frequency_khz: int | None) -> float:
        """Return the field that a station needs to be received when nothing interferes."""
        if system in channels.TELEVISION_SYSTEMS:
            return self.television.minimum_dbuv_m[channels.band_of(system, frequency_khz)]
        fm = self.fm
        minima = fm.stereo_minimum_dbuv_m if is_stereo(system) else fm.mono_minimum_dbuv_m
        return minima[fm.environment]

    def threshold_dbuv_m(self, system: str, frequency_khz: int | None) -> float:
        """Return the nuisance field above which an unprotected station suffers a collision."""
        if system in channels.FM_SYSTEMS:
            return self.fm.threshold_dbuv_m
        above_db = self.television.threshold_above_minimum_db
        return self.minimum_field_dbuv_m(system, frequency_khz) + above_db

    def receiving_antenna(
        self, system: str, frequency_khz: int | None
    ) -> sections.ReceivingAntenna:
        """Return the antenna with which a station of this system and band is received."""
        if system in channels.TELEVISION_SYSTEMS:
            return self.reception.antennas[channels.band_of(system, frequency_khz)]
        return self.reception.antennas["stereo" if is_stereo(system) else "mono"]


def is_stereo(system: str) -> bool:
    """Tell whether a system is one of stereophonic FM."""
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
    """Return `old` with the values of `new`. Tables merge by key, and all else is replaced."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return new
