"""Cleans up after a supervisor, however it ended. It runs as a script, on the standard library.

The supervisor writes JSON lines: ["started", pid, signal], ["ended", pid] and ["remove", path].
The pipe closes when the supervisor does, even by SIGKILL.
"""

import json
import os
import shutil
import signal
import sys
import time

_GRACE_S = 2.0


def _signal_group(pid: int, number: int) -> bool:
    try:
        os.killpg(pid, number)
    except OSError:
        return False
    return True


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    running: dict[int, int] = {}
    leftovers: list[str] = []
    for line in sys.stdin:
        match json.loads(line):
            case ["started", pid, number]:
                running[pid] = number
            case ["ended", pid]:
                running.pop(pid, None)
            case ["remove", path]:
                leftovers.append(path)
    for pid, last_signal in running.items():
        _signal_group(pid, last_signal)
        _signal_group(pid, signal.SIGCONT)
    end = time.monotonic() + _GRACE_S
    alive = list(running)
    while (alive := [pid for pid in alive if _signal_group(pid, 0)]) and time.monotonic() < end:
        time.sleep(0.02)
    for pid in alive:
        _signal_group(pid, signal.SIGKILL)
    for path in leftovers:
        shutil.rmtree(path, ignore_errors=True)


if __name__ == "__main__":
    main()
