"""The script that kills a supervisor's children and removes its temporary folders when it ends.

It uses only the standard library. The supervisor writes JSON lines to its standard input:
`["started", pid, signal]`, `["ended", pid]` and `["remove", path]`. That pipe closes when the
supervisor ends, even by SIGKILL.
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
    """Read the supervisor's messages until the pipe closes, and then clean up."""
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
    while True:
        alive = [pid for pid in alive if _signal_group(pid, 0)]
        if not alive or time.monotonic() >= end:
            break
        time.sleep(0.02)
    for pid in alive:
        _signal_group(pid, signal.SIGKILL)
    for path in leftovers:
        shutil.rmtree(path, ignore_errors=True)


if __name__ == "__main__":
    main()
