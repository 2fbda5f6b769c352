"""Why one station collides with another, or why it does not."""

import math

from wavepact.compatibility import collision_rule
from wavepact.compatibility.network import Network
from wavepact.compatibility.results import Explanation, PathBudget
from wavepact.errors import InputError
from wavepact.stations import Station


def explain(network: Network, interferer_id: str, victim_id: str) -> Explanation:
    """Explain why one station collides with another, or why it does not.

    Only the radio tests apply here. Objections and agreements belong to a conference.

    Raises:
        NotFound: A station is not in the network.
        InputError: Both ids name the same station.
    """
    interferer, victim = network.station(interferer_id), network.station(victim_id)
    if interferer_id == victim_id:
        raise InputError(f"{victim_id} is given as both interferer and victim; name two stations")
    budget = network.calculator.budget(interferer, victim)
    collisions = network.collisions([victim_id])
    collides = any(pair[:2] == (interferer_id, victim_id) for pair in collisions)
    usable = network.survey([victim_id]).usable_dbuv_m.item()
    reference = rise_db = math.nan
    if victim.protected:
        reference = network.reference_usable([victim_id]).item()
        rise_db = network.levels([interferer_id], [victim_id]).rise_cdb.item() / 100

    reason = _exemption(network, budget, interferer, victim)
    if reason is None and victim.protected:
        limit_db = network.calculator.basis.procedure.protected_rise_db
        reason = f"it raises a protected usable field by {rise_db:.2f} dB; {limit_db:g} is allowed"
    elif reason is None:
        reason = f"the nuisance field {'exceeds' if collides else 'is within'} the threshold"
    figures = (usable, reference, rise_db, usable - reference)
    return Explanation(budget, collides, reason, *(None if math.isnan(f) else f for f in figures))


def _exemption(
    network: Network, budget: PathBudget, interferer: Station, victim: Station
) -> str | None:
    """Return the reason why the pair cannot collide at any level, or None if it can."""
    reach_km = network.calculator.basis.propagation.max_distance_km
    if budget.spacing_khz is None:
        return f"{(victim if interferer.frequency_khz else interferer).id} has no frequency"
    if budget.steady_ratio_db is None:
        return "no protection ratio applies at this spacing"
    if budget.nuisance_dbuv_m is None:
        return f"the stations are more than {reach_km:g} km apart"
    own, theirs = victim.administration, interferer.administration
    if collision_rule.may_collide(theirs, own, interferer.protected):
        return None
    if theirs == own:
        return f"both stations belong to {own}"
    return "a protected station is never the interferer"
