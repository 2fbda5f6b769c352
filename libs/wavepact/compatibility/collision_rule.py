"""The one rule that says whether an interferer collides with a victim.

A pair collides if `may_collide` allows it and either `excess_cdb` is above 0, or the victim's
administration has objected and the pair `is_objectionable`. Levels are compared in whole hundredths
of a dB (cdb), so that every machine reaches the same verdict.

The functions take single values or arrays alike. `planning.checker` repeats the rule on purpose, as
an independent check of the optimiser.
"""

from typing import Any, TypeVar

import numpy as np

from wavepact._arrays import Bools, Floats, Ints

_Level = TypeVar("_Level", int, Ints)


def may_collide(
    interferer_administration: Any, victim_administration: Any, interferer_protected: Any
) -> Any:
    """Tell whether a pair can collide at any level: the interferer is foreign and unprotected.

    Kernels compile this function too, and give the administrations as numbers.
    """
    return (interferer_administration != victim_administration) & (interferer_protected == 0)


def excess_cdb(
    nuisance_cdb: _Level,
    rise_cdb: _Level,
    *,
    victim_protected: bool | Bools,
    threshold_cdb: _Level,
    rise_limit_cdb: int,
) -> _Level:
    """Return how far a pair is over its limit. Above 0 it collides, if it `may_collide`.

    A protected victim limits the rise of its usable field over the reference situation. Any other
    victim limits the nuisance field.
    """
    over_rise_limit, over_threshold = rise_cdb - rise_limit_cdb, nuisance_cdb - threshold_cdb
    if isinstance(victim_protected, np.ndarray):
        return np.where(victim_protected, over_rise_limit, over_threshold)  # type: ignore[return-value]
    return over_rise_limit if victim_protected else over_threshold


def exceeds_threshold(nuisance_cdb: _Level, threshold_cdb: _Level) -> Any:
    """Tell whether a nuisance field is too strong for a victim that is taken as unprotected.

    This also defines a domestic conflict, which is reported but is no collision.
    """
    return nuisance_cdb > threshold_cdb


def is_objectionable(nuisance_cdb: _Level, minimum_cdb: _Level) -> Any:
    """Tell whether an objection makes a pair collide: its level is over the victim's minimum."""
    return nuisance_cdb > minimum_cdb


def limit_dbuv_m(floor_dbuv_m: Floats, minimum_dbuv_m: Floats, objected: Bools) -> Floats:
    """Return the nuisance field up to which each pair does not collide.

    `floor_dbuv_m` is that level without an objection, as `Network.floors` has it.
    """
    return np.where(objected, np.minimum(floor_dbuv_m, minimum_dbuv_m), floor_dbuv_m)
