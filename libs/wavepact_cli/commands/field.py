"""`wavepact field`: field strengths by ITU-R P.1546-6."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from wavepact.errors import InputError
from wavepact.formats import write_rows
from wavepact.formats.propagation_cases import PropagationCases, read_cases, read_profile
from wavepact.propagation.curves import Curves
from wavepact.propagation.p1546 import CLUTTER_M, Paths, Prediction, Profile, predict
from wavepact_cli import output
from wavepact_cli.basis_options import CurvesFile

_RESULTS = {"e_dbuvm": "field_dbuv_m", "lb_db": "basic_loss_db"}
_STEPS = {step.name: step.name for step in fields(Prediction) if step.name not in _RESULTS.values()}


def _option(description: str, *names: str) -> Any:
    return typer.Option(*names, help=description, show_default=False)


def field(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(help="Tables of cases, or profiles in the ITU's databank layout."),
    ] = None,
    out: Annotated[Path | None, _option("The table to write: csv, tsv, xlsx or json.")] = None,
    curves: CurvesFile = None,
    steps: Annotated[bool, _option("Add the intermediate values.", "--steps")] = False,
    profile: Annotated[
        Path | None, _option("The ground of one path: distance_km, altitude_m, surface.")
    ] = None,
    frequency_mhz: Annotated[float | None, _option("30 to 4000.")] = None,
    land_km: Annotated[
        float | None, _option("The length over land.", "--land-km", "--distance-km")
    ] = None,
    cold_sea_km: Annotated[float | None, _option("The length over cold sea.")] = None,
    warm_sea_km: Annotated[float | None, _option("The length over warm sea.")] = None,
    heff_m: Annotated[float | None, _option("The effective height.")] = None,
    erp_kw: Annotated[float | None, _option("The radiated power; 1 unless given.")] = None,
    time_pct: Annotated[float | None, _option("1 to 50; 50 unless given.")] = None,
    locations_pct: Annotated[float | None, _option("1 to 99; 50 unless given.")] = None,
    area_width_m: Annotated[
        float | None, _option("With a profile, the square over which locations vary.")
    ] = None,
    antenna_height_m: Annotated[float | None, _option("Over the transmitter's ground.")] = None,
    receiver_height_m: Annotated[float | None, _option("Over its ground; 10 unless given.")] = None,
    environment: Annotated[
        str | None, _option(f"Of the receiver: {', '.join(CLUTTER_M)}; rural unless given.")
    ] = None,
    receiver_clutter_m: Annotated[float | None, _option("The clutter's height there.")] = None,
    transmitter_clutter_m: Annotated[float | None, _option("Around the transmitter.")] = None,
    clearance_deg: Annotated[float | None, _option("The receiver's clearance angle.")] = None,
    encoding: Annotated[str | None, _option("The files' code page, such as cp1250.")] = None,
    as_json: output.Json = False,
) -> None:
    """Predict field strengths by ITU-R P.1546-6, for files of cases or one path given by options.

    e_dbuvm is the field in dB(µV/m), and lb_db the basic transmission loss.
    """
    options = {item.name: context.params.get(item.name) for item in fields(Paths)}
    given = {name: value for name, value in options.items() if value is not None}
    if files and (given or profile):
        raise InputError("give either files of cases or the options of one path, not both")
    if files:
        batches = [read_cases(file, encoding) for file in files]
    else:
        batches = [_one_path(given, read_profile(profile, encoding) if profile else None)]
    tables, shown = Curves.load(curves), _RESULTS | (_STEPS if steps else {})
    rows: list[tuple[object, ...]] = []
    for cases in batches:
        for warning in cases.warnings:
            output.warn(warning)
        prediction = predict(cases.paths, tables)
        rows += zip(cases.ids, *(_cells(prediction, name) for name in shown.values()), strict=True)

    columns = ["id", *shown]
    if out:
        write_rows(out, columns, rows)
        output.print_fields({"file": str(out), "cases": len(rows), "curves": tables.name}, as_json)
    elif files:
        output.print_rows([dict(zip(columns, row, strict=True)) for row in rows], as_json)
    else:
        output.print_fields(dict(zip(shown, rows[0][1:], strict=True)), as_json)


def _one_path(given: dict[str, Any], profile: Profile | None) -> PropagationCases:
    needed = ["frequency_mhz", "antenna_height_m" if profile else "heff_m"]
    if missing := [f"--{name.replace('_', '-')}" for name in needed if name not in given]:
        raise InputError(f"give a file of cases, or for one path {' and '.join(missing)}")
    lengths = {"land_km", "cold_sea_km", "warm_sea_km"} & set(given)
    if bool(lengths) == bool(profile):
        raise InputError("give either --profile, or --land-km, --cold-sea-km or --warm-sea-km")
    if profile:
        from_ground = profile.inputs(
            antenna_height_m=given["antenna_height_m"],
            receiver_height_m=given.get("receiver_height_m", Paths.receiver_height_m),
        )
        if "heff_m" in given:
            from_ground["hb_m"] = given["heff_m"]
        given = from_ground | given
    return PropagationCases(["1"], Paths(**given), [])


def _cells(prediction: Prediction, name: str) -> list[float | None]:
    values = np.ravel(getattr(prediction, name)).round(6) + 0.0  # the sum turns -0.0 into 0.0
    return list(np.where(np.isnan(values), np.array(None), values).tolist())
