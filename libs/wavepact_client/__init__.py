"""The client of a Wavepact platform: take part in a live conference, or simulate one.

    from wavepact_client import connect

    with connect("geneva", key="POL.pem") as access:
        poland = access.delegation()
        for collision in poland.my_collisions().items:
            print(collision.interferer, collision.victim)

`run_simulation()` holds a whole conference on a temporary platform.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wavepact_client.access import ConferenceAccess, connect
from wavepact_client.delegation import Delegation
from wavepact_client.platform import Platform
from wavepact_client.secretariat import Secretariat
from wavepact_client.session import Receipt, Session
from wavepact_client.witness import HistoryAlarm, Witness

if TYPE_CHECKING:
    from wavepact_client.simulation.temporary import run_simulation
else:

    def __getattr__(name: str) -> object:
        # It loads the platform's servers, which no other use of the client needs.
        if name == "run_simulation":
            return import_module("wavepact_client.simulation.temporary").run_simulation
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "ConferenceAccess",
    "Delegation",
    "HistoryAlarm",
    "Platform",
    "Receipt",
    "Secretariat",
    "Session",
    "Witness",
    "connect",
    "run_simulation",
]
