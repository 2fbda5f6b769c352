"""When a search must end: by the clock, by processor time, by steps, or because it is told to."""

import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from wavepact.planning.options import Options

Listener: TypeAlias = Callable[[float, NDArray[np.int64], str], None]
"""Takes the fraction used, the best plan so far, and a few words about it."""

_REPORT_EVERY_S = 0.25


class _Compiler(event.Listener):  # type: ignore[misc]
    """Adds up the time spent on loading kernels, or on compiling them after an installation."""

    def __init__(self) -> None:
        self._depth = 0
        self._since = {time.monotonic: 0.0, time.process_time: 0.0}
        self._total = dict(self._since)

    def on_start(self, _: object) -> None:
        self._turn(1)

    def on_end(self, _: object) -> None:
        self._turn(-1)

    def _turn(self, step: int) -> None:
        for clock in self._total:
            self._total[clock], self._since[clock] = self.seconds(clock), clock()
        self._depth += step

    def seconds(self, clock: Callable[[], float]) -> float:
        return self._total[clock] + (clock() - self._since[clock] if self._depth else 0)


_COMPILER = _Compiler()
event.register("numba:compiler_lock", _COMPILER)


class SearchLimit:
    """The time or steps allowed to a search, counted from this object's creation.

    Time spent on compiling kernels is not counted. The solvers take it as the parameter `budget`.
    """

    def __init__(
        self,
        options: Options,
        should_stop: Callable[[], bool] | None = None,
        listener: Listener | None = None,
    ) -> None:
        self.steps: float = 0
        """The steps taken so far. The searches count them up."""
        self.share = 0.5 if options.prove else 1.0
        """The part of the whole that the present search may use."""
        self.limit_s = options.cpu_seconds or options.seconds
        self.was_stopped = False
        self._should_stop, self._listener, self._most_steps = should_stop, listener, options.steps
        self._clock = time.process_time if options.cpu_seconds else time.monotonic
        self._start_s, self._reported_s = self._now_s(), -np.inf

    def _now_s(self) -> float:
        return self._clock() - _COMPILER.seconds(self._clock)

    @property
    def fraction(self) -> float:
        """The share of the time or the steps that is used, from 0 to 1."""
        if self._most_steps:
            return min(self.steps / self._most_steps, 1.0)
        return min(max(self._now_s() - self._start_s, 0) / self.limit_s, 1.0)

    def stopped(self) -> bool:
        """Tell whether the caller has asked to stop. Once True, it stays True."""
        self.was_stopped = self.was_stopped or bool(self._should_stop and self._should_stop())
        return self.was_stopped

    def spent(self) -> bool:
        """Tell whether the present search must end: it was stopped, or has used its share."""
        return self.stopped() or self.fraction >= self.share

    def report(self, plan: NDArray[np.int64], summary: str) -> None:
        """Pass the best plan to the listener, at most four times a second."""
        if self._listener and time.monotonic() - self._reported_s >= _REPORT_EVERY_S:
            self._listener(self.fraction, plan, summary)
            self._reported_s = time.monotonic()
