"""Diagrams by azimuth: a station's range, and its antenna."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wavepact.analysis import models
from wavepact.errors import InputError
from wavepact.pictures import style

MAX_ANTENNAS = 6

_DEPTH_DB = 30


def range_by_azimuth(axes: Any, area: models.ServiceArea) -> None:
    """Draw a station's range on polar axes, and mark what limits it on each azimuth."""
    _compass(axes, "km")
    _curve(axes, area.ranges_km, style.GOOD, filled=True)
    limits = [limit for limit, _ in Counter(area.limited_by).most_common()]
    named = limits[: len(style.STRONG)]
    angles, ranges_km = np.radians(area.azimuths_deg), np.array(area.ranges_km)
    groups = [([limit], limit, colour) for limit, colour in zip(named, style.STRONG, strict=False)]
    for members, text, colour in (*groups, (limits[len(named) :], "others", style.MUTED)):
        chosen = np.isin(area.limited_by, members)
        if chosen.any():
            axes.plot(angles[chosen], ranges_km[chosen], "o", color=colour, ms=5, label=text)
    axes.set_ylim(0, max(ranges_km.max(), 0.1) * 1.12)
    axes.legend(title="Limited by", loc="upper center", bbox_to_anchor=(0.5, -0.05), ncols=4)


def antennas(result: models.Antennas) -> Figure:
    """Draw polar diagrams of e.r.p. and effective height, for 1 to `MAX_ANTENNAS` stations."""
    count = len(result.antennas)
    if not 1 <= count <= MAX_ANTENNAS:
        raise InputError(f"{count:,} stations are wanted; a picture shows 1 to {MAX_ANTENNAS}")
    figure = style.titled_figure("Antenna diagram", 10, 5.4 * count)
    rows = figure.subplots(count, 2, squeeze=False, subplot_kw={"polar": True})
    for (power, height), antenna in zip(rows, result.antennas, strict=True):
        name = style.label(antenna.station, antenna.name, antenna.frequency_khz)
        top_dbw = 5 * math.floor(max(antenna.erp_dbw) / 5 + 1)
        floor_dbw = top_dbw - _DEPTH_DB
        components = {"horizontal": antenna.erp_h_dbw, "vertical": antenna.erp_v_dbw}
        present = [text for text, values in components.items() if values]
        total = "total" if len(present) > 1 else present[0]
        _curve(power, np.maximum(antenna.erp_dbw, floor_dbw), style.BLUE, True, label=total)
        if len(present) > 1:
            for text, colour, dashes in zip(present, style.STRONG[1:], ("--", ":"), strict=False):
                _curve(
                    power, np.maximum(components[text], floor_dbw), colour, label=text, ls=dashes
                )
        _compass(power, "dBW")
        power.set_ylim(floor_dbw, top_dbw)
        power.set_title(f"{name}: e.r.p.")
        power.legend(loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=3)

        _compass(height, "m")
        _curve(height, antenna.heff_m, style.GOOD, filled=True)
        height.set_ylim(min(1.15 * min(antenna.heff_m), 0), 1.15 * max(*antenna.heff_m, 10))
        height.set_title("Effective height")
    return figure


def _compass(axes: Any, unit: str) -> None:
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 30), [f"{a}°" if a else "N" for a in range(0, 360, 30)])
    axes.set_rlabel_position(15)
    axes.set_axisbelow(False)
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], prune="both"))
    axes.yaxis.set_major_formatter(f"{{x:g}} {unit}")
    axes.tick_params(axis="y", labelsize=7.5, labelcolor=style.INK)
    axes.grid(color=style.MUTED, alpha=0.25)


def _curve(
    axes: Any, values: Sequence[float] | Any, colour: str, filled: bool = False, **look: Any
) -> None:
    """Plot values around the circle, linear in azimuth as the calculation takes them."""
    angles = np.linspace(0, 2 * np.pi, 361)
    radii = np.interp(angles, np.linspace(0, 2 * np.pi, len(values) + 1), [*values, values[0]])
    axes.plot(angles, radii, color=colour, linewidth=1.4, **look)
    if filled:
        axes.fill(angles, radii, color=colour, alpha=0.13, linewidth=0)
