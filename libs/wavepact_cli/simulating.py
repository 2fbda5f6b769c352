"""What `simulate` and `compare` share: the platform that they run on, and their input."""

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import typer

from wavepact.errors import InputError
from wavepact.examples import example
from wavepact.formats import ReadOptions
from wavepact.stations import StationTable
from wavepact_cli import output
from wavepact_cli.option_groups import option_group
from wavepact_cli.station_files import load_stations
from wavepact_client import Platform
from wavepact_client.access import load_key
from wavepact_client.simulation import Scenario
from wavepact_platform.discovery import Connection, find_platform
from wavepact_platform.local import LocalPlatform


@dataclass(frozen=True)
class SimulationPlatform:
    """The options that say where a simulation runs: on `server`, or on a temporary platform."""

    server: str | None = None
    operator_key: Path | str | None = None
    timeout_s: float = 120.0
    workers: int = 1
    curves: Path | str | None = None

    def __post_init__(self) -> None:
        for name in ("operator_key", "curves"):
            if path := getattr(self, name):
                object.__setattr__(self, name, Path(path))

    @contextmanager
    def opened(self, *, portal: bool = False) -> Iterator[tuple[Platform, Connection]]:
        """Connect as an operator, to `server` or to a platform that lasts for the `with` block.

        Yield the client and the platform's addresses. `portal` gives a temporary platform a portal.
        """
        with ExitStack() as stack:
            if self.server:
                connection = find_platform(self.server)
            else:
                output.note("Starting PostgreSQL, NATS and the services…")
                local = LocalPlatform(portal=portal, workers=self.workers, curves=self.curves)
                connection = stack.enter_context(local).connection
            given_key_file = self.operator_key if self.server else None
            if not (key_file := given_key_file or connection.operator_key_file):
                raise InputError(f"convening on {self.server} needs --operator-key")
            platform = Platform(
                connection.address,
                load_key(key_file),
                ca_file=connection.ca_file,
                deadline_s=self.timeout_s,
            )
            yield stack.enter_context(platform), connection

    def scenario(self, path: Path | str | None, rounds: int | None) -> Scenario:
        """Load a scenario file, or the default, with this platform's curves and these rounds."""
        scenario = Scenario.load_or_default(path).on_curves(self.curves)
        return dataclasses.replace(scenario, rounds=rounds or scenario.rounds)


takes_simulation_platform = option_group(
    SimulationPlatform,
    {
        "server": (
            str | None,
            typer.Option(
                "--server",
                envvar="WAVEPACT_SERVER",
                help="HOST:PORT of a running platform, instead of a temporary one.",
            ),
        ),
        "operator_key": (
            Path | None,
            typer.Option(
                "--operator-key",
                envvar="WAVEPACT_OPERATOR_KEY",
                help="The key file that may convene on that platform.",
            ),
        ),
        "timeout_s": (
            float,
            typer.Option("--timeout", min=0.1, help="Seconds to wait for a service that is away."),
        ),
        "workers": (
            int,
            typer.Option("--workers", help="Propagation workers of the temporary platform."),
        ),
        "curves": (
            Path | None,
            typer.Option("--curves", help="The ITU's P.1546 tables, in place of the built-in fit."),
        ),
    },
)


def stations_of(
    scenario: Scenario, files: Sequence[Path | str], options: ReadOptions
) -> StationTable:
    """Load the stations of `files`, or else of the scenario's files, or else the example.

    Raise InputError if the scenario cannot be run with them.
    """
    paths = files or scenario.stations
    stations = load_stations(paths, options) if paths else example()
    scenario.check(set(stations.administration))
    return stations
