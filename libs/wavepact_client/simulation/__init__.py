"""A conference among simulated delegations, which use only the client and their own keys."""

from wavepact_client.simulation.runner import People, simulate
from wavepact_client.simulation.scenario import Scenario
from wavepact_client.simulation.strategies import (
    Cooperative,
    Firm,
    OverFiling,
    ShortHanded,
    Strategy,
)
from wavepact_client.simulation.turn import Turn

__all__ = [
    "Cooperative",
    "Firm",
    "OverFiling",
    "People",
    "Scenario",
    "ShortHanded",
    "Strategy",
    "Turn",
    "simulate",
]
