from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from wavepact.errors import InputError
from wavepact.formats import ReadOptions, write_atomically, write_rows
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile, CurvesFile
from wavepact_cli.station_files import StationFiles, load_stations, reads_stations

if TYPE_CHECKING:
    from wavepact.compatibility.full_analysis import Analysis


@reads_stations
def analyze(
    files: StationFiles,
    options: ReadOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    basis: BasisFile = None,
    curves: CurvesFile = None,
    as_json: output.Json = False,
) -> None:
    """Calculate who collides with whom, and each station's usable field.

    Writes collisions.csv, usable.csv and summary.json. Stations marked protected form the
    reference situation.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"--out is {out}, which is a file; name a folder")
    stations = load_stations(files, options)
    if idle := np.count_nonzero(stations.frequency_khz == 0):
        output.warn(f"stations left out for want of a frequency: {idle:,}; see `wavepact assign`")

    # Late, so that help and a faulty file do not wait for the compiler.
    from wavepact.compatibility import full_analysis
    from wavepact.compatibility.calculator import Calculator

    calculator = Calculator.load(basis, curves)
    result = full_analysis.analyze(calculator, stations)
    for name, table in (("collisions.csv", _collisions(result)), ("usable.csv", _usable(result))):
        write_rows(out / name, list(table), zip(*table.values(), strict=True))
    summary = _summary(result) | {
        "curves": calculator.curves.name,
        "basis": calculator.basis.digest,
    }
    write_atomically(out / "summary.json", f"{json.dumps(summary, indent=2)}\n".encode())
    output.print_fields(summary, as_json)


def _collisions(result: Analysis) -> dict[str, list[Any]]:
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


def _usable(result: Analysis) -> dict[str, list[Any]]:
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


def _summary(result: Analysis) -> dict[str, object]:
    usable = result.usable_dbuv_m[~np.isnan(result.usable_dbuv_m)]
    return {
        "stations": len(result.stations),
        "administrations": len(set(result.stations.administration)),
        "assumed_heights": int(result.stations.heff_assumed.sum()),
        "collisions": len(result.collisions),
        "interfering_stations": len(set(result.collisions.interferers)),
        "domestic_conflicts": int(result.domestic_conflicts.sum()),
        "mean_usable_field_dbuv_m": round(float(usable.mean()), 2) if len(usable) else None,
    }
