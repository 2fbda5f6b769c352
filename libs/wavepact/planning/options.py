"""The options of an assignment, as one model that a job can store."""

from enum import StrEnum
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from wavepact.errors import invalid


class Goal(StrEnum):
    """What an assignment seeks. Only least interference tolerates conflicts, at a cost."""

    LEAST_INTERFERENCE = "least-interference"
    MOST_PLACED = "most-placed"
    NARROWEST_BAND = "narrowest-band"
    FEWEST_CHANGES = "fewest-changes"


class Method(StrEnum):
    """How the plan is found: by the optimiser, exactly by CP-SAT, or by a classical method."""

    OPTIMISER = "optimiser"
    EXACT = "exact"
    MINIMUM_DISTANCE = "minimum-distance"
    LATTICE = "lattice"
    COLOURING = "colouring"
    MATRIX = "matrix"
    USABLE_FIELD = "usable-field"
    LEAST_POWER = "least-power"


class Order(StrEnum):
    """The order in which the colouring method takes the stations."""

    BY_CHANNEL = "by-channel"
    LARGEST_FIRST = "largest-first"
    SMALLEST_LAST = "smallest-last"
    SATURATION = "saturation"


class Choice(StrEnum):
    """Which of its open channels the colouring method gives to a station."""

    LOWEST = "lowest"
    MOST_USED = "most-used"
    LEAST_CONSTRAINING = "least-constraining"


Seconds = Annotated[float, Field(gt=0, le=7 * 86_400)]
Position = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]


class Options(BaseModel):
    """The goal, method, limits and constraints of an assignment.

    Stations are named by selectors: a station id, an administration, or `*` for all.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    goal: Goal | None = None
    """By default least interference for stations, narrowest band for a graph, else most placed."""
    method: Method = Method.OPTIMISER
    seconds: Seconds = 30
    """The time for tracing paths and searching. Compiling and the final check come on top."""
    cpu_seconds: Seconds | None = None
    """Replaces `seconds`: this process's time on all cores, which a busy machine does not cut."""
    steps: int | None = Field(default=None, ge=1)
    """Replaces both: a fixed amount of search, so that one seed always gives one plan."""
    seed: int = Field(default=0, ge=0, lt=2**63)
    threads: int = Field(default=2, ge=1, le=64)
    prove: bool = False
    """Give the second half of the time to CP-SAT, for a proof or a bound."""

    movable: tuple[str, ...] = ("*",)
    """Selectors of the stations that may move. One without a frequency always may."""
    fixed: tuple[str, ...] = ()
    """Selectors of the stations that stay, even if `movable`. A protected station never moves."""
    allowed_khz: dict[str, tuple[int, ...]] = Field(default_factory=dict)
    """The carriers allowed, by selector. The narrowest selector of a station counts."""
    agreements: tuple[tuple[str, str], ...] = ()
    """Interferer and victim of each standing acceptance. Both stay, so that it does not lapse."""
    collisions_only: bool = False
    """Leave out what is no collision: domestic pairs, and protected stations as interferers."""
    margin_db: float = Field(default=0, ge=-20, le=100)
    """How far above the collision threshold a nuisance field may go before it is a conflict."""
    intermodulation: bool = True
    """Whether the rule against third-order products on a site is kept."""
    collision_db: float = Field(default=2, ge=0, le=100)
    """For least interference: one collision weighs as much as this rise of one usable field."""
    fairness: float = Field(default=0.1, ge=0, le=1)
    """The share of the average benefit that every administration should get; 0 turns it off."""

    order: Order = Order.SATURATION
    choice: Choice = Choice.LOWEST
    backtrack: int = Field(default=0, ge=0, le=10)
    """The most stations that colouring may move to admit a blocked one."""
    lattice_side_km: float | None = Field(default=None, ge=1, le=5_000)
    """The lattice's co-channel distance; by default as large as the number of sites allows."""
    test_points: dict[str, tuple[Position, ...]] = Field(default_factory=dict)
    """By station id, the latitudes and longitudes that the least-power method must serve."""

    @classmethod
    def of(cls, **settings: Any) -> Self:
        """Make options as the constructor does, but raise `InputError` for a bad setting."""
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            raise invalid("assignment options", error) from error
