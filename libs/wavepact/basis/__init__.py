"""The technical basis: every number that the calculations and the rules depend on."""

from wavepact.basis.model import Basis

__all__ = ["Basis"]
