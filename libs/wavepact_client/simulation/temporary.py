"""A whole simulation in one call, on a platform that lasts only as long as the conference."""

import dataclasses
import shutil
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import wavepact
from wavepact._api._arguments import table_of
from wavepact._progress_line import status_line
from wavepact.audit.archive import Archive
from wavepact.reports.outputs import write_outputs
from wavepact.stations import Station
from wavepact_client.platform import Platform
from wavepact_client.simulation.runner import round_sentence, simulate
from wavepact_client.simulation.scenario import Scenario
from wavepact_platform.local import LocalPlatform

_DEADLINE_S = 120.0
# Settings meant for a real installation must not draw a simulation into its database or stream.
_OWN_SERVERS = {"WAVEPACT_DATABASE_URL": "", "WAVEPACT_NATS_URL": ""}


def run_simulation(
    stations: Iterable[Station] | Path | str | None = None,
    scenario: Scenario | Path | str | None = None,
    *,
    seed: int = 0,
    rounds: int | None = None,
    out: Path | str | None = None,
    curves: Path | str | None = None,
) -> "wavepact.ConferenceRecord":
    """Hold a conference among simulated delegations, as `wavepact simulate` does.

    PostgreSQL, NATS and the services are started for it, and stopped afterwards.

    Args:
        stations: The stations, or a file of them. By default the scenario's, or else the example.
        scenario: The basis, the rounds and the strategies, or a TOML file of them.
        seed: Fixes the order of turns and the temperaments, and so the Plan.
        rounds: How many rounds, the filing round included, in place of the scenario's.
        out: A folder for conference.zip, the tables and the report. Without it nothing is kept.
        curves: The ITU's P.1546 tables, in place of the built-in fit.

    Returns:
        The verified record.
    """
    if not isinstance(scenario, Scenario):
        scenario = Scenario.load_or_default(scenario)
    scenario = scenario.on_curves(curves)
    if rounds is not None:
        scenario = dataclasses.replace(scenario, rounds=rounds)
    if stations is None:
        files = scenario.stations
        stations = wavepact.load_stations(*files) if files else wavepact.example()
    table = table_of(stations)
    scenario.check(set(table.administration))

    with ExitStack() as on_failure, status_line() as show:
        if out is None:
            folder = Path(tempfile.mkdtemp(prefix="wavepact-record-"))
            on_failure.callback(shutil.rmtree, folder)
        else:
            folder = Path(out)
            folder.mkdir(parents=True, exist_ok=True)
        show("Starting PostgreSQL, NATS and the services…")
        local = LocalPlatform(curves=curves, environment=_OWN_SERVERS)
        with local, Platform(local.address, local.operator_key, deadline_s=_DEADLINE_S) as platform:
            conference = simulate(
                platform, table, scenario, seed=seed, on_round=lambda r: show(round_sentence(r))
            )
            conference.export(folder / "conference.zip")
        archive = Archive(folder / "conference.zip")
        on_failure.pop_all()
    if out is None:  # the archive reads entries from its file when they are asked for
        weakref.finalize(archive, shutil.rmtree, folder, ignore_errors=True)
    else:
        write_outputs(archive, folder)
    return wavepact.ConferenceRecord(archive)
