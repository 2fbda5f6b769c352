"""The tables and the summary of a full analysis, for `wavepact analyze` and for Python."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from wavepact.stations import StationTable

if TYPE_CHECKING:
    from wavepact.basis import Basis
    from wavepact.compatibility.full_analysis import Analysis


def collision_columns(result: Analysis) -> dict[str, list[Any]]:
    """Return the columns of collisions.csv, which has a row for each collision."""
    pairs, stations = result.collisions, result.stations
    interferers, victims = (
        np.array([stations.rows[station_id] for station_id in ids], np.int64)
        for ids in (pairs.interferers, pairs.victims)
    )
    return {
        "interferer": pairs.interferers,
        "victim": pairs.victims,
        "nuisance_dbuv_m": (pairs.nuisance_cdb / 100).tolist(),
        "rise_db": np.where(stations.protected[victims], pairs.rise_cdb / 100, np.nan).tolist(),
        "combined_rise_db": result.combined_rise_db[victims].round(2).tolist(),
        "heff_assumed": stations.heff_assumed[interferers].tolist(),
    }


def usable_columns(result: Analysis) -> dict[str, list[Any]]:
    """Return the columns of usable.csv, which has a row for each station."""
    ids = result.stations.ids
    caused, suffered = Counter(result.collisions.interferers), Counter(result.collisions.victims)
    return {
        "station": ids,
        "usable_field_dbuv_m": result.usable_dbuv_m.round(2).tolist(),
        "dominant_interferer": result.dominant,
        "dominant_nuisance_dbuv_m": result.dominant_dbuv_m.round(2).tolist(),
        "collisions_caused": [caused[station_id] for station_id in ids],
        "collisions_suffered": [suffered[station_id] for station_id in ids],
        "domestic_conflicts": result.domestic_conflicts.tolist(),
        "reference_field_dbuv_m": result.reference_dbuv_m.round(2).tolist(),
        "combined_rise_db": result.combined_rise_db.round(2).tolist(),
        "heff_assumed": result.stations.heff_assumed.tolist(),
    }


def summary_of(result: Analysis, basis: Basis) -> dict[str, Any]:
    """Return the contents of summary.json: the totals, and what they were calculated with."""
    usable = result.usable_dbuv_m[~np.isnan(result.usable_dbuv_m)]
    return {
        "stations": len(result.stations),
        "administrations": len(set(result.stations.administration)),
        "assumed_heights": int(result.stations.heff_assumed.sum()),
        "collisions": len(result.collisions),
        "interfering_stations": len(set(result.collisions.interferers)),
        "domestic_conflicts": int(result.domestic_conflicts.sum()),
        "mean_usable_field_dbuv_m": round(float(usable.mean()), 2) if len(usable) else None,
        "curves": basis.curves,
        "basis": basis.digest,
    }


def warning_of_unassigned(stations: StationTable) -> str | None:
    """Say how many stations an analysis leaves out because they have no frequency, if any."""
    if count := np.count_nonzero(stations.frequency_khz == 0):
        return f"stations left out for want of a frequency: {count:,}; see `wavepact assign`"
    return None
