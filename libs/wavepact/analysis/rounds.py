"""The stations of one round of a conference, for an analysis to start from."""

from typing import NamedTuple

from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.procedure.conference import Conference
from wavepact.stations import StationTable


class RoundStations(NamedTuple):
    """The stations of a conference at one round, with their reference situation."""

    stations: StationTable
    reference: StationTable
    """The protected stations as first filed."""

    @staticmethod
    def of(conference: Conference, number: int | None = None) -> "RoundStations":
        """Take the stations as they were when a round closed.

        For the round that is still open, or for None, take the present stations.
        """
        rounds = conference.rounds
        running = number is None or (rounds.open is not None and number == rounds.current)
        size = len(conference) if running else rounds.size_at(number or 0)
        return RoundStations(conference.register.table(size), conference.reference)

    def network(self, calculator: Calculator) -> Network:
        """Build a network of these stations, with the conference's reference situation."""
        network = Network(calculator)
        network.set_reference(self.reference)
        network.apply(self.stations)
        return network
