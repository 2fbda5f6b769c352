"""The studies of reception: at a point, by range, over an area, along a route, after a change."""

from pathlib import Path
from typing import Annotated

import typer

from wavepact.analysis import models
from wavepact.formats.points import read_points
from wavepact_cli.commands.study.options import (
    BOX,
    POINT,
    Fields,
    ReceiverOptions,
    Texts,
    WantedOptions,
    box_fields,
    point_fields,
    symbol,
    symbols,
)
from wavepact_cli.commands.study.run import StudyRun
from wavepact_cli.station_files import load_stations

Azimuths = Annotated[int, typer.Option(help="12, 36 or 72.")]
Quick = Annotated[
    bool, typer.Option("--quick", help="Hold the nuisance fields at their values at the site.")
]
PointsFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Points from a table with lat and lon.")
]


def point(
    *,
    at: Annotated[str, typer.Option(metavar=POINT, help="In degrees north and east.")],
    interferers: Annotated[
        bool, typer.Option("--interferers", help="List each interferer's share.")
    ] = False,
    own_spreads: Annotated[
        bool, typer.Option("--own-spreads", help="Give each signal its own spread and fading.")
    ] = False,
    wanted: WantedOptions,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Assess the reception of every station at one point."""
    job.run(
        models.ReceptionRequest,
        models.Reception.interferer_rows if interferers else None,
        point=point_fields("--at", at),
        own_spreads=own_spreads,
        wanted=wanted.fields(),
        receiver=listener.fields(),
    )


def ranges(
    *,
    azimuths: Azimuths = 36,
    quick: Quick = False,
    by_azimuth: Annotated[
        bool, typer.Option("--by-azimuth", help="A row for each azimuth, as for one station.")
    ] = False,
    wanted: WantedOptions,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Find each station's range by azimuth, and what limits it."""
    job.run(
        models.RangesRequest,
        lambda found: found.azimuth_rows() if by_azimuth or len(found.areas) == 1 else found.rows(),
        azimuths=azimuths,
        quick=quick,
        wanted=wanted.fields(),
        receiver=listener.fields(),
    )


def coverage(
    *,
    territory: Annotated[
        Texts, typer.Option(metavar="ADM", help="The country to serve. [default: each one's own]")
    ] = None,
    layers: Annotated[
        bool, typer.Option("--layers", help="Group by rank at the site instead of by programme.")
    ] = False,
    gaps: Annotated[bool, typer.Option("--gaps", help="List the gaps.")] = False,
    azimuths: Azimuths = 36,
    quick: Quick = False,
    wanted: WantedOptions,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Count the area and the people served, by country and programme."""
    job.run(
        models.CoverageRequest,
        models.Coverage.gap_rows if gaps else None,
        territories=symbols(territory),
        group_by="layer" if layers else "programme",
        azimuths=azimuths,
        quick=quick,
        wanted=wanted.fields(),
        receiver=listener.fields(),
    )


def grid(
    *,
    territory: Annotated[
        str | None, typer.Option(metavar="ADM", help="Only the cells in this country.")
    ] = None,
    box: Annotated[str | None, typer.Option(metavar=BOX, help="The grid's extent.")] = None,
    step_km: Annotated[float | None, typer.Option(help="[default: about 40,000 cells]")] = None,
    wanted: WantedOptions,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Find the best station in each cell of a grid, and each one's zone."""
    job.run(
        models.BestGridRequest,
        territory=symbol(territory) if territory else territory,
        box=box_fields("--box", box) if box else box,
        step_km=step_km,
        wanted=wanted.fields(),
        receiver=listener.fields(),
    )


def route(
    *,
    through: Annotated[Texts, typer.Option(metavar=POINT, help="Two or more, in order.")] = None,
    points: PointsFile = None,
    step_km: Annotated[float, typer.Option(help="Between samples.")] = 1,
    wanted: WantedOptions,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Find the best station along a route."""
    job.run(
        models.BestRouteRequest,
        through=_points("--through", through, points),
        step_km=step_km,
        wanted=wanted.fields(),
        receiver=listener.fields("car"),
    )


def impact(
    *,
    change: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="New or changed stations.")
    ] = None,
    withdraw: Annotated[Texts, typer.Option(metavar="ID", help="A station that goes.")] = None,
    at: Annotated[Texts, typer.Option(metavar=POINT, help="A test point.")] = None,
    points: PointsFile = None,
    quick: Quick = False,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Show what each station and country gains or loses by a change."""
    job.run(
        models.ImpactRequest,
        put=list(load_stations(change or (), job.options)),
        remove=withdraw or (),
        points=_points("--at", at, points),
        quick=quick,
        receiver=listener.fields(),
    )


def _points(option: str, texts: Texts, file: Path | None) -> list[Fields | models.Point]:
    points = [point_fields(option, text) for text in texts or ()]
    return [*points, *(read_points(file, models.Point) if file else ())]
