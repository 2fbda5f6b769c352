"""Maps of coverage, of ranges, of the best station, and of a change."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from wavepact.analysis import models, shapes
from wavepact.geo import administrations
from wavepact.pictures import diagrams, style
from wavepact.pictures.basemap import CREDIT, WORLD, BaseMap, aspect_ratio
from wavepact.pictures.features import gained_and_lost

_NAMED_STATIONS = 30
_UNSERVED = f"{style.BAD}a0"  # the coast shows through


def coverage(result: models.Coverage) -> Figure:
    """Draw the served areas and the gaps, with a panel for each map of the result."""
    countries = list(dict.fromkeys(share.country for share in result.shares))
    whole = result.maps[0]
    box = _box_of_polygons([*whole.served, *(gap.polygon for gap in whole.gaps)])
    columns = {1: 1, 4: 2}.get(len(result.maps), 3)
    rows, panel_in = math.ceil(len(result.maps) / columns), 8 if columns == 1 else 5.2
    names = ", ".join(map(administrations.name_of, countries))
    figure = style.titled_figure(
        f"Coverage of {names if 0 < len(countries) < 5 else f'{len(countries)} countries'}",
        panel_in * columns,
        ((panel_in - 0.6) * aspect_ratio(box) + 0.55) * rows,
        f"Population: {result.population_basis}. {CREDIT}",
    )
    for position, each in enumerate(result.maps, 1):
        chart = BaseMap(figure.add_subplot(rows, columns, position), box)
        chart.fill(each.served, facecolor=style.SERVED)
        chart.fill((gap.polygon for gap in each.gaps), facecolor=style.GAP)
        chart.sites([site.lat_deg for site in each.sites], [site.lon_deg for site in each.sites])
        chart.finish()
        chart.axes.set_title(_headline(result, each.programme))
    handles = [Patch(color=style.SERVED, label="served"), Patch(color=style.GAP, label="gap")]
    style.legend(figure, [*handles, _site_marker()])
    return figure


def _headline(result: models.Coverage, programme: str | None) -> str:
    name = "All stations" if programme is None else style.label(programme or "No programme")
    shares = [share for share in result.shares if share.programme == programme]
    if len(shares) == 1:
        area_pct, people_pct = shares[0].area_pct, shares[0].population_pct
        return f"{name}: {area_pct:.1f} % of the area, {people_pct:.1f} % of the people"
    listed = ", ".join(f"{share.country} {share.area_pct:.0f} %" for share in shares)
    return f"{name}, by area: {listed}" if 0 < len(shares) < 5 else name


def ranges(result: models.Ranges) -> Figure:
    """Draw the service areas on a map. A single station also gets a polar diagram."""
    areas, form = result.areas, "Quick range" if result.quick else "Range"
    box = _box_of_areas(areas)
    if len(areas) == 1:
        title = f"{form} of {style.label(areas[0].station, areas[0].name, areas[0].frequency_khz)}"
        figure = style.titled_figure(title, 11, 6, CREDIT)
        diagrams.range_by_azimuth(figure.add_subplot(1, 2, 1, polar=True), areas[0])
        chart = BaseMap(figure.add_subplot(1, 2, 2), box)
        chart.axes.set_title(f"{areas[0].area_km2:,.0f} km², {areas[0].population:,} people")
    else:
        figure = style.titled_figure(
            f"{form}s of {len(areas):,} stations", 8, 7.4 * aspect_ratio(box) + 0.3, CREDIT
        )
        chart = BaseMap(figure.add_subplot(), box)
    face = (style.GOOD, max(0.3 / max(len(areas), 1) ** 0.3, 0.04))
    for area in areas:
        outline = shapes.polygons(shapes.served_by(area))
        chart.fill(outline, facecolor=face, edgecolor=style.GOOD, linewidth=0.5)
        if len(areas) <= _NAMED_STATIONS:
            chart.name(area.station, area.lat_deg, area.lon_deg, fontweight="bold")
    chart.sites([area.lat_deg for area in areas], [area.lon_deg for area in areas])
    chart.finish()
    return figure


def best_grid(result: models.BestGrid) -> Figure:
    """Draw each station's zone on a map, with neighbouring zones in different colours."""
    box, zones = result.box, result.zones
    figure = style.titled_figure("The best station", 8, 7.4 * aspect_ratio(box) + 0.3, CREDIT)
    chart = BaseMap(figure.add_subplot(), box)
    best = np.reshape(result.best, (-1, result.columns))
    # Negative positions count from the end: outside the territory, and then unserved.
    palette = to_rgba_array([*_zone_colours(best, len(zones)), "none", _UNSERVED])
    extent = (box.west_deg, box.west_deg + box.width_deg, box.south_deg, box.north_deg)
    chart.axes.imshow(palette[best], origin="lower", extent=extent, interpolation="none", zorder=1)
    chart.sites([zone.lat_deg for zone in zones], [zone.lon_deg for zone in zones])
    for zone in zones[:_NAMED_STATIONS]:
        text = f"{zone.name[:20] or zone.station} {zone.frequency_khz / 1_000:g}"
        chart.name(text, zone.lat_deg, zone.lon_deg, fontweight="bold", fontsize=6.5)
    chart.finish()
    handles = [
        Patch(color=style.PALE[0], label="one station's zone (MHz); neighbours differ in colour"),
        Patch(color=_UNSERVED, linewidth=0, label="nothing receivable"),
    ]
    style.legend(figure, [*handles, _site_marker()])
    return figure


def _zone_colours(best: NDArray[np.int64], zones: int) -> list[str]:
    """Give each zone the colour with which it shares the least border, then the least used."""
    pairs = np.concatenate(
        [np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (best, best.T)]
    )
    earlier = defaultdict(list)
    for low, high in np.sort(pairs[(pairs[:, 0] != pairs[:, 1]) & (pairs.min(1) >= 0)]).tolist():
        earlier[high].append(low)
    colours: list[str] = []
    for zone in range(zones):
        touching = Counter(colours[other] for other in earlier[zone])
        colours.append(min((touching[c], colours.count(c), c) for c in style.PALE)[2])
    return colours


def best_route(result: models.BestRoute) -> Figure:
    """Draw a route coloured by its best station, beside a chart of the margin along it."""
    figure = style.titled_figure(
        f"The best station along a route. {result.notes()[0]}", 12, 4.2, CREDIT
    )
    on_map, profile = figure.subplots(1, 2, width_ratios=(1, 1.5))
    lat, lon, along_km = np.transpose(
        [(p.lat_deg, p.lon_deg, p.distance_km) for p in result.points]
    )
    margin_db = np.array([point.margin_db or 0 for point in result.points])
    chart = BaseMap(on_map, shapes.box_around(lat, lon, max(along_km[-1] / 6, 5)))
    colours: dict[str | None, str] = {None: style.BAD}
    palette = [colour for colour in style.STRONG if colour != style.BAD]
    top_db = max(margin_db.max(), 1)
    for part in result.stretches:
        colour = colours.setdefault(part.station, palette[(len(colours) - 1) % len(palette)])
        start, stop = along_km.searchsorted((part.from_km, part.to_km))
        span = slice(max(start - 1, 0), stop + 1)
        on_map.plot(chart.x(lon[span]), lat[span], color=colour, lw=3 if part.station else 1.2)
        if not part.station:
            profile.axvspan(part.from_km, part.to_km, color=colour, alpha=0.15, linewidth=0)
            continue
        at_km = np.r_[part.from_km, along_km[start:stop], part.to_km]
        profile.fill_between(at_km, np.interp(at_km, along_km, margin_db), color=colour, lw=0)
        if part.to_km - part.from_km > along_km[-1] / 40:
            text = style.label(part.name or part.station, "", part.frequency_khz)
            profile.text(at_km.mean(), top_db * 1.43, text, rotation=90, ha="center", va="top")
    chart.finish()
    profile.set(xlabel="Distance, km", ylabel="Margin over the usable field, dB")
    profile.set(xlim=(0, max(along_km[-1], 0.1)), ylim=(0, top_db * 1.45))
    profile.grid(axis="y")
    style.legend(figure, [Patch(color=style.BAD, alpha=0.3, label="nothing receivable")])
    return figure


def best_site(result: models.BestSite) -> Figure:
    """Draw the ranked sites on a map, beside charts of their fields and service areas."""
    found = result.candidates
    shown, title = found[:_NAMED_STATIONS], f"Sites on {found[0].tried.frequency_khz / 1_000:g} MHz"
    figure = style.titled_figure(f"{title}, the best first", 12, 5.2, CREDIT)
    on_map, fields, areas = figure.subplots(1, 3, width_ratios=(1.7, 1, 0.8))
    lat, lon = [each.lat_deg for each in found], [each.lon_deg for each in found]
    chart = BaseMap(on_map, shapes.box_around(lat, lon, 30))
    chart.sites(lat, lon)
    for rank, each in enumerate(shown, 1):
        chart.name(str(rank), each.lat_deg, each.lon_deg, fontweight="bold", fontsize=9)
    chart.finish()
    rows = range(len(shown))
    caused = np.array([each.tried.caused_dbuv_m for each in shown], np.float64)
    fields.plot([each.tried.usable_dbuv_m for each in shown], rows, "o", color=style.BLUE)
    fields.plot(caused, rows, "x", color=style.BAD)
    names = [f"{k}. {style.label(c.site, c.name)}" for k, c in enumerate(shown, 1)]
    fields.set_yticks(rows, names, color=style.INK)
    fields.set(xlabel="dB(µV/m)", title="● usable field   × nuisance caused")
    areas.barh(rows, [each.area_km2 for each in shown], 0.6, color=style.GOOD)
    areas.set(xlabel="km²", title="Service area", yticks=[])
    for axes in (fields, areas):
        axes.set_ylim(len(shown) - 0.5, -0.5)
        axes.grid()
    return figure


def impact(result: models.Impact) -> Figure:
    """Draw the areas gained and lost on a map, beside each administration's totals."""
    largest_km2 = max((abs(each.area_change_km2) for each in result.stations), default=0)
    shown = [s for s in result.stations if s.changed or abs(s.area_change_km2) > largest_km2 / 50]
    services = {s.station: [x.service for x in (s.before, s.after) if x] for s in shown}
    credit = f"A place counts once for each station. Population: {result.population_basis}."
    figure = style.titled_figure("Impact of the change", 12, 6.5, f"{credit} {CREDIT}")
    panels = figure.subplot_mosaic("ma;mp", width_ratios=(2, 1))
    chart = BaseMap(panels["m"], _box_of_areas([area for own in services.values() for area in own]))
    for each in shown:
        for area in services[each.station][:1]:
            outline = shapes.polygons(shapes.served_by(area))
            chart.fill(outline, facecolor=("white", 0.6), edgecolor=style.MUTED, linewidth=0.4)
            weight = "bold" if each.changed else "normal"
            chart.sites(area.lat_deg, area.lon_deg, style.BLUE if each.changed else style.INK)
            chart.name(each.station, area.lat_deg, area.lon_deg, fontweight=weight)
        for shape, colour in zip(gained_and_lost(each), (style.GOOD, style.BAD), strict=True):
            chart.fill(shapes.polygons(shape), facecolor=colour, alpha=0.85, zorder=2)
    chart.finish()
    names = [party.administration for party in result.parties]
    areas = [(party.area_gained_km2, party.area_lost_km2) for party in result.parties]
    people = [(party.population_gained, party.population_lost) for party in result.parties]
    _balance(panels["a"], "Area, km²", names, areas)
    _balance(panels["p"], "People", names, people)
    handles = [Patch(color=style.GOOD, label="gained"), Patch(color=style.BAD, label="lost")]
    style.legend(figure, [*handles, _site_marker("changed station", style.BLUE)])
    return figure


def _balance(
    axes: Axes, title: str, names: list[str], values: Sequence[tuple[float, float]]
) -> None:
    gained, lost = np.reshape(values, (-1, 2)).T
    for amounts, colour in ((gained, style.GOOD), (-lost, style.BAD)):
        bars = axes.barh(names, amounts, 0.55, color=colour)
        axes.bar_label(bars, [f"{a:+,.0f}" if abs(a) >= 0.5 else "" for a in amounts], padding=3)
    room = 0.4 * max(gained.max(initial=1), lost.max(initial=1))
    axes.set(title=title, xticks=[], ylim=(max(len(names), 4) - 0.4, -0.6))
    axes.set_xlim(-lost.max(initial=0) - room, gained.max(initial=0) + room)
    axes.axvline(0, color=style.MUTED, linewidth=0.6)
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelcolor=style.INK)


def _site_marker(label: str = "transmitter", colour: str = style.INK) -> Line2D:
    return Line2D([], [], color=colour, marker="^", linestyle="", markersize=5, label=label)


def _box_of_areas(areas: Sequence[models.ServiceArea]) -> models.Box:
    if not areas:
        return WORLD
    lat_deg, lon_deg = np.concatenate([area.outline(36) for area in areas], axis=1)
    return shapes.box_around(lat_deg, lon_deg, max(0.25 * max(max(a.ranges_km) for a in areas), 1))


def _box_of_polygons(polygons: Sequence[models.Polygon]) -> models.Box:
    if not polygons:
        return WORLD
    lat_deg = np.concatenate([polygon.rings[0].lat_deg for polygon in polygons])
    lon_deg = np.concatenate([polygon.rings[0].lon_deg for polygon in polygons])
    return shapes.box_around(lat_deg, lon_deg, 4 * float(np.ptp(lat_deg)))
