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
# The supervisor decides these, whatever its own environment says.
_OWN_SETTINGS = ("TLS_", "PEERS", "ANNOUNCED", "CURVES_FILE")


class LocalPlatform:
    """`with LocalPlatform() as platform:` runs one, in `directory` or else in a temporary one.

    Processes are named `postgres`, `nats`, by their service, and `propagation-2` onwards.
    `environment` adds to the services' settings. With WAVEPACT_DATABASE_URL or WAVEPACT_NATS_URL
    there or in this process's environment, that server is used as it is and none is started.
    """

    def __init__(
        self,
        directory: Path | None = None,
        *,
        services: Sequence[str] = SERVICES,
        portal: bool = False,
        workers: int = 1,
        curves: Path | None = None,
        tls: bool = False,
        ports: Mapping[str, int] | None = None,
        postgres_programs: Path | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        if not 1 <= workers <= _MAX_WORKERS:
            raise InputError(f"workers is {workers}; 1 to {_MAX_WORKERS} is accepted")
        if curves and not curves.is_file():
            raise InputError(f"the curves file {curves} does not exist")
        self._lasting, self._curves, self._tls = directory, curves, tls
        self._wanted_ports, self._postgres_programs = ports or {}, postgres_programs
        own = tuple(f"WAVEPACT_{name}" for name in _OWN_SETTINGS)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(own)}
        # Workers that each took every core would only get in each other's way.
        share = {"WAVEPACT_SURVEY_THREADS": str(max(cores() // workers, 1))}
        self._environment = {**share, **inherited, **(environment or {})}
        self._grpc_names = list(services)
        if "propagation" in services:
            self._grpc_names += [f"propagation-{number}" for number in range(2, workers + 1)]
        self._names = [*self._grpc_names, *(["portal"] if portal else [])]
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
        """Of the conference service."""
        return self.address_of("conference")

    def address_of(self, name: str) -> str:
        """Of a process, or of `<process>-metrics`."""
        return f"127.0.0.1:{self._ports[name]}"

    @property
    def ca_file(self) -> Path | None:
        return self.secrets.directory / "ca.crt" if self._tls else None

    @cached_property
    def operator_key(self) -> SigningKey:
        """The key that may convene a conference."""
        return SigningKey.load(self.secrets.key_file("operator"))

    @property
    def connection(self) -> Connection:
        return Connection(
            self.address,
            self.ca_file,
            self.secrets.key_file("operator"),
            {name: self.address_of(name) for name in self._grpc_names},
            f"http://{self.address_of('portal')}" if "portal" in self._names else None,
        )

    @property
    def pids(self) -> dict[str, int]:
        """Of the processes that run now."""
        processes = {name: child.process for name, child in self._processes.children.items()}
        return {name: process.pid for name, process in processes.items() if process}

    @property
    def restarts(self) -> dict[str, int]:
        """How often each process has been started again."""
        return {name: child.starts - 1 for name, child in self._processes.children.items()}

    def log_file(self, name: str) -> Path:
        return self._processes.log_file(name)

    def database_url(self, service: str | None = None) -> str:
        """With its password: a service's role, or the administrator. Or the existing server's."""
        if existing := self._environment.get("WAVEPACT_DATABASE_URL"):
            return existing
        password = self.secrets.database_password_file(service or "postgres").read_text()
        return self._database_url(f"{role(service) if service else 'postgres'}:{password}")

    def stop(self, *names: str) -> None:
        """Stop processes cleanly, until `start` is called for them."""
        self._processes.stop(names)

    def start(self, *names: str) -> None:
        self._processes.resume(names)

    def wait_until_healthy(self, timeout_s: float = _START_S) -> None:
        def healthy(name: str) -> bool:
            return is_listening(self._ports[name]) and (
                name == "portal"
                or check_health(self.address_of(name), self.ca_file).state == "healthy"
            )

        for name in self._names:
            self._wait_for(name, healthy, timeout_s)

    def _start(self, stack: ExitStack) -> None:
        _exit_on_sigterm(stack)
        directory = self._lasting or Path(tempfile.mkdtemp(prefix="wavepact-"))
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.directory = directory = directory.resolve()
        self._processes = Processes(directory / "logs", _lock(directory, stack))
        stack.callback(self._processes.close)
        (directory / CONNECTION_FILE).unlink(missing_ok=True)
        if self._lasting:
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
        postgres.create(password, durable=self._lasting is not None)
        tls = self._certificate("postgres") if self._postgres_programs else None
        self._processes.add(postgres.server(self._ports["postgres"], tls))

        def provisioned(_: str) -> bool:
            with suppress(Unreachable):
                provision_database(self._database_url("postgres"), self.secrets)
                return True
            return False

        self._wait_for("postgres", provisioned, _START_S, starting=True)

    def _wait_until_started(self) -> None:
        """A service that listens and has its bus has started, even if it reports a problem."""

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
        """The environment of a service's process."""
        service, secrets = name.partition("-")[0], self.secrets
        settings: dict[str, object] = {"listen": self.address_of(name), "tls_ca_file": self.ca_file}
        if service == "portal":
            settings["server"] = self.address
        else:
            settings |= {f"peers__{peer}": self.address_of(peer) for peer in SERVICES}
            settings |= {
                "key_file": secrets.key_file(service),
                "trust_file": secrets.trust_file,
                "curves_file": self._curves and self._curves.resolve(),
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
    """Where an installation has no bytecode and may get none, the services share a private cache.

    Without one, each of them compiles every dependency at every start, which takes seconds.
    """
    spec = find_spec("psycopg")
    if not sys.dont_write_bytecode or not (spec and spec.origin):
        return {}
    if Path(cache_from_source(spec.origin)).exists():
        return {}
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wavepact/bytecode"
    return {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(cache)}


def _lock(directory: Path, stack: ExitStack) -> int:
    """Claim the directory. The processes of a killed supervisor get a moment to go."""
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
