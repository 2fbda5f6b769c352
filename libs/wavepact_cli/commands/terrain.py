"""`wavepact terrain`: effective heights, roughness and profiles from elevation data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from numpy.typing import NDArray

from wavepact.basis import Basis
from wavepact.errors import InputError, shorten
from wavepact.formats import write_rows
from wavepact.terrain import Terrain, roughness_attenuation_db
from wavepact.terrain.model import AZIMUTHS
from wavepact_cli import output
from wavepact_cli.basis_options import BasisFile

app = typer.Typer(help="What SRTM tiles or GeoTIFF files say about a site or a path.")

Files = Annotated[
    list[Path], typer.Argument(help="SRTM tiles, GeoTIFF files, or folders that hold them.")
]
At = Annotated[str, typer.Option(metavar="LAT,LON", help="The site, in degrees north and east.")]
Azimuths = Annotated[int, typer.Option(help="How many directions, clockwise from north.")]
Out = Annotated[Path | None, typer.Option(help="The table to write: csv, tsv, xlsx or json.")]


@app.command()
def heights(
    files: Files,
    at: At,
    antenna_height_m: Annotated[float, typer.Option(help="Over the ground at the site.")],
    site_altitude_m: Annotated[
        float | None, typer.Option(help="The surveyed altitude, in place of the terrain model's.")
    ] = None,
    azimuths: Azimuths = AZIMUTHS,
    basis: BasisFile = None,
    out: Out = None,
    as_json: output.Json = False,
) -> None:
    """Calculate the effective heights and clearance angles around an antenna."""
    terrain, antenna = _open(files, basis), (*_position("--at", at), antenna_height_m)
    heff_m, clearance_deg = (
        measure(*antenna, site_altitude_m=site_altitude_m, azimuths=azimuths)
        for measure in (terrain.effective_heights_m, terrain.clearance_angles_deg)
    )
    columns = {"heff_m": heff_m.round(1), "clearance_deg": clearance_deg.round(2)}
    _show(_azimuths(azimuths) | columns, out, as_json)


@app.command()
def roughness(
    files: Files,
    at: At,
    frequency_mhz: Annotated[
        float, typer.Option(min=30, max=4_000, help="For the attenuation.")
    ] = 100,
    distance_km: Annotated[float, typer.Option(min=0, max=1_000, help="For the attenuation.")] = 50,
    azimuths: Azimuths = AZIMUTHS,
    basis: BasisFile = None,
    out: Out = None,
    as_json: output.Json = False,
) -> None:
    """Calculate the terrain irregularity Δh around a site, and the attenuation that it causes."""
    terrain = _open(files, basis)
    delta_h_m = terrain.delta_h_m(*_position("--at", at), azimuths=azimuths)
    attenuation_db = roughness_attenuation_db(
        terrain.settings, delta_h_m=delta_h_m, distance_km=distance_km, frequency_mhz=frequency_mhz
    )
    columns = {"delta_h_m": delta_h_m.round(1), "attenuation_db": attenuation_db.round(2)}
    _show(_azimuths(azimuths) | columns, out, as_json)


@app.command()
def profile(
    files: Files,
    start: Annotated[str, typer.Option("--from", metavar="LAT,LON", help="The transmitter.")],
    end: Annotated[str, typer.Option("--to", metavar="LAT,LON", help="The receiver.")],
    basis: BasisFile = None,
    out: Out = None,
    as_json: output.Json = False,
) -> None:
    """List the ground's altitude along a path, as `wavepact field --profile` reads it."""
    ground = _open(files, basis).profile(_position("--from", start), _position("--to", end))
    columns = {
        "distance_km": ground.distance_km.round(4),
        "altitude_m": ground.altitude_m.round(2),
        "surface": ground.surface,
    }
    _show(columns, out, as_json)


def _open(files: list[Path], basis: Path | None) -> Terrain:
    return Terrain.open(files, Basis.load(basis) if basis else None)


def _position(option: str, text: str) -> tuple[float, float]:
    try:
        lat_deg, lon_deg = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"{option} is {shorten(text)}; a position looks like 50.86,16.71"
        ) from None
    return lat_deg, lon_deg


def _azimuths(count: int) -> dict[str, NDArray[Any]]:
    return {"azimuth_deg": np.linspace(0, 360, count, endpoint=False).round(3)}


def _show(columns: Mapping[str, NDArray[Any]], out: Path | None, as_json: bool) -> None:
    rows = list(zip(*(values.tolist() for values in columns.values()), strict=True))
    if out:
        write_rows(out, list(columns), rows)
        output.print_fields({"file": str(out), "rows": len(rows)}, as_json)
    else:
        output.print_rows([dict(zip(columns, row, strict=True)) for row in rows], as_json)
