"""`wavepact compare`: scenarios simulated over many seeds."""

from dataclasses import astuple
from pathlib import Path
from typing import Annotated

import typer

from wavepact.errors import InputError
from wavepact.formats import ReadOptions, write_atomically, write_rows
from wavepact_cli import output
from wavepact_cli.comparison_chart import chart_png
from wavepact_cli.simulating import SimulationPlatform, stations_of, takes_simulation_platform
from wavepact_cli.station_files import reads_stations
from wavepact_client.simulation import simulate
from wavepact_client.simulation.outcomes import FIGURES, Run, comparison, outcomes
from wavepact_client.simulation.scenario import MAX_ROUNDS


@takes_simulation_platform
@reads_stations
def compare(
    scenario_files: Annotated[
        list[Path], typer.Argument(metavar="SCENARIO...", help="Scenario files, in TOML.")
    ],
    options: ReadOptions,
    host: SimulationPlatform,
    files: Annotated[
        list[Path] | None,
        typer.Option("--stations", help="A station file, in place of the scenarios' own."),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, max=1_000, help="Runs of each, from seed 0.")] = 5,
    rounds: Annotated[
        int | None, typer.Option(min=1, max=MAX_ROUNDS, help="In place of the scenarios' own.")
    ] = None,
    out: Annotated[Path, typer.Option(file_okay=False, help="The folder for the results.")] = Path(
        "comparison"
    ),
    as_json: output.Json = False,
) -> None:
    """Simulate each scenario with many seeds, and compare how every administration fares.

    Writes comparison.csv, runs.csv and a chart for each administration.
    """
    studies = {}
    for path in scenario_files:
        scenario = host.scenario(path, rounds)
        if scenario.people:
            raise InputError(f"{path}: a comparison cannot have a delegation that a person plays")
        if scenario.title in studies:
            raise InputError(f"{path}: another scenario has the title {scenario.title!r}")
        studies[scenario.title] = scenario, stations_of(scenario, files or (), options)
    out.mkdir(parents=True, exist_ok=True)
    runs: list[Run] = []
    with host.opened() as (platform, _):
        for title, (scenario, stations) in studies.items():
            for seed in range(seeds):
                output.note(f"Run {len(runs) + 1} of {seeds * len(studies)}: {title}, seed {seed}")
                conference = simulate(platform, stations, scenario, seed=seed)
                runs.append(Run(title, seed, outcomes(conference)))

    rows = comparison(runs)
    write_rows(out / "comparison.csv", list(rows[0]), [list(row.values()) for row in rows])
    each = [(r.scenario, r.seed, s, *astuple(o)) for r in runs for s, o in r.outcomes.items()]
    write_rows(out / "runs.csv", ["scenario", "seed", "administration", *FIGURES], each)
    for symbol in {symbol for run in runs for symbol in run.outcomes}:
        write_atomically(out / f"{symbol}.png", chart_png(symbol, runs))
    shown = ("administration", "scenario", *FIGURES)
    output.print_rows(rows if as_json else [{n: row[n] for n in shown} for row in rows], as_json)
    output.note(f"Wrote the tables and a chart for each administration to {out}.")
