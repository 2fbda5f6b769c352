"""The tabulated field strengths of ITU-R P.1546-6: the project's own fit, or the ITU's tables."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Final

import numpy as np
from numpy.typing import NDArray

FREQUENCIES_MHZ: Final = np.array([100.0, 600.0, 2000.0])
PATHS: Final = ("land", "cold_sea", "warm_sea")
LAND, COLD_SEA, WARM_SEA = range(3)
TIMES_PCT: Final = np.array([1.0, 10.0, 50.0])
HEIGHTS_M: Final = np.array([10, 20, 37.5, 75, 150, 300, 600, 1200])
DISTANCES_KM: Final = np.r_[1:21, 25:101:5, 110:201:10, 225:1001:25].astype(np.float64)
SHAPE: Final = (3, 3, 3, 8, 78)

FIT_FILE: Final = Path(__file__).with_name("curves_fit.txt")

CURVE_AXES = (FREQUENCIES_MHZ.tolist(), PATHS, TIMES_PCT.tolist(), HEIGHTS_M.tolist())


@dataclass(frozen=True, eq=False)
class Curves:
    """One set of P.1546 propagation curves, with a name that identifies its values."""

    name: str
    """`builtin:<digest>` or `itu:<digest>`, the same on every machine."""
    field_dbuv_m: NDArray[np.float64]
    """For 1 kW e.r.p., read-only, indexed [frequency, path, time, height, distance].

    The axes are `FREQUENCIES_MHZ`, `PATHS`, `TIMES_PCT`, `HEIGHTS_M` and `DISTANCES_KM`.
    At 50 % of time both seas hold the same curves.
    """

    def __post_init__(self) -> None:
        self.field_dbuv_m.flags.writeable = False

    @staticmethod
    @cache
    def builtin() -> "Curves":
        """Return the built-in curves: the spline fit that `scripts/fit_curves.py` made."""
        lines = [line for line in FIT_FILE.read_text().splitlines() if not line.startswith("#")]
        field = np.empty(SHAPE)
        for line in lines:
            label, knots_km, coefficients = (part.split() for part in line.split("|"))
            curve = spline_basis(np.array(knots_km, float)) @ np.array(coefficients, float)
            # Rounding hides the last-digit differences between machines.
            field[curve_index(*label)] = curve.round(4)
        return Curves(f"builtin:{_digest(' '.join(lines).encode())}", field)

    @staticmethod
    def load(path: Path | str | None) -> "Curves":
        """Read the ITU's workbook or a CSV of its values. For None, return the built-in curves.

        The digest in the name covers the values in steps of 0.01 dB, so that the workbook's six
        decimals and the reference software's four give the same name.
        """
        if path is None:
            return Curves.builtin()
        from wavepact.formats.curves import read_curve_tables  # a higher layer

        field = read_curve_tables(path)
        steps = np.rint(field * 10_000).astype("<i8") // 100
        return Curves(f"itu:{_digest(steps.tobytes())}", field)


def spline_basis(inner_knots_km: NDArray[np.float64]) -> NDArray[np.float64]:
    """Evaluate cubic B-splines in lg d (Cox and de Boor), in a row for each tabulated distance."""
    knots = np.r_[[0.0] * 4, np.log10(inner_knots_km), [3.0] * 4]
    x = np.minimum(np.log10(DISTANCES_KM), 3 - 1e-12)[:, None]
    basis = ((knots[:-1] <= x) & (x < knots[1:])).astype(np.float64)
    for degree in (1, 2, 3):
        span = knots[degree:] - knots[:-degree]
        rise = (x - knots[:-degree]) / np.where(span > 0, span, 1)
        basis = rise[:, :-1] * basis[:, :-1] + (1 - rise[:, 1:]) * basis[:, 1:]
    return np.asarray(basis)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]


def curve_index(
    frequency_mhz: str, path: str, time_pct: str, height_m: str
) -> tuple[int, int | slice, int, int]:
    """Return a curve's index in `Curves.field_dbuv_m`, from the four parts of its label.

    The path `sea` selects both cold and warm sea. A value that is not tabulated raises
    `ValueError`.
    """
    return (
        CURVE_AXES[0].index(float(frequency_mhz)),
        slice(COLD_SEA, None) if path == "sea" else PATHS.index(path),
        CURVE_AXES[2].index(float(time_pct)),
        CURVE_AXES[3].index(float(height_m)),
    )
