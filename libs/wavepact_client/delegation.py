"""What an administration does at a conference."""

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
    """Use `Platform.delegation`. A method that signs returns a receipt, or raises Refusal."""

    @property
    def administration(self) -> str:
        return self.signer

    def file(self, stations: Iterable[Station]) -> Receipt:
        """File requirements, all or none. Each needs a frequency."""
        packed = StationTable.of(stations).pack()
        return self.submit(acts.File(stations=digest_of(packed)), [packed])

    def my_collisions(self, *, other: str = "", limit: int = views.MAX_PAGE) -> views.Collisions:
        """The open ones with a station of ours at either end, the worst first."""
        query = checked(
            views.CollisionQuery, administration=self.signer, other=other, state="open", limit=limit
        )
        return self.collisions(query)

    def try_changes(
        self, changes: Sequence[Change], *, to: str = "", acceptances: Sequence[Acceptance] = ()
    ) -> views.Trial:
        """What a modification would do, or with `to` a package. Nothing is signed."""
        draft = checked(
            views.Draft, sender=self.signer, to=to, changes=changes, acceptances=acceptances
        )
        return self.try_draft(draft)

    def modify(self, changes: Sequence[Change], remarks: str = "") -> Receipt:
        """All or none. After adoption this is a notice under Article 4, if one is needed."""
        return self.submit(checked(acts.Modify, changes=changes, remarks=remarks))

    def object_to(self, interferer: str, victim: str, reason: str = "") -> Receipt:
        return self.submit(
            checked(acts.Object, interferer=interferer, victim=victim, reason=reason)
        )

    def lift(self, interferer: str, victim: str) -> Receipt:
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
        """A proposal, not yet signed, on the station versions that stand now."""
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
        """The receipt's index names the proposal. `counters` is the one that it answers."""
        return self.submit(
            self.package(to, changes, acceptances, counters=counters, remarks=remarks)
        )

    def inbox(self) -> list[views.RequestView]:
        """The proposals and notices that await our answer, the oldest first."""
        pending = all_pages(self.requests, views.RequestQuery(to=self.signer, state="pending"))
        return [
            request
            for request in pending
            if all(r.state == "awaited" for r in request.replies if r.administration == self.signer)
        ]

    def try_request(self, request: views.RequestView) -> views.Trial:
        """What agreeing would do, to third countries too."""
        return self.try_draft(request.draft)

    def countersign(self, request: views.RequestView) -> Receipt:
        """Agree to a proposal or a notice, once the log shows that it says what we were told."""
        [proof] = self.proofs([request.entry])
        signed = SignedForm.parse(proof.extra)
        act = signed.form.act
        terms = getattr(act, "changes", None), getattr(act, "acceptances", ()), signed.form.signer
        if terms != (request.changes, request.acceptances, request.sender):
            raise CheckFailed(f"entry {request.entry} does not say what the platform showed")
        return self.submit(acts.Countersign(entry=request.entry, leaf=signed.leaf()))

    def refuse(self, entry: int, reason: str) -> Receipt:
        return self.submit(checked(acts.Refuse, entry=entry, reason=reason))

    def retract(self, entry: int) -> Receipt:
        return self.submit(checked(acts.Retract, entry=entry))

    def ask_listing(self, notice: int, reason: str = "") -> Receipt:
        return self.submit(checked(acts.AskListing, entry=notice, reason=reason))

    def ask_information(self, notice: int, question: str = "") -> Receipt:
        return self.submit(checked(acts.AskInformation, entry=notice, question=question))
