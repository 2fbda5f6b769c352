"""`wavepact simulate`: a whole conference among simulated delegations."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from wavepact.audit import views
from wavepact.audit.archive import Archive
from wavepact.formats import ReadOptions
from wavepact.reports.outputs import write_outputs
from wavepact.reports.summary import Summary
from wavepact_cli import output
from wavepact_cli.players import Players
from wavepact_cli.simulating import SimulationPlatform, stations_of, takes_simulation_platform
from wavepact_cli.station_files import reads_stations
from wavepact_client import simulation
from wavepact_client.simulation.runner import round_sentence
from wavepact_client.simulation.scenario import MAX_ROUNDS


@takes_simulation_platform
@reads_stations
def simulate(
    options: ReadOptions,
    host: SimulationPlatform,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Station files. The built-in example by default."),
    ] = None,
    scenario_file: Annotated[
        Path | None,
        typer.Option("--scenario", help="TOML with the basis, the rounds and the strategies."),
    ] = None,
    rounds: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_ROUNDS, help="With the filing round. [default: 5]"),
    ] = None,
    seed: Annotated[int, typer.Option(help="Fixes the order of turns and the temperaments.")] = 0,
    out: Annotated[Path, typer.Option(file_okay=False, help="The folder for the results.")] = Path(
        "conference"
    ),
    play: Annotated[
        list[str] | None,
        typer.Option(metavar="ADM", help="Play this delegation yourself. May be repeated."),
    ] = None,
    round_s: Annotated[
        float | None,
        typer.Option("--round-seconds", min=0, help="The longest that a round waits for people."),
    ] = None,
    as_json: output.Json = False,
) -> None:
    """Hold a whole conference among simulated delegations, and write its Plan, report and record.

    The same input and seed give the same plan.csv.
    """
    scenario = host.scenario(scenario_file, rounds)
    playing = scenario.people | {symbol.upper() for symbol in play or ()}
    scenario = dataclasses.replace(scenario, people=playing)
    stations = stations_of(scenario, files or (), options)
    out.mkdir(parents=True, exist_ok=True)
    bundle = out / "conference.zip"
    with host.opened(portal=bool(playing)) as (platform, connection):
        delegations = len(set(stations.administration))
        output.note(f"{len(stations):,} stations of {delegations} delegations, seed {seed}")
        players = Players(connection, out / "keys", round_s) if playing else None
        conference = simulation.simulate(
            platform, stations, scenario, seed=seed, people=players, on_round=_report
        )
        conference.export(bundle)
        if players and not host.server:
            players.linger()
    archive = Archive(bundle)
    write_outputs(archive, out)
    summary = Summary.of(archive)
    if as_json:
        output.print_json(summary)
    else:
        output.print_lines(summary.lines())
    output.note(f"Wrote the results to {out}. Open {out / 'report.html'} first.")


def _report(closed: views.RoundView) -> None:
    output.note(round_sentence(closed))
