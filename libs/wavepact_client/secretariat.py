"""The secretariat's part in a conference: admissions, rounds, adoption and the clock."""

import datetime
from collections.abc import Iterable

from wavepact.procedure import acts
from wavepact.procedure.forms import digest_of
from wavepact.stations import Station, StationTable
from wavepact_client.session import Receipt
from wavepact_client.signatory import Signatory, checked


class Secretariat(Signatory):
    """A session that signs for the secretariat.

    Get one from `connect(...).secretariat()`, `Platform.convene` or `Platform.secretariat`.
    A method that signs returns a `Receipt`, or raises `Refusal`. The desk publishes results itself.
    """

    def admit(self, administration: str, public_key: str) -> Receipt:
        """Admit an administration, by its ITU symbol, with the public key that signs for it.

        A second key for one administration is a recovery, which every audit points out.
        """
        return self.submit(checked(acts.Admit, administration=administration, key=public_key))

    def protect(self, stations: Iterable[Station]) -> Receipt:
        """File the protected stations of an earlier plan. This must come before other filings."""
        packed = StationTable.of(stations).pack()
        return self.submit(acts.Protect(stations=digest_of(packed)), [packed])

    def open_round(
        self, deadline: datetime.datetime | None = None, *, final: bool = False
    ) -> Receipt:
        """Open the next round.

        Args:
            deadline: When the desk closes the round. By default it lasts until `close_round`.
            final: This is the last round before adoption.
        """
        number = self.status().round
        return self.submit(checked(acts.OpenRound, round=number, deadline=deadline, final=final))

    def close_round(self) -> Receipt:
        """Close the open round now. `wait_for_results(receipt.round)` then gives its results."""
        return self.submit(acts.CloseRound(round=self.status().round))

    def adopt(self) -> Receipt:
        """Adopt the Plan, on the published results of the final round."""
        return self.submit(acts.Adopt())

    def advance_clock(self, date: datetime.date) -> Receipt:
        """Advance the conference's date. Only with simulated time may it pass today's date."""
        return self.submit(checked(acts.AdvanceClock, date=date))

    def hand_over(self) -> Receipt:
        """Make this platform the writer of an imported conference, so that it takes forms here."""
        directory = self.link.directory
        return self.submit(
            acts.HandOver(ledger_key=directory.ledger_key, desk_key=directory.desk_key)
        )
