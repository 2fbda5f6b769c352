"""The results and progress reports of an assignment. This module does not load Numba."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict

from wavepact.planning.options import Goal, Method
from wavepact.stations import StationTable


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class PlanFigures(_Record):
    """The totals of a set of stations, by the conference calculation."""

    assigned: int
    """The number of stations that have a frequency."""
    mean_usable_dbuv_m: float | None
    collisions: int
    """For one administration: those that it suffers or causes."""


class AdministrationFigures(_Record):
    """One administration's totals, as filed and as planned."""

    administration: str
    before: PlanFigures
    after: PlanFigures


class RuleBreach(_Record):
    """A site rule that the plan breaks, with the stations involved."""

    rule: str
    stations: tuple[str, ...]
    sentence: str


class Blocker(_Record):
    """A station that bars some of a blocked station's channels, and the rule by which it does."""

    station: str
    rule: str
    channels: int
    """How many of the blocked station's channels it bars."""


class Blocked(_Record):
    """A station that could not be placed, and why."""

    station: str
    blockers: tuple[Blocker, ...]
    """Those that bar the most channels, and all that bar the channel most easily freed."""
    sentence: str


class Bound(_Record):
    """A proven lower bound on the goal's measure, and whether the plan is proven optimal.

    Changes are bounded among the plans that leave out equally few.
    """

    measure: Literal["channels", "left out", "changes"]
    at_least: int
    optimal: bool


class Report(_Record):
    """What an assignment achieved, compared with the stations as filed."""

    goal: Goal
    method: Method
    stopped: bool
    """Whether the search was told to stop before its time."""
    changed: int
    """The number of stations that had a frequency and were given another."""
    band_khz: tuple[int, int] | None
    """The lowest and highest carrier of the stations that were free to move."""
    before: PlanFigures
    after: PlanFigures
    administrations: tuple[AdministrationFigures, ...]
    breaches: tuple[RuleBreach, ...]
    """Site rules that a station which was free to move breaks. Only least interference has any."""
    blocked: tuple[Blocked, ...]
    """The stations left without a frequency or, for least interference, left as filed."""
    bound: Bound | None


@dataclass(frozen=True, eq=False)
class Assignment:
    """A checked plan: the stations that were given, in their order."""

    stations: StationTable
    report: Report


@dataclass(frozen=True, eq=False)
class Progress:
    """A report from a running search."""

    fraction: float
    """The share of the time or the steps that is used, from 0 to 1."""
    summary: str
    stations: StationTable
    """The best plan so far, not yet checked. Pass it as `start` to resume."""
