"""Charts across the band."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from wavepact.analysis import models
from wavepact.pictures import style

_LISTED = 60
_VERDICTS = {
    "free": style.GOOD,
    "over the threshold, no collision": "#e6c35c",
    "collides abroad": style.BAD,
    "breaks a site rule": style.MUTED,
}


def site_spectrum(result: models.SiteSpectrum) -> Figure:
    """Draw the usable field and the greatest nuisance field caused on each channel at a site."""
    figure = style.titled_figure(f"Spectrum at {style.label(result.site, result.name)}", 11, 6)
    suffered, caused = figure.subplots(2, sharex=True, sharey=True)
    channels, threshold = result.channels, result.threshold_dbuv_m
    x, width = _positions(caused, channels)
    colours = [_VERDICTS[_verdict(each, threshold)] for each in channels]
    usable = np.array([each.usable_dbuv_m for each in channels])
    nuisance = np.array([each.caused_dbuv_m or 0 for each in channels])
    for axes, levels, title in (
        (suffered, usable, "Usable field at the site"),
        (caused, nuisance, "Greatest nuisance field that it would cause"),
    ):
        axes.bar(x, levels, width, color=colours, linewidth=0)
        axes.set(title=title, ylabel="dB(µV/m)")
        axes.grid(axis="y")
    line = caused.axhline(threshold, color=style.INK, lw=0.8, ls="--", label="threshold")
    quietest = [channels.index(each) for each in result.quietest()]
    (marks,) = suffered.plot(x[quietest], usable[quietest] + 4, "v", c=style.INK, label="quietest")
    suffered.set_ylim(threshold - 30, max(usable.max(), nuisance.max(), threshold) + 8)
    handles = [Patch(color=colour, label=verdict) for verdict, colour in _VERDICTS.items()]
    style.legend(figure, [*handles, marks, line])
    return figure


def _verdict(channel: models.ChannelTrial, threshold_dbuv_m: float) -> str:
    if channel.site_rule:
        return "breaks a site rule"
    if channel.collisions:
        return "collides abroad"
    worst = max(channel.suffered_dbuv_m or 0, channel.caused_dbuv_m or 0)
    return "over the threshold, no collision" if worst > threshold_dbuv_m else "free"


def channel_table(result: models.ChannelTable) -> Figure:
    """Draw a grid of sites by carriers, shaded by the lowest threshold at which each is free."""
    sites, thresholds = result.sites, result.thresholds_dbuv_m
    figure = style.titled_figure("Free channels by site", 12, 0.7 + 0.24 * min(len(sites), _LISTED))
    axes = figure.add_subplot()
    shades = colormaps["YlGnBu"](np.linspace(0.85, 0.25, len(thresholds)))
    palette = np.concatenate([shades, to_rgba_array("#f3f1ec")])
    mhz = np.array(result.carriers_khz) / 1_000
    half = (mhz[-1] - mhz[0]) / (len(mhz) - 1) / 2
    axes.imshow(
        palette[np.array([site.grades for site in sites])],
        aspect="auto",
        interpolation="none",
        extent=(mhz[0] - half, mhz[-1] + half, len(sites) - 0.5, -0.5),
    )
    rows = range(0, len(sites), math.ceil(len(sites) / _LISTED))
    axes.set_yticks(
        rows, [style.label(sites[k].site, sites[k].name) for k in rows], color=style.INK
    )
    if len(sites) <= _LISTED:
        axes.hlines(np.arange(len(sites)) + 0.5, *axes.get_xlim(), color="white", linewidth=1.5)
    axes.set_xlabel("Carrier, MHz")
    labels = [*(f"free at {threshold:g} dB(µV/m)" for threshold in thresholds), "taken"]
    style.legend(figure, [Patch(color=c, label=t) for c, t in zip(palette, labels, strict=True)])
    return figure


def occupancy(result: models.Occupancy) -> Figure:
    """Draw the number of stations and their total e.r.p. on each carrier, band by band."""

    def band(carrier: models.CarrierUse) -> str:
        return "IV and V" if carrier.band in ("IV", "V") else carrier.band

    bands = [(name, list(carriers)) for name, carriers in groupby(result.carriers, band)]
    figure = style.titled_figure("Channel occupancy", 11, 0.5 + 4.4 * max(len(bands), 1))
    for k, (name, carriers) in enumerate(bands):
        count = figure.add_subplot(2 * len(bands), 1, 2 * k + 1)
        power = figure.add_subplot(2 * len(bands), 1, 2 * k + 2, sharex=count)
        x, width = _positions(power, carriers)
        count.bar(x, [each.stations for each in carriers], width, color=style.BLUE)
        power.bar(x, [each.erp_kw for each in carriers], width, color=style.GOOD)
        total = sum(each.stations for each in carriers)
        count.set(title=f"Band {name}: {total:,} stations", ylabel="Stations")
        count.yaxis.set_major_locator(MaxNLocator(integer=True))
        count.tick_params(labelbottom=False)
        power.set_ylabel("Total e.r.p., kW")
        count.grid(axis="y")
        power.grid(axis="y")
    return figure


def reception(result: models.Reception) -> Figure:
    """Draw each signal's field against its usable field, and its probability of reception."""
    strongest = sorted(result.signals, key=lambda each: each.usable_dbuv_m - each.field_dbuv_m)
    signals = sorted(strongest[:_LISTED], key=lambda each: each.frequency_khz)
    title = f"Reception at {result.point.lat_deg:g}, {result.point.lon_deg:g}"
    if len(signals) < len(strongest):
        title += f": the best {len(signals)} of {len(strongest)} signals"
    figure = style.titled_figure(title, 10, 1 + 0.23 * len(signals))
    levels, chances = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
    rows = range(len(signals))
    colours = [style.GOOD if each.receivable else style.BAD for each in signals]
    field, usable = np.reshape([(s.field_dbuv_m, s.usable_dbuv_m) for s in signals], (-1, 2)).T
    levels.hlines(rows, usable, field, colours, linewidth=1.5)
    levels.scatter(field, rows, 26, colours, zorder=3)
    levels.scatter(usable, rows, 60, style.INK, marker="|", zorder=3)
    names = [style.label(each.station, each.name, each.frequency_khz) for each in signals]
    levels.set_yticks(rows, names, color=style.INK)
    levels.set(xlabel="Field, dB(µV/m)", ylim=(max(len(signals), 1) - 0.4, -0.6))
    chances.barh(rows, [each.probability_pct for each in signals], 0.6, color=colours)
    chances.set(xlabel="Probability of undisturbed reception, %", xlim=(0, 100))
    levels.grid()
    chances.grid(axis="x")
    handles = [
        Line2D([], [], color=style.GOOD, marker="o", ls="", label="field, receivable"),
        Line2D([], [], color=style.BAD, marker="o", ls="", label="field, not receivable"),
        Line2D([], [], color=style.INK, marker="|", ms=8, mew=1.5, ls="", label="usable field"),
    ]
    style.legend(figure, handles)
    return figure


def _positions(
    axes: Axes, carriers: Sequence[models.ChannelTrial | models.CarrierUse]
) -> tuple[np.ndarray, float]:
    """Set up the x axis, and return the bars' positions and width.

    The axis shows channel numbers if each carrier has its own, and otherwise MHz.
    """
    numbers = [each.channel or 0 for each in carriers]
    if all(numbers) and len(set(numbers)) == len(numbers) and numbers == sorted(numbers):
        x, name = np.array(numbers), "Channel"
        axes.xaxis.set_major_locator(MaxNLocator(20, integer=True))
    else:
        x, name = np.array([each.frequency_khz / 1_000 for each in carriers]), "Carrier, MHz"
        axes.xaxis.set_major_locator(MaxNLocator(22, steps=[1, 2, 5, 10]))
    step = float(np.diff(np.unique(x)).min(initial=8 if name != "Channel" else 1))
    axes.set(xlabel=name, xlim=(x.min() - step, x.max() + step))
    return x, 0.8 * step
