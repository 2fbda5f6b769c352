"""What an assignment reports. This module does not load the compiler."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict

from wavepact.planning.options import Goal, Method
from wavepact.stations import StationTable


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True)


class PlanFigures(_Record):
    """A set of stations by the conference calculation."""

    assigned: int
    mean_usable_dbuv_m: float | None
    collisions: int
    """For one administration: those that it suffers or causes."""


class AdministrationFigures(_Record):
    administration: str
    before: PlanFigures
    after: PlanFigures


class RuleBreach(_Record):
    rule: str
    stations: tuple[str, ...]
    sentence: str


class Blocker(_Record):
    station: str
    rule: str
    channels: int
    """How many of the blocked station's channels it bars."""


class Blocked(_Record):
    station: str
    blockers: tuple[Blocker, ...]
    """Those that bar the most channels, and all that bar the channel most easily freed."""
    sentence: str


class Bound(_Record):
    """What no plan can beat. Changes are bounded among plans that leave out equally few."""

    measure: Literal["channels", "left out", "changes"]
    at_least: int
    optimal: bool


class Report(_Record):
    goal: Goal
    method: Method
    stopped: bool
    """The search was told to stop before its time."""
    changed: int
    """Stations that had a frequency and now have another."""
    band_khz: tuple[int, int] | None
    """The lowest and highest carrier of the stations that were free to move."""
    before: PlanFigures
    after: PlanFigures
    administrations: tuple[AdministrationFigures, ...]
    breaches: tuple[RuleBreach, ...]
    """Site rules that a station which was free to move breaks. Only least interference has any."""
    blocked: tuple[Blocked, ...]
    """Left without a frequency; for least interference, left as filed."""
    bound: Bound | None


@dataclass(frozen=True, eq=False)
class Assignment:
    """A checked plan: the stations that were given, in their order."""

    stations: StationTable
    report: Report


@dataclass(frozen=True, eq=False)
class Progress:
    fraction: float
    """Of the time or the steps, from 0 to 1."""
    summary: str
    stations: StationTable
    """The best plan so far, not yet checked. Pass it as `start` to resume."""
