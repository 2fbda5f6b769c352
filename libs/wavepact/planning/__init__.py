"""Frequency assignment: call `assign` with the stations, a technical basis and `Options`.

Importing this package is quick. Numba is loaded only when `assign` is first used.
"""

from typing import TYPE_CHECKING

from wavepact.planning.options import Choice, Goal, Method, Options, Order
from wavepact.planning.results import Assignment, Blocked, Progress, Report

if TYPE_CHECKING:
    from wavepact.planning.assignment import assign

__all__ = [
    "Assignment",
    "Blocked",
    "Choice",
    "Goal",
    "Method",
    "Options",
    "Order",
    "Progress",
    "Report",
    "assign",
]


def __getattr__(name: str) -> object:
    if name != "assign":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from wavepact.planning.assignment import assign

    return assign
