"""Calculators and calculated conferences for the services. Importing this loads numba."""

import asyncio
from functools import cached_property, lru_cache, partial

from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.warm_up import warm_up
from wavepact.errors import InputError
from wavepact.procedure.calculation import ConferenceCalculation
from wavepact.propagation.curves import Curves
from wavepact_runtime.follower import FollowedConference
from wavepact_runtime.service import ServiceContext


class Calculators:
    """A cache of one calculator per technical basis, on the built-in or the installed curves."""

    def __init__(self, context: ServiceContext) -> None:
        curves = Curves.builtin(), Curves.load(context.settings.curves_file)
        self._curves = {tables.name: tables for tables in curves}
        self._cached = lru_cache(maxsize=8)(self._make)
        context.spawn("warm-up", partial(asyncio.to_thread, warm_up))

    def of(self, basis: bytes) -> Calculator:
        """Return the calculator for a basis encoded by `Basis.to_bytes`.

        Raises InputError if this installation lacks the curves that the basis names.
        """
        return self._cached(basis)

    def _make(self, data: bytes) -> Calculator:
        basis = Basis.from_bytes(data)
        if basis.curves not in self._curves:
            raise InputError(f"this installation lacks the curves {basis.curves}")
        return Calculator(basis, self._curves[basis.curves])


class CalculatedConference(FollowedConference):
    """A followed conference whose collisions are calculated ahead of the published results."""

    def __init__(self, calculators: Calculators, name: str) -> None:
        super().__init__(name)
        self._calculators = calculators

    @cached_property
    def basis(self) -> bytes:
        """The conference's technical basis, encoded by `Basis.to_bytes`."""
        return self.conference.basis.to_bytes()

    @cached_property
    def _calculation(self) -> ConferenceCalculation:
        return ConferenceCalculation(self.conference, self._calculators.of(self.basis))

    def settled(self) -> ConferenceCalculation:
        """Bring the calculation up to the latest entry, and return it.

        Call this, and use what it returns, within one `run`.
        """
        self._calculation.settle()
        return self._calculation
