"""Fit cubic B-splines in lg d to the P.1546 tables, and write the built-in curves.

python -m scripts.fit_curves Tabulated_field_strength_values_P1546.xls
"""

import sys
from itertools import product

import numpy as np
from numpy.typing import NDArray

from wavepact.propagation import curves

TOLERANCE_DB = 0.03
HEADER = """\
# Cubic B-splines in lg d, fitted by scripts/fit_curves.py to the curves of ITU-R P.1546-6.
# MHz, path, % of time, height in m | inner knots in km | coefficients in dB(uV/m)
"""


def solve(knots_km: list[float], field: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
    """The least-squares coefficients, as they will be written, and their largest error."""
    basis = curves.spline_basis(np.array(knots_km))
    coefficients = np.linalg.lstsq(basis, field)[0].round(2)
    return coefficients, float(np.abs(basis @ coefficients - field).max())


def fewest_knots(field: NDArray[np.float64]) -> list[float]:
    """Add the best knot until the fit holds, then drop each knot that it can do without."""
    knots_km: list[float] = []
    while solve(knots_km, field)[1] > TOLERANCE_DB:
        basis = np.linalg.qr(curves.spline_basis(np.array(knots_km))).Q
        # A new knot adds one truncated cubic to the space, so all candidates are scored at once.
        x = np.log10(curves.DISTANCES_KM)
        added = np.maximum(x[:, None] - x[1:-1], 0) ** 3
        added -= basis @ (basis.T @ added)
        gain = (field @ added) ** 2 / ((added**2).sum(axis=0) + 1e-18)
        gain[np.isin(curves.DISTANCES_KM[1:-1], knots_km)] = -1
        knots_km = sorted([*knots_km, curves.DISTANCES_KM[1 + gain.argmax()]])
    for knot_km in list(knots_km):
        fewer = [other for other in knots_km if other != knot_km]
        if solve(fewer, field)[1] <= TOLERANCE_DB:
            knots_km = fewer
    return knots_km


def main(source: str) -> None:
    tables = curves.Curves.load(source).field_dbuv_m
    lines, count = [], 0
    for f, p, t, h in product(*map(range, curves.SHAPE[:4])):
        path = curves.PATHS[p]
        if curves.TIMES_PCT[t] == 50 and p != curves.LAND:
            if p == curves.WARM_SEA:
                continue
            path = "sea"
        knots_km = fewest_knots(tables[f, p, t, h])
        coefficients = solve(knots_km, tables[f, p, t, h])[0]
        count += len(coefficients)
        label = (
            f"{curves.FREQUENCIES_MHZ[f]:g} {path} {curves.TIMES_PCT[t]:g} {curves.HEIGHTS_M[h]:g}"
        )
        numbers = (" ".join(f"{value:g}" for value in part) for part in (knots_km, coefficients))
        lines.append(" | ".join([label, *numbers]) + "\n")
    curves.FIT_FILE.write_text(HEADER + "".join(lines))
    error_db = np.abs(curves.Curves.builtin().field_dbuv_m - tables).max()
    print(f"{len(lines)} curves, {count} coefficients, largest error {error_db:.3f} dB")


if __name__ == "__main__":
    main(*sys.argv[1:])
