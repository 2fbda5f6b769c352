"""The choice of a figure for each kind of result, and its rendering as PNG or SVG."""

import io
from collections.abc import Callable
from typing import Any, Final

from matplotlib.figure import Figure

from wavepact.analysis import models
from wavepact.pictures import charts, diagrams, maps, style

FIGURES: Final[dict[type, Callable[[Any], Figure]]] = {
    models.Reception: charts.reception,
    models.Ranges: maps.ranges,
    models.Coverage: maps.coverage,
    models.BestGrid: maps.best_grid,
    models.BestRoute: maps.best_route,
    models.SiteSpectrum: charts.site_spectrum,
    models.ChannelTable: charts.channel_table,
    models.BestSite: maps.best_site,
    models.Impact: maps.impact,
    models.Occupancy: charts.occupancy,
    models.Antennas: diagrams.antennas,
}


def draw(result: models.Result, format_name: str) -> bytes:
    """Render a result as `png` or `svg`. The file holds no date, so it is deterministic."""
    out = io.BytesIO()
    undated = {"Date": None, "Creator": None} if format_name == "svg" else {"Software": None}
    with style.applied():
        figure = FIGURES[type(result)](result)
        figure.savefig(out, format=format_name, metadata=undated)
    return out.getvalue()
