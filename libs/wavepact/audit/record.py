"""Answers from a conference's state: who collides, what cleared it, and who signed."""

import datetime
import heapq
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import asdict

from wavepact.audit import views
from wavepact.compatibility.results import NO_PATH_CDB
from wavepact.errors import NotFound
from wavepact.procedure import acts, wording
from wavepact.procedure.agreements import AgreementRequest, Proposal
from wavepact.procedure.article4 import Notice
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import SignedForm
from wavepact.procedure.pairs import Pair, PairEvent
from wavepact.procedure.rounds import Round
from wavepact.stations import Station, administration_of


def in_db(level_cdb: int) -> float | None:
    """Convert a level from hundredths of a dB to dB. Returns None for "no path"."""
    return None if level_cdb == NO_PATH_CDB else level_cdb / 100


class RecordQueries:
    """The queries on a conference's state, answered as views.

    Collisions are as the conference's collision register has them: normally as last published.
    """

    def __init__(self, conference: Conference) -> None:
        self.conference = conference

    def status(self) -> views.Status:
        """Return the conference's phase, rounds, keys and numbers of stations."""
        conference = self.conference
        convening, rounds = conference.convening, conference.rounds
        counts = conference.register.counts
        symbols = sorted(conference.members.administrations | counts.keys())
        return views.Status(
            name=conference.name,
            title=convening.title,
            public=convening.public,
            simulated_time=convening.simulated_time,
            convening=conference.entries[0].leaf,
            basis=convening.basis,
            curves=conference.basis.curves,
            ledger_key=str(conference.ledger_key),
            size=len(conference),
            phase=rounds.phase,
            round=rounds.current,
            today=conference.today,
            adopted=rounds.adopted,
            stations={symbol: counts[symbol] for symbol in symbols},
            keys=tuple(views.KeyView(**asdict(key)) for key in conference.members.keys.values()),
            rounds=tuple(map(_round, rounds.all)),
            edition=conference.edition.number,
        )

    def collisions(self, query: views.CollisionQuery) -> views.Collisions:
        """Return one page of the collisions that a query selects: open first, strongest first."""
        found = [pair for pair in self._candidates(query) if pair.entry is not None]
        for test in self._filters(query):
            found = list(filter(test, found))
        first = heapq.nsmallest(query.offset + query.limit, found, key=_worst_first)
        items = (self.collision(pair, history=query.history) for pair in first[query.offset :])
        return views.Collisions(total=len(found), items=tuple(items))

    def collision(self, pair: Pair, *, history: bool = False) -> views.Collision:
        """Return the view of a pair that has collided, with its events if `history` is set."""
        assert pair.entry is not None
        return views.Collision(
            interferer=pair.interferer,
            victim=pair.victim,
            nuisance_dbuv_m=in_db(pair.nuisance_cdb),
            rise_db=pair.rise_cdb / 100,
            state="open" if pair.is_open else "cleared",
            reason=pair.reason,
            entry=pair.entry,
            signers=tuple(self.conference.signers(pair.entry)),
            liable=pair.liable,
            owed_to=pair.owed_to,
            objected=pair.objected,
            accepted_dbuv_m=max((grant.limit_cdb / 100 for grant in pair.grants), default=None),
            history=tuple(map(self._event, pair.history)) if history else (),
        )

    def matrix(self) -> views.Matrix:
        """Count the open and cleared collisions for each ordered pair of administrations."""
        counts = Counter(
            (administration_of(pair.interferer), administration_of(pair.victim), pair.is_open)
            for pair in self.conference.book.pairs.values()
            if pair.entry is not None
        )
        cells = (
            views.MatrixCell(
                interfering=a, suffering=b, open=counts[a, b, True], cleared=counts[a, b, False]
            )
            for a, b in sorted({key[:2] for key in counts})
        )
        return views.Matrix(cells=tuple(cells))

    def requests(self, query: views.RequestQuery) -> views.Requests:
        """Return one page of the proposals and notices that a query selects, oldest first."""
        requests = self.conference.requests.all
        candidates: Iterable[AgreementRequest] = requests.values()
        if query.entry is not None:
            self.require_entry(query.entry)
            answered = self.conference.entries[query.entry].answers
            candidates = [requests[n] for n in (query.entry, answered) if n in requests]
        found = [
            request
            for request in candidates
            if query.state in ("", request.state)
            and query.sender in ("", request.sender)
            and max(request.entry, request.settled_by or 0) >= query.since
            and query.kind in ("", "notice" if isinstance(request, Notice) else "proposal")
            and query.to in ("", *_addressees(request))
            and query.party in ("", request.sender, *_addressees(request))
        ]
        page = found[query.offset : query.offset + query.limit]
        return views.Requests(total=len(found), items=tuple(map(self._request, page)))

    def entry(self, index: int, data: bytes) -> views.EntryView:
        """Describe an entry. `data` is its bytes, since the conference keeps only a summary."""
        conference = self.conference
        entry, act = conference.entries[index], SignedForm.parse(data).form.act
        text = wording.describe(entry.signer, act, self.replaced)
        if isinstance(act, acts.Countersign):
            text += self._text(conference.requests.all[act.entry])
        if isinstance(act, acts.AdvanceClock):
            text += self._clock_effects(index)
        key = conference.members.keys.get(act.key if isinstance(act, acts.Admit) else entry.key)
        return views.EntryView(
            index=index,
            kind=entry.kind,
            signers=tuple(conference.signers(index)),
            key=entry.key,
            recovery=bool(key and key.recovery),
            signed_at=entry.signed_at,
            round=entry.round,
            late=entry.late,
            leaf=entry.leaf,
            text=tuple(text),
        )

    def versions(self, station_id: str) -> list[views.VersionView]:
        """List a station's versions and withdrawals, oldest first. Raises NotFound if unknown."""
        return [
            views.VersionView(entry=version.entry, digest=version.digest, station=version.station)
            if version.source is not None
            else views.VersionView(entry=version.entry, digest="", station=None)
            for version in self.conference.register.versions(station_id)
        ]

    def replaced(self, change: acts.Change) -> Station | None:
        """Find the station version that a change replaces, or None if there is no such version."""
        version = self.conference.register.latest.get(change.station)
        while version and (version.source is None or version.digest != change.replaces):
            version = version.previous
        return version.station if version else None

    def require_entry(self, index: int) -> None:
        """Raise NotFound unless the log has an entry of this index."""
        if not 0 <= index < len(self.conference):
            raise NotFound(f"there is no entry {index}; the last is {len(self.conference) - 1}")

    def _candidates(self, query: views.CollisionQuery) -> Iterable[Pair]:
        """Return the pairs that a query could select, from an index where one applies."""
        collisions = self.conference.book
        stations = list(filter(None, (query.station, query.interferer, query.victim)))
        for station_id in stations:
            self.conference.register.versions(station_id)  # raises NotFound if it is unknown
        if query.entry is not None:
            self.require_entry(query.entry)
            request = self.conference.requests.all.get(query.entry)
            agreed = request.settled_by if request and request.state == "agreed" else None
            keys = dict.fromkeys(collisions.by_entry.get(agreed or query.entry, ()))
            return map(collisions.pairs.__getitem__, keys)
        if stations:
            return map(collisions.pairs.__getitem__, collisions.by_station.get(stations[0], ()))
        if symbol := query.administration or query.other or query.liable or query.interfering:
            return map(collisions.pairs.__getitem__, collisions.by_administration.get(symbol, ()))
        if query.state == "open":
            return (
                collisions.pairs[key] for keys in collisions.liabilities.values() for key in keys
            )
        return collisions.pairs.values()

    def _filters(self, q: views.CollisionQuery) -> list[Callable[[Pair], bool]]:
        entries = self.conference.entries

        def involves(symbol: str) -> Callable[[Pair], bool]:
            prefix = f"{symbol}/"
            return lambda p: p.interferer.startswith(prefix) or p.victim.startswith(prefix)

        tests: list[tuple[object, Callable[[Pair], bool]]] = [
            (q.station, lambda p: q.station in (p.interferer, p.victim)),
            (q.interferer, lambda p: p.interferer == q.interferer),
            (q.victim, lambda p: p.victim == q.victim),
            (q.administration, involves(q.administration)),
            (q.other, involves(q.other)),
            (q.interfering, lambda p: administration_of(p.interferer) == q.interfering),
            (q.liable, lambda p: administration_of(p.liable) == q.liable),
            (q.state, lambda p: p.is_open == (q.state == "open")),
            (q.reason, lambda p: p.reason == q.reason),
            (
                q.round is not None,
                lambda p: any(entries[e.entry].round == q.round for e in p.history),
            ),
        ]
        return [test for asked, test in tests if asked]

    def _event(self, event: PairEvent) -> views.EventView:
        entries = self.conference.entries
        responsible = event.cause if event.reason and event.cause is not None else event.entry
        return views.EventView(
            entry=event.entry,
            round=entries[event.entry].round,
            what=event.what,
            nuisance_dbuv_m=in_db(event.nuisance_cdb),
            liable=event.liable,
            reason=event.reason,
            cause=event.cause,
            kind=entries[responsible].kind,
            signers=tuple(self.conference.signers(responsible)),
        )

    def _text(self, request: AgreementRequest) -> list[str]:
        assert isinstance(request, Proposal | Notice)
        return wording.describe(request.sender, request.act, self.replaced)

    def _clock_effects(self, index: int) -> list[str]:
        """Describe what a clock entry caused: reminders, tacit agreements, notices in effect."""
        lines = []
        for notice in self.conference.requests.all.values():
            if not isinstance(notice, Notice):
                continue
            for symbol, reply in notice.replies.items():
                if reply.state == "tacit" and reply.entry == index:
                    lines.append(f"{symbol} has agreed to notice {notice.entry} by silence.")
                elif days := [day for day, entry in reply.reminders.items() if entry == index]:
                    lines.append(
                        f"Reminder of day {max(days)} to {symbol}: answer notice {notice.entry} "
                        f"by {reply.due_on}."
                    )
            if notice.state == "agreed" and notice.settled_by == index:
                lines.append(f"Notice {notice.entry} takes effect.")
        return lines

    def _request(self, request: AgreementRequest) -> views.RequestView:
        assert isinstance(request, Proposal | Notice)
        own = _notice_fields(request) if isinstance(request, Notice) else _proposal_fields(request)
        shared = ("entry", "leaf", "sender", "state", "settled_by", "reason")
        return views.RequestView.model_validate(
            {name: getattr(request, name) for name in shared}
            | {"to": _addressees(request), "text": self._text(request)}
            | {"changes": request.act.changes, "remarks": request.act.remarks}
            | own
        )


def _worst_first(pair: Pair) -> tuple[bool, int, str, str]:
    return not pair.is_open, -pair.nuisance_cdb, pair.interferer, pair.victim


def _addressees(request: AgreementRequest) -> list[str]:
    assert isinstance(request, Proposal | Notice)
    return [request.act.to] if isinstance(request, Proposal) else sorted(request.replies)


def _round(one: Round) -> views.RoundView:
    fields = asdict(one)
    del fields["results"]
    return views.RoundView(**(fields.pop("tally") or {}), **fields)


def _proposal_fields(proposal: Proposal) -> dict[str, object]:
    names = ("acceptances", "versions", "counters")
    return {"kind": "proposal"} | {name: getattr(proposal.act, name) for name in names}


def _notice_fields(notice: Notice) -> dict[str, object]:
    start, listing = notice.circulated_on, datetime.timedelta(notice.periods.listing_days)
    replies = []
    for administration, reply in sorted(notice.replies.items()):
        fields = asdict(reply)
        reminded = tuple(fields.pop("reminders"))
        replies.append(
            views.ReplyView(administration=administration, reminded_on_days=reminded, **fields)
        )
    until = start + listing if start else None
    return {"kind": "notice", "circulated_on": start, "listing_until": until, "replies": replies}
