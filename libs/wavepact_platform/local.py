"""A whole platform as child processes: PostgreSQL, NATS and the services."""

import fcntl
import os
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import cached_property
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from typing import Self
from urllib.parse import quote

from wavepact._jit.threads import cores
from wavepact.errors import InputError, Unreachable
from wavepact.proofs.keys import SigningKey
from wavepact_platform.credentials import SERVICES, WITH_DATABASE, Secrets
from wavepact_platform.discovery import CONNECTION_FILE, LOCK_FILE, Connection, running_platform
from wavepact_platform.health import check_health
from wavepact_platform.ports import assign_ports, is_listening
from wavepact_platform.processes import Child, Processes
from wavepact_platform.provision import provision_database, role
from wavepact_platform.servers import Postgres, nats_server

_START_S = 120.0
_MAX_WORKERS = 64
# The supervisor sets these itself, so the services do not inherit them from its environment.
_OWN_SETTINGS = ("TLS_", "PEERS", "ANNOUNCED", "CURVES_FILE")


class LocalPlatform:
    """A whole platform on this machine, which runs inside a `with` block.

    Its processes are named `postgres`, `nats`, `portal`, after their service, and `propagation-2`
    onwards. One that dies is started again.

    Args:
        directory: The folder for the data, secrets and logs. By default a temporary one, which is
            removed afterwards.
        services: The services to run, by default all.
        portal: Whether to run the web portal too.
        workers: The number of propagation processes, 1 to 64.
        curves: A file of P.1546 curves, which the services offer beside the built-in ones.
        tls: Whether the services use TLS, with certificates from a private authority.
        ports: Fixed ports by process name. The others are chosen, and remembered.
        postgres_programs: The folder of a PostgreSQL installation to run instead of the bundled
            one, which lacks TLS.
        environment: More environment variables for the services. With WAVEPACT_DATABASE_URL or
            WAVEPACT_NATS_URL here or in this process's environment, that server is used as it is
            and none is started.
    """

    def __init__(
        self,
        directory: Path | str | None = None,
        *,
        services: Sequence[str] = SERVICES,
        portal: bool = False,
        workers: int = 1,
        curves: Path | str | None = None,
        tls: bool = False,
        ports: Mapping[str, int] | None = None,
        postgres_programs: Path | str | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        if not 1 <= workers <= _MAX_WORKERS:
            raise InputError(f"workers is {workers}; 1 to {_MAX_WORKERS} is accepted")
        directory = Path(directory) if directory else None
        curves = Path(curves) if curves else None
        if curves and not curves.is_file():
            raise InputError(f"the curves file {curves} does not exist")
        self._persistent_directory, self._curves, self._tls = directory, curves, tls
        self._wanted_ports, self._postgres_programs = ports or {}, postgres_programs
        own = tuple(f"WAVEPACT_{name}" for name in _OWN_SETTINGS)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(own)}
        # Divide the cores among the workers, so that their threads do not compete.
        share = {"WAVEPACT_SURVEY_THREADS": str(max(cores() // workers, 1))}
        self._environment = {**share, **inherited, **(environment or {})}
        self._grpc_names = list(services)
        if "propagation" in services:
            self._grpc_names += [f"propagation-{number}" for number in range(2, workers + 1)]
        self._names = list(self._grpc_names)
        if portal:
            self._names.append("portal")
        self._exit = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._start(stack)
            self._exit = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._exit.close()

    @property
    def address(self) -> str:
        """HOST:PORT of the conference service, to which clients connect."""
        return self.address_of("conference")

    def address_of(self, name: str) -> str:
        """Return HOST:PORT of a process, or of its metrics if the name is `<process>-metrics`."""
        return f"127.0.0.1:{self._ports[name]}"

    @property
    def ca_file(self) -> Path | None:
        """The certificate that clients must trust, or None without TLS."""
        return self.secrets.directory / "ca.crt" if self._tls else None

    @cached_property
    def operator_key(self) -> SigningKey:
        """The key that may convene a conference."""
        return SigningKey.load(self.secrets.key_file("operator"))

    @property
    def connection(self) -> Connection:
        """The addresses and files with which a client reaches this platform."""
        return Connection(
            self.address,
            self.ca_file,
            self.secrets.key_file("operator"),
            {name: self.address_of(name) for name in self._grpc_names},
            f"http://{self.address_of('portal')}" if "portal" in self._names else None,
        )

    @property
    def pids(self) -> dict[str, int]:
        """The id of each running process, by name."""
        processes = {name: child.process for name, child in self._processes.children.items()}
        return {name: process.pid for name, process in processes.items() if process}

    @property
    def restarts(self) -> dict[str, int]:
        """The number of restarts of each process, by name."""
        return {name: child.starts - 1 for name, child in self._processes.children.items()}

    def log_file(self, name: str) -> Path:
        """Return the path of the file that takes a process's output."""
        return self._processes.log_file(name)

    def database_url(self, service: str | None = None) -> str:
        """Return the database URL, with its password, for a service's role or the administrator.

        If the platform uses an existing server, return that server's URL as it was given.
        """
        if existing := self._environment.get("WAVEPACT_DATABASE_URL"):
            return existing
        password = self.secrets.database_password_file(service or "postgres").read_text()
        return self._database_url(f"{role(service) if service else 'postgres'}:{password}")

    def stop(self, *names: str) -> None:
        """Stop processes cleanly, until `start` is called for them."""
        self._processes.stop(names)

    def start(self, *names: str) -> None:
        """Start processes that `stop` has stopped, without waiting until they are ready."""
        self._processes.resume(names)

    def wait_until_healthy(self, timeout_s: float = _START_S) -> None:
        """Wait for each service to report no problem. Raises Unreachable if one takes too long."""

        def healthy(name: str) -> bool:
            return is_listening(self._ports[name]) and (
                name == "portal"
                or check_health(self.address_of(name), self.ca_file).state == "healthy"
            )

        for name in self._names:
            self._wait_for(name, healthy, timeout_s)

    def _start(self, stack: ExitStack) -> None:
        _exit_on_sigterm(stack)
        directory = self._persistent_directory or Path(tempfile.mkdtemp(prefix="wavepact-"))
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.directory = directory = directory.resolve()
        self._processes = Processes(directory / "logs", _lock(directory, stack))
        stack.callback(self._processes.close)
        (directory / CONNECTION_FILE).unlink(missing_ok=True)
        if self._persistent_directory:
            # A temporary platform has nothing to save, and is simply killed.
            stack.callback(self.stop, "postgres", "nats")
            stack.callback(self.stop, *self._names)
        else:
            self._processes.remove_at_exit(directory)
        self.secrets = Secrets(directory / "secrets")
        self.secrets.create()
        names = ["postgres", "nats", *SERVICES, *self._names]
        names += [f"{name}-metrics" for name in self._grpc_names]
        self._ports = assign_ports(directory / "ports.json", names, self._wanted_ports, stack)

        if not self._environment.get("WAVEPACT_NATS_URL"):
            tls = self._certificate("nats")
            self._processes.add(nats_server(directory, self.secrets, self._ports["nats"], tls))
        # The services import their modules while PostgreSQL is being set up.
        for name in self._names:
            command = [sys.executable, "-P", "-m", f"wavepact_{name.partition('-')[0]}"]
            self._processes.add(Child(name, command, {"env": self._settings(name)}))
        if not self._environment.get("WAVEPACT_DATABASE_URL"):
            self._start_postgres(stack)
        self._wait_until_started()
        self.connection.save(directory)
        stack.callback((directory / CONNECTION_FILE).unlink, missing_ok=True)

    def _start_postgres(self, stack: ExitStack) -> None:
        postgres = Postgres(self.directory, self._processes, self._postgres_programs, stack)
        password = self.secrets.database_password_file("postgres").read_text()
        postgres.create(password, durable=self._persistent_directory is not None)
        tls = self._certificate("postgres") if self._postgres_programs else None
        self._processes.add(postgres.server(self._ports["postgres"], tls))

        def provisioned(_: str) -> bool:
            with suppress(Unreachable):
                provision_database(self._database_url("postgres"), self.secrets)
                return True
            return False

        self._wait_for("postgres", provisioned, _START_S, starting=True)

    def _wait_until_started(self) -> None:
        """Wait until each service listens and has its bus and database. Other problems may stay."""

        def started(name: str) -> bool:
            if not is_listening(self._ports[name]):
                return False
            if name == "portal":
                return True
            report = check_health(self.address_of(name), self.ca_file)
            waiting = any(problem.startswith(("bus", "database")) for problem in report.problems)
            return report.state != "unreachable" and not waiting

        for name in self._names:
            self._wait_for(name, started, _START_S, starting=True)

    def _wait_for(
        self, name: str, ready: Callable[[str], bool], timeout_s: float, *, starting: bool = False
    ) -> None:
        end = time.monotonic() + timeout_s
        while not ready(name):
            for child in self._processes.children.values():
                # After a crash, old backends can keep PostgreSQL from starting for a moment.
                if starting and child.starts > (6 if child.name == "postgres" else 2):
                    raise self._failure(child.name, "could not start")
            if time.monotonic() > end:
                raise self._failure(name, f"was not ready within {timeout_s:g} s")
            time.sleep(0.03)

    def _failure(self, name: str, what: str) -> Unreachable:
        return Unreachable(f"{name} {what}. Its log ends:\n{self._processes.log_tail(name)}")

    def _certificate(self, name: str) -> tuple[Path, Path] | None:
        if not self._tls:
            return None
        from wavepact_platform.certificates import Authority

        return Authority(self.secrets.directory).issue(name, ["127.0.0.1", "localhost"])

    def _database_url(self, user: str) -> str:
        # The wheel's PostgreSQL is built without TLS.
        secure = self.ca_file and self._postgres_programs
        mode = f"verify-full&sslrootcert={quote(str(self.ca_file))}" if secure else "disable"
        return f"postgresql://{user}@{self.address_of('postgres')}/postgres?sslmode={mode}"

    def _settings(self, name: str) -> dict[str, str]:
        """Return the environment of a service's process."""
        service, secrets = name.partition("-")[0], self.secrets
        settings: dict[str, object] = {"listen": self.address_of(name), "tls_ca_file": self.ca_file}
        if service == "portal":
            settings["server"] = self.address
        else:
            settings |= {f"peers__{peer}": self.address_of(peer) for peer in SERVICES}
            settings |= {
                "key_file": secrets.key_file(service),
                "trust_file": secrets.trust_file,
                "curves_file": self._curves.resolve() if self._curves else None,
                "state_dir": self.directory / "state" / service,
                "metrics_listen": self.address_of(f"{name}-metrics"),
            }
            if certificate := self._certificate(name):
                settings["tls_certificate_file"], settings["tls_key_file"] = certificate
            if not self._environment.get("WAVEPACT_NATS_URL"):
                settings["nats_url"] = (
                    f"{'tls' if self._tls else 'nats'}://{self.address_of('nats')}"
                )
                settings["nats_password_file"] = secrets.nats_password_file(service)
            if service in WITH_DATABASE and not self._environment.get("WAVEPACT_DATABASE_URL"):
                settings["database_url"] = self._database_url(role(service))
                settings["database_password_file"] = secrets.database_password_file(service)
        named = {f"WAVEPACT_{key.upper()}": str(value) for key, value in settings.items() if value}
        # An existing server's URL may hold a password, and goes only to those who need it.
        withheld = {} if service in WITH_DATABASE else {"WAVEPACT_DATABASE_URL": ""}
        if service == "portal":
            withheld["WAVEPACT_NATS_URL"] = ""
        inherited = {"OPENBLAS_NUM_THREADS": "1"} | self._environment | withheld
        return inherited | bytecode_cache() | named


def bytecode_cache() -> dict[str, str]:
    """Return the environment variables that give the services a private bytecode cache.

    They are empty unless the installation has no bytecode and Python may write none. Without a
    cache, each service would compile every dependency at every start, which takes seconds.
    """
    spec = find_spec("psycopg")
    if not sys.dont_write_bytecode or not (spec and spec.origin):
        return {}
    if Path(cache_from_source(spec.origin)).exists():
        return {}
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wavepact/bytecode"
    return {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(cache)}


def _lock(directory: Path, stack: ExitStack) -> int:
    """Lock the folder, waiting up to 5 s for the processes of a killed supervisor to end."""
    lock = os.open(directory / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o600)
    stack.callback(os.close, lock)
    for _ in range(50):
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return lock
        if running_platform(directory):
            break
        time.sleep(0.1)
    raise InputError(f"a platform is already running in {directory}")


def _exit_on_sigterm(stack: ExitStack) -> None:
    """Let SIGTERM and SIGHUP unwind the stack as Ctrl-C does, unless the program handles them."""
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGTERM, signal.SIGHUP):
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, lambda received, _: sys.exit(128 + received))
                stack.callback(signal.signal, number, signal.SIG_DFL)
