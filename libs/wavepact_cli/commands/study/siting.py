"""The studies of siting: distances, antennas, site rules and aeronautical beacons."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact.analysis import models
from wavepact_cli.commands.study.options import WantedOptions
from wavepact_cli.commands.study.run import StudyRun


def distances(
    *,
    within_km: Annotated[float, typer.Option(help="How far to look.")] = 300,
    any_frequency: Annotated[
        bool, typer.Option("--any-frequency", help="Also pairs that cannot interfere.")
    ] = False,
    wanted: WantedOptions,
    job: StudyRun,
) -> None:
    """List the distances between stations, beside the least that they need."""
    job.run(
        models.DistancesRequest,
        within_km=within_km,
        any_frequency=any_frequency,
        wanted=wanted.fields(),
    )


def antenna(*, wanted: WantedOptions, job: StudyRun) -> None:
    """Show each station's power and effective height by azimuth."""
    job.run(models.AntennasRequest, wanted=wanted.fields())


def rules(
    *,
    area_km: Annotated[
        float, typer.Option(help="Stations this near each other serve one area.")
    ] = 0,
    wanted: WantedOptions,
    job: StudyRun,
) -> None:
    """List the breaches of the rules for one site or one service area."""
    job.run(models.BreachesRequest, area_km=area_km, wanted=wanted.fields())


def aeronautical(
    *,
    beacons: Annotated[
        Path, typer.Option(metavar="FILE", help="Test points: name, frequency_mhz, lat, lon, kind.")
    ],
    products: Annotated[
        bool, typer.Option("--products", help="List the third-order products.")
    ] = False,
    job: StudyRun,
) -> None:
    """Screen FM stations against ILS and VOR test points."""
    from wavepact.analysis.aeronautical import read_beacons

    table = models.Screening.product_rows if products else None
    job.run(models.ScreeningRequest, table, beacons=read_beacons(beacons))
