"""`wavepact study`: the analyses of reception, spectrum and siting."""

from collections.abc import Callable

import typer

from wavepact_cli.commands.study import reception, siting, spectrum
from wavepact_cli.commands.study.run import with_groups

app = typer.Typer(
    help="Analyse station files, a conference.zip or a round of a live conference. "
    "Each analysis prints a table, and --out writes tables, pictures and GIS layers."
)

_COMMANDS: dict[str, Callable[..., None]] = {
    "point": reception.point,
    "range": reception.ranges,
    "coverage": reception.coverage,
    "grid": reception.grid,
    "route": reception.route,
    "impact": reception.impact,
    "spectrum": spectrum.spectrum,
    "channels": spectrum.channels,
    "sites": spectrum.sites,
    "efficiency": spectrum.efficiency,
    "occupancy": spectrum.occupancy,
    "distances": siting.distances,
    "antenna": siting.antenna,
    "rules": siting.rules,
    "aeronautical": siting.aeronautical,
}
for name, command in _COMMANDS.items():
    app.command(name)(with_groups(command))
