"""The map of a full analysis: stations by their usable field, and a line for each collision."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from wavepact.analysis import shapes
from wavepact.pictures import style
from wavepact.pictures.basemap import CREDIT, WORLD, BaseMap, aspect_ratio
from wavepact.wording import counted

if TYPE_CHECKING:
    from wavepact.compatibility.full_analysis import Analysis

_MOST_LINES = 300
_MARGIN_KM = 40


def collision_map(result: Analysis) -> Figure:
    """Draw the stations and their collisions. Of many collisions, only the strongest are drawn."""
    stations, collisions = result.stations, result.collisions
    box = WORLD
    if len(stations):
        box = shapes.box_around(stations.lat_deg, stations.lon_deg, _MARGIN_KM)
    title = f"{counted(len(collisions), 'collision')} among {counted(len(stations), 'station')}"
    credit = CREDIT
    if assumed := int(stations.heff_assumed.sum()):
        credit = f"The height of {counted(assumed, 'station')} is assumed. {CREDIT}"
    figure = style.titled_figure(title, 8.8, 7.4 * aspect_ratio(box) + 0.3, credit)
    chart = BaseMap(figure.add_subplot(), box)
    sites = np.column_stack([chart.x(stations.lon_deg), stations.lat_deg])

    strongest = np.argsort(-collisions.nuisance_cdb, kind="stable")[:_MOST_LINES].tolist()
    segments = [
        sites[[stations.rows[collisions.interferers[i]], stations.rows[collisions.victims[i]]]]
        for i in strongest
    ]
    chart.axes.add_collection(
        LineCollection(segments, colors=style.BAD, linewidths=0.7, alpha=0.55, zorder=5.5)
    )

    # Stations share sites, so the worst off is drawn last.
    order = np.argsort(result.usable_dbuv_m)[: np.isfinite(result.usable_dbuv_m).sum()]
    if len(order):
        usable_dbuv_m = result.usable_dbuv_m[order]
        dots = chart.axes.scatter(
            sites[order, 0],
            sites[order, 1],
            s=float(np.clip(30_000 / len(order), 2, 36)),
            c=usable_dbuv_m,
            cmap="viridis_r",
            vmax=np.percentile(usable_dbuv_m, 98),
            linewidths=0,
            zorder=5,
        )
        figure.colorbar(dots, label="usable field, dB(µV/m)", shrink=0.6, extend="max")
    chart.finish()
    is_cut = len(collisions) > _MOST_LINES
    label = f"the {_MOST_LINES} strongest collisions" if is_cut else "collision"
    style.legend(figure, [Line2D([], [], color=style.BAD, label=label)])
    return figure
