"""The process that searches for one job. It ends when its standard input closes.

It reads a pickled task and the curves; any byte after them asks it to stop. It writes pickles,
each after its length in eight bytes: any number of `SearchProgress`, and then a `SearchOutcome`.
"""

import os
import pickle
import sys
import threading
from typing import BinaryIO

from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import WavepactError
from wavepact.planning import Progress, Report
from wavepact.planning.assignment import assign
from wavepact.propagation.curves import Curves
from wavepact.stations import StationTable
from wavepact_assignment.jobs.task import (
    SearchOutcome,
    SearchProgress,
    Task,
    pack_frequencies,
    with_frequencies,
)

_NICENESS = 10
_LEAST_S = 0.01


class _Search:
    def __init__(self, task: Task, out: BinaryIO) -> None:
        self._task, self._out = task, out
        self._left_s = max(task.options.seconds - task.spent_s, _LEAST_S)
        self._asked_to_stop = False
        # A resumed search that stopped before it had taken up its old plan would lose that plan.
        self._may_stop = task.best_khz is None

    def listen(self) -> None:
        while sys.stdin.buffer.read(1):
            self._asked_to_stop = True
        os._exit(1)  # the service has gone, however it ended

    def run(self, curves: Curves) -> None:
        task, filed = self._task, StationTable.unpack(self._task.filed)
        try:
            calculator = Calculator(Basis.from_bytes(task.basis), curves)
            os.nice(_NICENESS)
            result = assign(
                filed,
                calculator,
                task.options.model_copy(update={"seconds": self._left_s}),
                start=with_frequencies(filed, task.best_khz) if task.best_khz else None,
                on_progress=self._send_progress,
                should_stop=lambda: self._asked_to_stop and self._may_stop,
            )
        except WavepactError as error:
            self._send(SearchOutcome(str(error)))
        else:
            self._send(
                SearchOutcome(_summary(result.report), result.stations.pack(), result.report)
            )

    def _send_progress(self, progress: Progress) -> None:
        task, self._may_stop = self._task, True
        spent_s = min(task.spent_s + progress.fraction * self._left_s, task.options.seconds)
        self._send(SearchProgress(spent_s, progress.summary, pack_frequencies(progress.stations)))

    def _send(self, message: SearchProgress | SearchOutcome) -> None:
        data = pickle.dumps(message)
        self._out.write(len(data).to_bytes(8) + data)
        self._out.flush()


def _summary(report: Report) -> str:
    before, after = report.before, report.after
    left_out = before.assigned - after.assigned
    parts = [f"{report.changed:,} changed"]
    if left_out:
        parts.append(f"{left_out:,} left out")
    parts.append(f"collisions from {before.collisions:,} to {after.collisions:,}")
    return ", ".join(parts)


def main() -> None:
    """Read one task from standard input, run its search, and end the process."""
    out = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints goes to the service's log
    task, curves = pickle.load(sys.stdin.buffer)
    search = _Search(task, out)
    threading.Thread(target=search.listen, daemon=True).start()
    search.run(curves)
    os._exit(0)


if __name__ == "__main__":
    main()
