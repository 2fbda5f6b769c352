"""The least power that still serves given test points."""

from collections.abc import Mapping, Sequence

import numpy as np

from wavepact._arrays import Bools
from wavepact.compatibility.calculator import Calculator
from wavepact.stations import StationTable

_ROUNDS = 20
_LEAST_DBW = -40


def least_power(
    calculator: Calculator,
    stations: StationTable,
    test_points: Mapping[str, Sequence[tuple[float, float]]],
    fixed: Bools,
) -> StationTable:
    """Lower each e.r.p., in steps of 0.1 dB, until the field at some point is just usable there.

    Each cut lowers the usable fields of the others, so this repeats. No power is ever raised.
    """
    records, cuts_db = calculator.transmitters(stations), np.zeros(len(stations))
    paths = {}
    for station_id, points in test_points.items():
        row = stations.rows[station_id]
        if points and stations.frequency_khz[row] and not fixed[row]:
            lat, lon = np.array(points).T[..., None]
            wanted = records["signal"][row : row + 1]
            steady_db = calculator.ratios(wanted, records["signal"]).steady_db
            rivals = np.setdiff1d(np.flatnonzero(np.isfinite(steady_db)), [row])
            ratios = calculator.ratios(wanted, records["signal"][rivals])
            nuisance = calculator.fields(records, rivals, lat, lon).nuisance_dbuv_m(ratios)
            own = calculator.fields(records, row, lat, lon).median_dbuv_m[:, 0]
            paths[row] = wanted, own, rivals, nuisance

    radiated_dbw = np.array([stations.erp_dbw, stations.erp_h_dbw, stations.erp_v_dbw])
    room_db = np.nanmin(radiated_dbw, axis=0) - _LEAST_DBW
    for _ in range(_ROUNDS):
        before_db = cuts_db.copy()
        for row, (wanted, own, rivals, nuisance) in paths.items():
            spare_db = (own - calculator.usable_dbuv_m(wanted, nuisance - cuts_db[rivals])).min()
            cuts_db[row] = np.floor(10 * np.clip(spare_db, 0, room_db[row])) / 10
        if np.array_equal(before_db, cuts_db):
            break
    total, h, v = np.where(cuts_db > 0, (radiated_dbw - cuts_db).round(6), radiated_dbw)
    return stations.with_columns(erp_dbw=total, erp_h_dbw=h, erp_v_dbw=v)
