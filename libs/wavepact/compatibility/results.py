"""The result types of the compatibility calculation. This module does not load numba."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Final, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact import columns
from wavepact.errors import InputError

NO_PATH_CDB: Final = -32_768
"""The level of a pair that is too far apart, or to which no protection ratio applies."""

SILENT_CDB: Final = -15_000
"""The optimiser's value for no field or no ratio. The sum of two fits in 16 bits."""
SPARE_LEVELS: Final = 4
"""The extra interferers that a survey lists beyond those that count, to replace any that leave."""

_SURVEY_KIND = "survey/1"


def to_cdb(level_db: ArrayLike) -> NDArray[np.int64]:
    """Round levels to hundredths of a dB, the unit of every test. -inf becomes `NO_PATH_CDB`."""
    return np.asarray(np.maximum(np.rint(np.multiply(level_db, 100)), NO_PATH_CDB), np.int64)


def ceil_to_cdb(level_db: ArrayLike) -> NDArray[np.int64]:
    """Round levels up to hundredths of a dB, within ±`SILENT_CDB`.

    The optimiser rounds this way, so that a plan which passes there also passes with exact levels.
    """
    level_cdb = np.ceil(np.multiply(level_db, 100) - 1e-6)
    return np.asarray(np.clip(level_cdb, SILENT_CDB, -SILENT_CDB), np.int64)


@dataclass(frozen=True, kw_only=True)
class PathBudget:
    """Every step from an interferer to its nuisance field. None marks one that does not apply."""

    interferer: str
    victim: str
    spacing_khz: int | None = None
    """The interferer's carrier minus the victim's."""
    distance_km: float
    azimuth_deg: float
    erp_dbw: float
    """The e.r.p. toward the victim, for which both fields are given."""
    heff_m: float
    heff_assumed: bool
    sea_share: float
    warm_sea: bool
    median_dbuv_m: float | None = None
    tropospheric_dbuv_m: float | None = None
    steady_ratio_db: float | None = None
    tropospheric_ratio_db: float | None = None
    governing: Literal["steady", "tropospheric"] | None = None
    nuisance_dbuv_m: float | None = None
    threshold_dbuv_m: float
    margin_db: float | None = None
    """The threshold minus the nuisance field: negative when it is exceeded."""


@dataclass(frozen=True)
class Explanation:
    """A path budget, with the verdict on whether the pair collides and the reason for it."""

    budget: PathBudget
    collides: bool
    reason: str
    """A clause that says why, or why not."""
    usable_dbuv_m: float | None
    """The victim's usable field, from all its interferers."""
    reference_dbuv_m: float | None
    """A protected victim's usable field in the reference situation."""
    rise_db: float | None
    """The rise over that reference by this interferer alone."""
    combined_rise_db: float | None
    """The rise over that reference by all stations together."""


class Level(NamedTuple):
    """One directed pair of `Levels`, with its nuisance field and rise in hundredths of a dB."""

    interferer: str
    victim: str
    nuisance_cdb: int
    rise_cdb: int


@dataclass(frozen=True, eq=False)
class Levels:
    """Directed pairs with their levels in hundredths of a dB, as columns.

    Iterating gives a `Level` for each pair.
    """

    interferers: list[str]
    victims: list[str]
    nuisance_cdb: NDArray[np.int64]
    rise_cdb: NDArray[np.int64]
    """The rise of a protected victim's usable field by this interferer alone; 0 if unprotected."""

    def __len__(self) -> int:
        return len(self.victims)

    def __iter__(self) -> Iterator[Level]:
        levels = self.nuisance_cdb.tolist(), self.rise_cdb.tolist()
        return map(Level, self.interferers, self.victims, *levels)


class Interferer(NamedTuple):
    """An interfering station's id, and its nuisance field at the victim."""

    station: str
    nuisance_dbuv_m: float


@dataclass(frozen=True, eq=False)
class UsableFields:
    """The usable fields of some stations, named by id so that any process can use them.

    Packed, a victim takes about 230 bytes: 4,000 of them fit in a megabyte.
    """

    victims: list[str]
    usable_dbuv_m: NDArray[np.float64]
    """Each victim's usable field; NaN for a station without a frequency."""
    cutoff_dbuv_m: NDArray[np.float64]
    """The weakest nuisance field that counted, or -inf if there was room for more."""
    strongest_dbuv_m: NDArray[np.float64]
    """Each victim's strongest nuisance fields in falling order, for `IncrementalUsableFields`.

    In the result of an incremental update the rows are empty.
    """

    def to_bytes(self) -> bytes:
        """Pack the fields, to send them to another process."""
        return columns.pack(
            _SURVEY_KIND, vars(self) | {"strongest_dbuv_m": self.strongest_dbuv_m.ravel()}
        )

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Unpack the result of `to_bytes`. Raise `InputError` if the data is malformed."""
        packed = columns.unpack(_SURVEY_KIND, data)
        kinds = {name: getattr(column, "dtype", str) for name, column in packed.items()}
        if kinds == {field.name: np.float64 for field in fields(cls)} | {"victims": str}:
            strongest, size = packed.pop("strongest_dbuv_m"), len(packed["victims"])
            width = len(strongest) // max(size, 1)
            if set(map(len, packed.values())) == {size} and size * width == len(strongest):
                return cls(**packed, strongest_dbuv_m=strongest.reshape(size, width))
        raise InputError("packed survey: a column is missing or misshapen")


@dataclass(frozen=True, eq=False)
class SpectrumPairs:
    """One entry for each carrier and each neighbour that interferes either way on that carrier."""

    carrier: NDArray[np.int64]
    """Positions in `Spectrum.carriers_khz`, rising."""
    neighbour: NDArray[np.int64]
    """Positions in `Spectrum.neighbours`."""
    suffered_dbuv_m: NDArray[np.float64]
    caused_dbuv_m: NDArray[np.float64]
    foreign: NDArray[np.bool_]
    suffers_collision: NDArray[np.bool_]
    causes_collision: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The results of a station on each carrier of its raster, as if it were unprotected.

    A missing level is -inf.
    """

    carriers_khz: NDArray[np.int64]
    usable_dbuv_m: NDArray[np.float64]
    dominant: list[str | None]
    """The id of the strongest interferer, or None if there is none."""
    suffered_dbuv_m: NDArray[np.float64]
    """The strongest interferer's nuisance field."""
    caused_dbuv_m: NDArray[np.float64]
    """The greatest nuisance field at any other station, domestic ones included."""
    collisions_caused: NDArray[np.int64]
    collisions_suffered: NDArray[np.int64]
    neighbours: list[str]
    pairs: SpectrumPairs


SiteRule: TypeAlias = Literal[
    "antenna_spacing",
    "site_spacing",
    "intermediate_frequency",
    "intermodulation",
    "harmonic",
    "oscillator",
    "television_taboo",
    "deep_attenuation",
    "crowded_site",
]


@dataclass(frozen=True, slots=True)
class Breach:
    """A broken site rule, with the stations that break it and a sentence that says how."""

    rule: SiteRule
    stations: tuple[str, ...]
    sentence: str
