"""Child processes that are started again when they die, and never outlive their supervisor."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)
_MAX_LOG_BYTES = 50 * 2**20
_STOP_S = 8.0
_STEADY_S = 5.0


@dataclass
class Child:
    """A supervised program: its command, how to stop it, and its restart state."""

    name: str
    command: Sequence[str | Path]
    options: dict[str, Any] = field(default_factory=dict)
    """More keyword arguments for `subprocess.Popen`."""
    stop_signal: int = signal.SIGTERM
    kill_signal: int = signal.SIGKILL
    process: subprocess.Popen[bytes] | None = None
    starts: int = 0
    started_at: float = 0.0
    pause_s: float = 0.0
    restart_at: float = 0.0


class Processes:
    """A supervisor that restarts its children when they die, and logs their output in `logs`.

    A separate process, the reaper, kills the children when the supervisor ends. It inherits the
    file descriptor `lock`, so the platform's folder stays locked until every child has ended.
    """

    def __init__(self, logs: Path | str, lock: int) -> None:
        self._logs = Path(logs)
        self._logs.mkdir(mode=0o700, exist_ok=True)
        self.children: dict[str, Child] = {}
        self._stopped: set[str] = set()
        self._mutex = threading.RLock()
        self._closing = threading.Event()
        self._reaper = subprocess.Popen(
            [sys.executable, "-I", "-S", Path(__file__).with_name("reaper.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            pass_fds=[lock],
            start_new_session=True,
        )
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def log_file(self, name: str) -> Path:
        """Return the path of the file that takes a child's output."""
        return self._logs / f"{name}.log"

    def log_tail(self, name: str, lines: int = 15) -> str:
        """Return the last lines of a child's log."""
        with self.log_file(name).open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 16_384))
            return "\n".join(file.read().decode(errors="replace").splitlines()[-lines:])

    def remove_at_exit(self, directory: Path | str) -> None:
        """Have the reaper delete a folder once the children have ended."""
        self._tell_reaper("remove", str(directory))

    def add(self, child: Child) -> None:
        """Start a child, and restart it whenever it dies."""
        with self._mutex:
            self._launch(child)
            self.children[child.name] = child

    def run(self, child: Child) -> int:
        """Run a child once, to its end, and return its exit status."""
        process = self._launch(child)
        status = process.wait()
        self._clean_up(child)
        return status

    def stop(self, names: Iterable[str]) -> None:
        """Stop children cleanly, together, and keep them stopped until `resume`."""
        with self._mutex:
            children = [self.children[name] for name in names if name in self.children]
            self._stopped.update(child.name for child in children)
            for child in children:
                if child.process:
                    child.process.send_signal(child.stop_signal)
                    child.process.send_signal(signal.SIGCONT)
            end = time.monotonic() + _STOP_S
            for child in children:
                if child.process:
                    with suppress(subprocess.TimeoutExpired):
                        child.process.wait(max(0, end - time.monotonic()))
                    self._clean_up(child)

    def resume(self, names: Iterable[str]) -> None:
        """Start again those of the named children that `stop` has stopped."""
        with self._mutex:
            for name in self._stopped.intersection(names):
                self._stopped.remove(name)
                self._launch(self.children[name])

    def close(self) -> None:
        """Stop supervising, and wait while the reaper kills whatever still runs."""
        self._closing.set()
        with self._mutex:
            # The reaper waits for the children to vanish, and a zombie stays until waited for.
            for child in self.children.values():
                if child.process:
                    threading.Thread(target=child.process.wait, daemon=True).start()
            self._reaper.communicate()

    def _launch(self, child: Child) -> subprocess.Popen[bytes]:
        options: dict[str, Any] = {"stdin": subprocess.DEVNULL, **child.options}
        with self.log_file(child.name).open("ab") as file:
            # In a session of its own, Ctrl-C does not reach it: the supervisor sets the order.
            child.process = subprocess.Popen(
                child.command, stdout=file, stderr=file, start_new_session=True, **options
            )
        self._tell_reaper("started", child.process.pid, child.kill_signal)
        child.starts += 1
        child.started_at = time.monotonic()
        return child.process

    def _clean_up(self, child: Child) -> None:
        """End whatever remains of a child's process group."""
        if process := child.process:
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            self._tell_reaper("ended", process.pid)
            child.process = None

    def _supervise(self) -> None:
        while not self._closing.wait(0.1):
            with self._mutex:
                for child in self.children.values():
                    if child.name not in self._stopped and not self._closing.is_set():
                        with suppress(OSError):  # a full disk, say: try again at the next turn
                            self._restart_if_dead(child)

    def _restart_if_dead(self, child: Child) -> None:
        now = time.monotonic()
        if child.process and child.process.poll() is not None:
            status = child.process.returncode
            cause = f"status {status}" if status >= 0 else f"signal {-status}"
            log.warning("%s ended with %s, and is started again", child.name, cause)
            # Back off if the child keeps exiting soon after its start.
            failing = status >= 0 and now - child.started_at < _STEADY_S
            child.pause_s = min(2 * child.pause_s + 0.1, 2) if failing else 0
            child.restart_at = now + child.pause_s
            self._clean_up(child)
        if child.process is None and now >= child.restart_at:
            self._launch(child)
        if (file := self.log_file(child.name)).stat().st_size > _MAX_LOG_BYTES:
            file.with_suffix(".log.1").write_bytes(file.read_bytes())
            os.truncate(file, 0)

    def _tell_reaper(self, *message: object) -> None:
        assert self._reaper.stdin
        with suppress(BrokenPipeError):
            self._reaper.stdin.write(json.dumps(message).encode() + b"\n")
