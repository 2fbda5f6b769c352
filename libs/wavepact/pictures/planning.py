"""Pictures of a lattice and of channel maps."""

import io
import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from wavepact.analysis.models import Box
from wavepact.errors import InputError, shorten
from wavepact.formats import write_atomically
from wavepact.pictures import style
from wavepact.pictures.basemap import CREDIT, BaseMap, aspect_ratio
from wavepact.planning.classical.fillers import ChannelMap
from wavepact.planning.classical.lattice import Lattice
from wavepact.stations import StationTable


def save(path: Path | str, draw: Callable[[], Figure]) -> None:
    """Call `draw` in Wavepact's style, and save its figure as PNG or SVG, by the extension."""
    path = Path(path)
    kind, out = path.suffix.lower().removeprefix("."), io.BytesIO()
    if kind not in ("png", "svg"):
        raise InputError(f"cannot draw {shorten(path.name)}; accepted are .png and .svg")
    with style.applied():
        draw().savefig(out, format=kind, metadata={"Date": None} if kind == "svg" else None)
    write_atomically(path, out.getvalue())


def lattice_figure(lattice: Lattice) -> Figure:
    """Draw one rhombus of a lattice, with the channel of each point."""
    side_km, count, (p, q) = lattice.side_km, lattice.channels, lattice.p_q
    title = f"{count} channels on a rhombus of {side_km:g} km: ({p} x + {q} y) mod {count}"
    figure = style.titled_figure(title, 9, 5.4, "Blue: channel 0. Orange: the channels next to it.")
    axes = figure.add_subplot(aspect="equal", xlabel="km", ylabel="km")
    corners_km = side_km * np.array(
        [[0, 0], [1, 0], [1.5, math.sqrt(3) / 2], [0.5, math.sqrt(3) / 2]]
    )
    axes.fill(*corners_km.T, facecolor=style.LAND, edgecolor=style.MUTED, linewidth=0.8)
    axes.plot(*corners_km[1::2].T, color=style.MUTED, linewidth=0.5)
    border_km = min(lattice.triangle_km) * 0.6
    low_km, high_km = -border_km, corners_km[2] + border_km
    points_km, channels = lattice.within(2.5 * side_km)
    shown = np.all((points_km > low_km / 2) & (points_km < high_km + low_km / 2), axis=1)
    for (x, y), channel in zip(points_km[shown], channels[shown].tolist(), strict=True):
        colour = {1: style.BAD, count - 1: style.BAD, 0: style.BLUE}.get(channel)
        circle = {"boxstyle": "circle", "facecolor": colour or "white", "edgecolor": style.FAINT}
        size = min(9, 85 / math.sqrt(count))
        axes.text(
            x,
            y,
            str(channel),
            ha="center",
            va="center",
            size=size,
            bbox=circle,
            color="white" if colour else style.INK,
        )
    axes.set(xlim=(low_km, high_km[0]), ylim=(low_km, high_km[1]))
    return figure


def channel_figure(
    area: ChannelMap, sites: ChannelMap, chosen: Sequence[int], stations: StationTable
) -> Figure:
    """Draw where gap fillers may use each chosen channel, with a map for each.

    If none is chosen, draw one map of how many channels are allowed at each place.
    """
    south, north = area.lat_deg.min() - 0.3, area.lat_deg.max() + 0.3
    west, east = area.lon_deg.min() - 0.5, area.lon_deg.max() + 0.5
    box = Box(
        south_deg=max(south, -90),
        west_deg=max(west, -180),
        north_deg=min(north, 90),
        east_deg=min(east, 180),
    )
    panels = max(len(chosen), 1)
    columns, panel_in = min(panels, 3), 8 if panels == 1 else 5
    rows = math.ceil(panels / columns)
    key = "Triangles: stations. "
    if chosen:
        key += "Green: the allowed area. Blue: a grid of fillers. "
    figure = style.titled_figure(
        "Channels for gap fillers",
        panel_in * columns,
        rows * ((panel_in - 0.9) * aspect_ratio(box) + 0.5),
        key + CREDIT,
    )
    dot = 13_000 * panel_in**2 / 3 / len(area.lat_deg)
    for position in range(panels):
        chart = BaseMap(figure.add_subplot(rows, columns, position + 1), box)
        if chosen:
            row = area.channels.index(chosen[position])
            for each, size, colour in ((area, dot, style.SERVED), (sites, 12, style.BLUE)):
                where = each.allowed[row]
                chart.axes.scatter(
                    each.lon_deg[where], each.lat_deg[where], size, colour, lw=0, rasterized=True
                )
            chart.axes.set_title(f"Channel {chosen[position]}: {sites.allowed[row].sum()} fillers")
            shown = [station.channel == chosen[position] for station in stations]
        else:
            counts = area.allowed.sum(axis=0)
            dots = chart.axes.scatter(
                area.lon_deg, area.lat_deg, dot, counts, cmap="YlGnBu", lw=0, rasterized=True
            )
            figure.colorbar(dots, label="allowed channels", shrink=0.6)
            shown = [station.is_television for station in stations]
        chart.sites(stations.lat_deg[shown], stations.lon_deg[shown])
        chart.finish()
    return figure
