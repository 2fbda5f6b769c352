"""A scenario: the basis, the number of rounds, and how each delegation behaves."""

import dataclasses
import importlib.util
import sys
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Final, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from wavepact.basis import Basis
from wavepact.errors import InputError, invalid, shorten
from wavepact.propagation.curves import Curves
from wavepact.stations.model import Administration, Text
from wavepact_client.simulation.strategies import STRATEGIES, Cooperative, Strategy

MAX_ROUNDS: Final = 100
PERSON: Final = "person"
_MAX_BYTES = 1_000_000

_Choice = str | dict[str, Any]


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    title: Text = ""
    stations: list[Path] = []
    rounds: int = Field(default=5, ge=1, le=MAX_ROUNDS)
    basis: Path | dict[str, Any] = {}
    default: _Choice = "cooperative"
    delegations: dict[Administration, _Choice] = {}


@dataclass(frozen=True)
class Scenario:
    """The settings of a simulated conference. Build one, or `load` it from a TOML file."""

    title: str = ""
    """The conference's title, which also names the scenario in a comparison."""
    rounds: int = 5
    """The number of rounds, including round 1, in which the stations are filed."""
    basis: Basis = field(default_factory=Basis.default)
    """The technical basis."""
    default: Callable[[], Strategy] = Cooperative
    """Makes the strategy of each delegation that `strategies` does not name."""
    strategies: Mapping[str, Callable[[], Strategy]] = field(default_factory=dict)
    """What makes each administration's strategy, such as its class. Called once per conference."""
    people: frozenset[str] = frozenset()
    """The administrations that people play."""
    stations: tuple[Path | str, ...] = ()
    """The station files to use when no others are given."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "stations", tuple(map(Path, self.stations)))

    @classmethod
    def load(cls, path: Path | str) -> Self:
        """Read a scenario from a TOML file. Paths in it are relative to that file.

        A strategy given as `FILE.py:CLASS` or `MODULE:CLASS` is imported, which runs its code.

        Raises:
            InputError: The file is not a valid scenario, or a strategy cannot be loaded.
        """
        path = Path(path)
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise InputError(f"{path}: a scenario may have at most {_MAX_BYTES:,} bytes")
        try:
            read = _File.model_validate(tomllib.loads(data.decode("utf-8-sig")))
        except ValidationError as error:
            raise invalid(str(path), error) from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: a scenario is TOML in UTF-8: {error}") from None
        people = frozenset(s for s, choice in read.delegations.items() if choice == PERSON)
        if isinstance(read.basis, Path):
            basis = Basis.load(path.parent / read.basis)
        else:
            basis = Basis.default().override(read.basis, f"{path}: basis")
        return cls(
            title=read.title or path.stem,
            rounds=read.rounds,
            basis=basis,
            default=_strategy_factory(read.default, path, "default"),
            strategies={
                symbol: _strategy_factory(choice, path, f"delegations.{symbol}")
                for symbol, choice in read.delegations.items()
                if symbol not in people
            },
            people=people,
            stations=tuple(path.parent / name for name in read.stations),
        )

    @classmethod
    def load_or_default(cls, path: Path | str | None) -> Self:
        """Read a scenario file, or without one return the default scenario."""
        return cls.load(path) if path else cls(title="A simulated conference")

    def on_curves(self, curves: Path | str | None) -> Self:
        """Return the scenario with the curves in this file, unless its basis names others."""
        if not curves or self.basis.curves != Basis.default().curves:
            return self
        return dataclasses.replace(self, basis=self.basis.with_curves(Curves.load(curves).name))

    def check(self, administrations: set[str]) -> None:
        """Raise InputError unless the scenario can be run with these administrations' stations."""
        if not administrations:
            raise InputError("there are no stations to hold a conference on")
        if not 1 <= self.rounds <= MAX_ROUNDS:
            raise InputError(f"rounds is {self.rounds}; 1 to {MAX_ROUNDS} is accepted")
        if absent := {*self.strategies, *self.people} - administrations:
            raise InputError(
                f"the delegation {shorten(min(absent))} has no stations; "
                f"there are {', '.join(sorted(administrations))}"
            )


def _strategy_factory(choice: _Choice, path: Path, key: str) -> Callable[[], Strategy]:
    settings = {"strategy": choice} if isinstance(choice, str) else dict(choice)
    place = f"{path}: {key}"
    kind = _strategy_class(str(settings.pop("strategy", "cooperative")), path.parent, place)
    known = [each.name for each in dataclasses.fields(kind) if each.init]
    if unknown := settings.keys() - known:
        raise InputError(
            f"{place}: {kind.__name__} has no setting {shorten(min(unknown))}; "
            f"it has {', '.join(known)}"
        )
    try:
        checked = TypeAdapter(kind).validate_python(settings)
    except ValidationError as error:
        raise invalid(place, error) from None
    except TypeError as error:  # the class leaves an abstract method out
        raise InputError(f"{place}: {error}") from None
    return partial(kind, **{name: getattr(checked, name) for name in settings})


def _strategy_class(name: str, folder: Path, place: str) -> type[Strategy]:
    if name in STRATEGIES:
        return STRATEGIES[name]
    source, _, attribute = name.rpartition(":")
    if not source:
        raise InputError(
            f"{place} is {shorten(name)}; accepted are {', '.join(STRATEGIES)}, FILE.py:CLASS, "
            f"MODULE:CLASS and, for a named delegation, {PERSON}"
        )
    try:
        found = getattr(_module(source, folder), attribute)
    except Exception as error:  # the user's own code can fail in any way
        raise InputError(f"{place}: cannot load {shorten(name)}: {error}") from error
    if not (isinstance(found, type) and issubclass(found, Strategy)):
        raise InputError(f"{place}: {shorten(name)} is no subclass of {Strategy.__name__}")
    return found


def _module(source: str, folder: Path) -> object:
    if not source.endswith(".py"):
        return import_module(source)
    name = f"_wavepact_strategy_{Path(source).stem}"
    spec = importlib.util.spec_from_file_location(name, folder / source)
    assert spec is not None and spec.loader is not None
    # Dataclasses look their module up by name.
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
