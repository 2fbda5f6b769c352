"""The inputs of P.1546-6, and the range in which each is accepted."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import nan
from types import SimpleNamespace
from typing import Any, Final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wavepact.errors import InputError

CLUTTER_M: Final = {
    "rural": 10.0,
    "suburban": 10.0,
    "urban": 15.0,
    "dense_urban": 20.0,
    "sea": 10.0,
}
"""The receiver's environments, each with its usual clutter height."""
MAX_DISTANCE_KM: Final = 1_000

_HEIGHT, _ALTITUDE, _ANGLE = (-9_000, 9_000, "m"), (-500, 9_000, "m"), (-90, 90, "degrees")
_REQUIRED = {
    "frequency_mhz": (30, 4_000, "MHz"),
    "time_pct": (1, 50, "%"),
    "locations_pct": (1, 99, "%"),
    "erp_kw": (1e-9, 100_000, "kW"),
    "heff_m": _HEIGHT,
    "receiver_height_m": (1, 3_000, "m"),
}
_OPTIONAL = {
    "area_width_m": (1, 100_000, "m"),
    "antenna_height_m": (0, 9_000, "m"),
    "hb_m": _HEIGHT,
    "receiver_clutter_m": (0, 1_000, "m"),
    "transmitter_clutter_m": (0, 1_000, "m"),
    "clearance_deg": _ANGLE,
    "transmitter_horizon_deg": _ANGLE,
    "receiver_horizon_deg": _ANGLE,
    "transmitter_altitude_m": _ALTITUDE,
    "receiver_altitude_m": _ALTITUDE,
}
_BOTH_OR_NEITHER = {
    ("transmitter_horizon_deg", "receiver_horizon_deg"): "horizon angle",
    ("transmitter_altitude_m", "receiver_altitude_m"): "ground altitude",
}
_KINDS: dict[str, type] = {"environment": np.str_, "terrain_known": np.bool_}


@dataclass(frozen=True, kw_only=True, eq=False)
class Paths:
    """The inputs of a prediction, for one path or many, as numbers or arrays that broadcast.

    NaN means "not given": a step that needs such an input is skipped.
    """

    frequency_mhz: ArrayLike
    heff_m: ArrayLike
    """The antenna's height over the mean ground 3 to 15 km toward the receiver."""
    land_km: ArrayLike = 0.0
    cold_sea_km: ArrayLike = 0.0
    warm_sea_km: ArrayLike = 0.0
    """With any warm sea, the cold sea counts as warm too."""
    time_pct: ArrayLike = 50.0
    locations_pct: ArrayLike = 50.0
    erp_kw: ArrayLike = 1.0
    antenna_height_m: ArrayLike = nan
    """The transmitting antenna's height above the ground (ha)."""
    terrain_known: ArrayLike = False
    hb_m: ArrayLike = nan
    """The antenna's height over the mean ground of the last 80 % of a path shorter than 15 km."""
    area_width_m: ArrayLike = nan
    """The side of the square over which locations vary (wa), where the terrain is known."""
    receiver_height_m: ArrayLike = 10.0
    environment: ArrayLike = "rural"
    """The receiver's surroundings: a key of `CLUTTER_M`."""
    receiver_clutter_m: ArrayLike = nan
    """The clutter height at the receiver (R2). By default that of the environment."""
    transmitter_clutter_m: ArrayLike = nan
    clearance_deg: ArrayLike = nan
    """The receiver's terrain clearance angle."""
    transmitter_horizon_deg: ArrayLike = nan
    receiver_horizon_deg: ArrayLike = nan
    """The clearance angles at both ends, which give the floor set by tropospheric scatter."""
    transmitter_altitude_m: ArrayLike = nan
    receiver_altitude_m: ArrayLike = nan

    def arrays(self) -> SimpleNamespace:
        """Return the inputs as arrays of one shape, with the total length as `distance_km`."""
        try:
            values: list[NDArray[Any]] = [
                np.asarray(value, _KINDS.get(name, np.float64))
                for name, value in vars(self).items()
            ]
            p = SimpleNamespace(**dict(zip(vars(self), np.broadcast_arrays(*values), strict=True)))
        except ValueError as error:
            raise InputError(f"paths take numbers, or arrays that broadcast: {error}") from error
        p.distance_km = p.land_km + p.cold_sea_km + p.warm_sea_km
        return p


def out_of_range(p: SimpleNamespace) -> Iterator[tuple[str, NDArray[Any], str]]:
    """Check the result of `Paths.arrays` against each rule on the inputs.

    For each rule, yield the input's name, a mask of the paths that break it, and a clause that says
    what is accepted.
    """
    for name, (low, high, unit) in (_REQUIRED | _OPTIONAL).items():
        values = getattr(p, name)
        outside = (values < low) | (values > high) | (np.isnan(values) & (name in _REQUIRED))
        yield name, outside, f"accepted is {low:g} to {high:g} {unit}"
    for name in ("land_km", "cold_sea_km", "warm_sea_km"):
        yield name, getattr(p, name) < 0, "a length may not be negative"
    # Lengths that add up to the limit in decimals may pass it in binary.
    in_reach = (p.distance_km > 0) & (p.distance_km <= MAX_DISTANCE_KM + 1e-9)
    yield "distance_km", ~in_reach, f"accepted is above 0 and up to {MAX_DISTANCE_KM} km in all"
    yield (
        "environment",
        ~np.isin(p.environment, list(CLUTTER_M)),
        f"accepted are {', '.join(CLUTTER_M)}",
    )
    yield (
        "receiver_height_m",
        (p.environment == "sea") & (p.receiver_height_m >= 1) & (p.receiver_height_m < 3),
        "accepted at sea is 3 m or more",
    )
    yield (
        "antenna_height_m",
        in_reach & (p.distance_km < 1) & np.isnan(p.antenna_height_m),
        "a path shorter than 1 km needs it",
    )
    varies = p.terrain_known & (p.locations_pct != 50) & (p.environment != "sea")
    yield (
        "area_width_m",
        varies & np.isnan(p.area_width_m),
        "known terrain needs it for other than 50 % of locations",
    )
    for pair, what in _BOTH_OR_NEITHER.items():
        for name, other in (pair, pair[::-1]):
            alone = np.isnan(getattr(p, name)) & ~np.isnan(getattr(p, other))
            yield name, alone, f"give the {what} at both ends or at neither"
