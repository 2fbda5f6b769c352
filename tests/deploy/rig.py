"""Runs containers as plain processes, with their commands, settings, names and paths unchanged.

Each gets a host of `Network`, where /run and /var/lib hold only what its description mounts. The
programs are this installation's and Debian's PostgreSQL, so images, users and limits go untested.
"""

import os
import pwd
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from tests.deploy.containers import MACHINE
from tests.deploy.network import GATEWAY, Network
from tests.runtime.toys import system_postgres
from tests.support.cli import wavepact
from wavepact_platform.local import bytecode_cache
from wavepact_platform.processes import Child, Processes

CLIENT = "client"
_PGDATA = "/var/lib/postgresql/18/docker"


@contextmanager
def deployed(containers, folder):
    with Network() as network, (folder / "lock").open("w") as lock:
        processes = Processes(folder / "logs", lock.fileno())
        try:
            rig = Rig(containers, folder, network, processes)
            rig.start()
            yield rig
        finally:
            processes.close()


class Rig:
    def __init__(self, containers, folder, network, processes):
        self.containers = {container.name: container for container in containers}
        self.folder, self.network, self.processes = folder, network, processes
        self.secrets = folder / "secrets"
        path = [Path(sys.executable).parent, system_postgres(), os.defpath]
        self._environment = {
            "PATH": os.pathsep.join(map(str, path)),
            "HOME": str(Path.home()),
            "OPENBLAS_NUM_THREADS": "1",
            **bytecode_cache(),
        }

    def start(self):
        wavepact("admin", "secrets", self.secrets)
        wavepact("admin", "certificates", self.secrets, "--host", MACHINE)
        self._lay_out()
        jobs = [container for container in self.containers.values() if not container.check]
        for container in self.containers.values():
            if _is_postgres(container):
                self._initdb(container)
            if container not in jobs:
                self.processes.add(self._child(container, container.command))
        for job in jobs:
            self._until_success(job, job.command)
        self.wait_until_ready()

    def wait_until_ready(self, *names):
        for name in names or self.containers:
            if (container := self.containers[name]).check:
                self._until_success(container, container.check)

    def client(self, *command, **options):
        """Start a command on a host that has no part in the platform."""
        environment = self._environment | {"WAVEPACT_TLS_CA_FILE": str(self.secrets / "ca.crt")}
        command = [*self.network.hosts[CLIENT].prefix, *map(str, command)]
        return subprocess.Popen(command, env=environment, text=True, **options)

    def lose(self, name):
        """A machine is gone for good, and tells nobody."""
        self.network.partition(name)
        self.processes.children[name].stop_signal = signal.SIGKILL
        self.processes.stop([name])

    def _lay_out(self):
        hosts = {name: self.network.add(name) for name in [*self.containers, CLIENT]}
        names = {"127.0.0.1": ["localhost"], GATEWAY: [MACHINE]}
        for name, container in self.containers.items():
            names[hosts[name].address] = [name, *container.host_names]
            for port, inner_port in container.published.items():
                self.network.publish(port, name, inner_port)
        lines = [f"{address} {name}\n" for address, known in names.items() for name in known]
        (self.folder / "hosts").write_text("".join(lines))
        (self.folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        for name, host in hosts.items():
            for file in ("hosts", "resolv.conf"):
                host.run("mount", "--no-mtab", "--bind", self.folder / file, f"/etc/{file}")
            if name != CLIENT:
                root = self._files(self.containers[name])
                for path in ("run", "var/lib"):
                    host.run("mount", "--no-mtab", "--bind", root / path, f"/{path}")

    def _files(self, container):
        root = self.folder / "containers" / container.name
        parents = [Path(path).parent for path in [*container.secrets, *container.configs]]
        for path in ["/run/postgresql", "/var/lib", *container.volumes, *parents]:
            Path(f"{root}{path}").mkdir(parents=True, exist_ok=True)
        for path, secret in container.secrets.items():
            shutil.copy(self.secrets / secret, f"{root}{path}")
        for path, text in container.configs.items():
            Path(f"{root}{path}").write_text(text)
        if _is_postgres(container):
            for path in root.rglob("*"):
                shutil.chown(path, "nobody")
        return root

    def _initdb(self, container):
        """What the official image does at its first start."""
        password_file = container.environment["POSTGRES_PASSWORD_FILE"]
        initdb = ["initdb", "--username=postgres", f"--pwfile={password_file}", "--no-sync"]
        assert self.processes.run(self._child(container, [*initdb, "--encoding=UTF8"])) == 0
        settings = self.folder / f"containers/{container.name}{_PGDATA}/postgresql.conf"
        settings.write_text(f"{settings.read_text()}\nlisten_addresses = '*'\n")

    def _child(self, container, command, name=None):
        prefix = self.network.hosts[container.name].prefix
        environment = self._environment | container.environment
        last_signal = signal.SIGKILL
        if _is_postgres(container):
            nobody = pwd.getpwnam("nobody")
            prefix = [*prefix, f"--setuid={nobody.pw_uid}", f"--setgid={nobody.pw_gid}"]
            environment |= {"PGDATA": _PGDATA, "HOME": "/"}
            last_signal = signal.SIGQUIT
        options = {"env": environment}
        return Child(name or container.name, [*prefix, *command], options, kill_signal=last_signal)

    def _until_success(self, container, command, timeout_s=120):
        end, name = time.monotonic() + timeout_s, f"{container.name}-command"
        while self.processes.run(self._child(container, command, name)):
            children = self.processes.children.values()
            failing = [child.name for child in children if child.starts > 5]
            if failing or time.monotonic() > end:
                logs = [
                    log for log in (name, container.name) if self.processes.log_file(log).exists()
                ]
                raise AssertionError("\n\n".join(map(self.processes.log_tail, failing or logs)))
            time.sleep(0.5)


def _is_postgres(container):
    return container.image.startswith("postgres:")
