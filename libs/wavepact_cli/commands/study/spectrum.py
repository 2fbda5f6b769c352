"""The studies of the spectrum: free channels, the best site, efficiency and occupancy."""

from typing import Annotated, Literal

import typer

from wavepact.analysis import models
from wavepact_cli.commands.study.options import ReceiverOptions, SiteOptions, WantedOptions, symbol
from wavepact_cli.commands.study.run import StudyRun


def spectrum(*, places: SiteOptions, job: StudyRun) -> None:
    """Assess every channel at one site."""
    job.run(models.SiteSpectrumRequest, site=places.fields(job.options))


def channels(
    *,
    threshold: Annotated[
        list[float] | None,
        typer.Option(help="In dB(µV/m). [default: that of a collision, and 10 and 20 more]"),
    ] = None,
    places: SiteOptions,
    job: StudyRun,
) -> None:
    """List the free and taken channels at many sites. --out writes a column for each channel."""
    job.run(
        models.ChannelTableRequest,
        None if job.writes_table else models.ChannelTable.free_rows,
        sites=places.fields(job.options),
        thresholds_dbuv_m=threshold or (),
    )


def sites(
    *,
    mhz: Annotated[float, typer.Option(min=0, max=1_000, help="The FM or vision carrier.")],
    rank_by: Annotated[
        Literal["usable", "caused", "area", "population"],
        typer.Option(help="The least usable field or nuisance caused, or the most served."),
    ] = "usable",
    places: SiteOptions,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Find the best of several sites for one channel."""
    job.run(
        models.BestSiteRequest,
        sites=places.fields(job.options),
        frequency_khz=round(mhz * 1_000),
        rank_by=rank_by,
        receiver=listener.fields(),
    )


def efficiency(
    *,
    territory: Annotated[
        str | None, typer.Option(metavar="ADM", help="Count only the area in this country.")
    ] = None,
    reference_erp_dbw: Annotated[
        float, typer.Option(help="Of the new station to which space is denied.")
    ] = 30,
    reference_heff_m: Annotated[float, typer.Option(help="Its effective height.")] = 150,
    bandwidth_khz: Annotated[float | None, typer.Option(help="[default: the system's]")] = None,
    wanted: WantedOptions,
    listener: ReceiverOptions,
    job: StudyRun,
) -> None:
    """Calculate spectrum efficiency: the useful spectrum space divided by the denied space."""
    job.run(
        models.EfficiencyRequest,
        territory=symbol(territory) if territory else territory,
        reference_erp_dbw=reference_erp_dbw,
        reference_heff_m=reference_heff_m,
        bandwidth_khz=bandwidth_khz,
        wanted=wanted.fields(),
        receiver=listener.fields(),
    )


def occupancy(*, wanted: WantedOptions, job: StudyRun) -> None:
    """Count the stations and the power on each channel."""
    job.run(models.OccupancyRequest, wanted=wanted.fields())
