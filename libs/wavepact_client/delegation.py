"""An administration's part in a conference: filing, modifying, objecting and agreeing."""

from collections.abc import Iterable, Sequence

from wavepact.audit import views
from wavepact.audit.archive import all_pages
from wavepact.errors import CheckFailed
from wavepact.procedure import acts
from wavepact.procedure.acts import Acceptance, Change
from wavepact.procedure.forms import SignedForm, digest_of
from wavepact.stations import Station, StationTable
from wavepact_client.session import Receipt
from wavepact_client.signatory import Signatory, checked


class Delegation(Signatory):
    """A session that signs for one administration. Get one from `connect(...).delegation()`.

    `Platform.delegation` gives one too. A method that signs returns a `Receipt`. If the desk
    refuses the form, it raises `Refusal`, and nothing has changed. Station ids look like POL/0042.
    """

    @property
    def administration(self) -> str:
        """The ITU symbol of the administration that holds the key, such as "POL"."""
        return self.signer

    def file(self, stations: Iterable[Station]) -> Receipt:
        """File stations as the administration's requirements, all or none.

        Each needs a frequency. `wavepact_client.remedies.with_frequencies` chooses missing ones.
        """
        packed = StationTable.of(stations).pack()
        return self.submit(acts.File(stations=digest_of(packed)), [packed])

    def my_collisions(self, *, other: str = "", limit: int = views.MAX_PAGE) -> views.Collisions:
        """Return the open collisions that involve the delegation's stations, the worst first.

        Args:
            other: Keep only the collisions with this administration.
            limit: The most to return. The result's `total` counts them all.
        """
        query = checked(
            views.CollisionQuery, administration=self.signer, other=other, state="open", limit=limit
        )
        return self.collisions(query)

    def try_changes(
        self, changes: Sequence[Change], *, to: str = "", acceptances: Sequence[Acceptance] = ()
    ) -> views.Trial:
        """Calculate what changes would clear and open. Nothing is signed.

        Args:
            changes: Additions, new versions and withdrawals of stations.
            to: The other party, to try a package. Without it, a modification is tried.
            acceptances: The collisions that the package accepts.

        Raises:
            Refusal: The desk would refuse these changes.
        """
        draft = checked(
            views.Draft, sender=self.signer, to=to, changes=changes, acceptances=acceptances
        )
        return self.try_draft(draft)

    def modify(self, changes: Sequence[Change], remarks: str = "") -> Receipt:
        """Add, change or withdraw the delegation's own stations, all or none.

        After adoption, changes that can raise interference become a notice under Article 4.
        """
        return self.submit(checked(acts.Modify, changes=changes, remarks=remarks))

    def object_to(self, interferer: str, victim: str, reason: str = "") -> Receipt:
        """Object to a foreign station's interference with `victim`, one of the delegation's own.

        The pair then collides if the nuisance field exceeds the victim's minimum field.
        """
        return self.submit(
            checked(acts.Object, interferer=interferer, victim=victim, reason=reason)
        )

    def lift(self, interferer: str, victim: str) -> Receipt:
        """Take back an objection that was made with `object_to`."""
        return self.submit(checked(acts.Lift, interferer=interferer, victim=victim))

    def package(
        self,
        to: str,
        changes: Sequence[Change] = (),
        acceptances: Sequence[Acceptance] = (),
        *,
        counters: int | None = None,
        remarks: str = "",
    ) -> acts.Propose:
        """Build an unsigned proposal on the stations' current versions.

        The arguments are those of `propose`. `submit` signs and sends the result.
        """
        named = {station for a in acceptances for station in (a.interferer, a.victim)}
        unchanged = self.stations(ids=named - {change.station for change in changes})
        return checked(
            acts.Propose,
            to=to,
            changes=changes,
            acceptances=acceptances,
            versions={station.id: station.digest for station in unchanged},
            counters=counters,
            remarks=remarks,
        )

    def propose(
        self,
        to: str,
        changes: Sequence[Change] = (),
        acceptances: Sequence[Acceptance] = (),
        *,
        counters: int | None = None,
        remarks: str = "",
    ) -> Receipt:
        """Propose a package, which takes effect whole when the other party countersigns it.

        Args:
            to: The other administration's symbol.
            changes: Changes to the stations of either party.
            acceptances: The collisions to accept, each up to a nuisance field.
            counters: The entry of a proposal that this one answers, and so ends.
            remarks: Free text for the record.

        Returns:
            The receipt, whose `index` is the entry by which the proposal is known.
        """
        return self.submit(
            self.package(to, changes, acceptances, counters=counters, remarks=remarks)
        )

    def inbox(self) -> list[views.RequestView]:
        """Return the proposals and notices that await the delegation's answer, the oldest first."""
        pending = all_pages(self.requests, views.RequestQuery(to=self.signer, state="pending"))
        return [
            request
            for request in pending
            if all(r.state == "awaited" for r in request.replies if r.administration == self.signer)
        ]

    def try_request(self, request: views.RequestView) -> views.Trial:
        """Calculate what agreeing to a proposal or a notice would do, to third countries too."""
        return self.try_draft(request.draft)

    def countersign(self, request: views.RequestView) -> Receipt:
        """Agree to a proposal or a notice, after checking its terms against the signed entry.

        Args:
            request: The proposal or notice, from `inbox` or `request`.

        Raises:
            CheckFailed: The entry in the log has other terms than `request`. Nothing is signed.
        """
        [proof] = self.proofs([request.entry])
        signed = SignedForm.parse(proof.extra)
        act = signed.form.act
        terms = getattr(act, "changes", None), getattr(act, "acceptances", ()), signed.form.signer
        if terms != (request.changes, request.acceptances, request.sender):
            raise CheckFailed(f"entry {request.entry} does not say what the platform showed")
        return self.submit(acts.Countersign(entry=request.entry, leaf=signed.leaf()))

    def refuse(self, entry: int, reason: str) -> Receipt:
        """Refuse the proposal or notice at this entry. The sender sees the reason."""
        return self.submit(checked(acts.Refuse, entry=entry, reason=reason))

    def retract(self, entry: int) -> Receipt:
        """Take back the delegation's own pending proposal or notice at this entry."""
        return self.submit(checked(acts.Retract, entry=entry))

    def ask_listing(self, notice: int, reason: str = "") -> Receipt:
        """Ask to be among those who must agree to the Article 4 notice at entry `notice`."""
        return self.submit(checked(acts.AskListing, entry=notice, reason=reason))

    def ask_information(self, notice: int, question: str = "") -> Receipt:
        """Ask the sender of an Article 4 notice for information. This extends the time to reply."""
        return self.submit(checked(acts.AskInformation, entry=notice, question=question))
