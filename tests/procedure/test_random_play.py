"""Random forms, judged by an oracle that recalculates each pair from the stations alone."""

import secrets
from contextlib import suppress
from functools import cache
from itertools import permutations

import pytest
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from tests.support.chamber import Chamber, calculator, key_of
from tests.support.stations import station
from wavepact.audit import views
from wavepact.audit.plan import Plan
from wavepact.audit.record import RecordQueries
from wavepact.audit.verify import verify
from wavepact.compatibility.network import Network
from wavepact.errors import Refusal
from wavepact.procedure import acts
from wavepact.procedure.forms import SignedForm
from wavepact.procedure.pairs import REASONS
from wavepact.stations import administration_of

SITES = {"POL": (51.0, 16.5), "CZE": (50.2, 15.5), "D": (51.1, 14.5)}
IDS = [f"{symbol}/{number}" for symbol in SITES for number in (1, 2)]
PAIRS = [p for p in permutations(IDS, 2) if administration_of(p[0]) != administration_of(p[1])]
EVERYTHING = views.CollisionQuery(history=True)
# Shrinking a game takes minutes. Turn it on to study a failure.
GAMES = settings(stateful_step_count=40, phases=[Phase.generate])

edits = st.one_of(
    st.none(),
    st.fixed_dictionaries({"erp_dbw": st.sampled_from([10, 18, 22, 26, 30, 36])}),
    st.fixed_dictionaries({"frequency_khz": st.sampled_from([100_000, 100_100, 102_000])}),
    st.fixed_dictionaries({"polarisation": st.sampled_from("HV")}),
    st.fixed_dictionaries({"system": st.sampled_from("14")}),
    st.fixed_dictionaries({"lat_deg": st.sampled_from([50.4, 50.8, 51.6])}),
)

parsed = cache(SignedForm.parse)


def fresh(station_id):
    lat_deg, lon_deg = SITES[administration_of(station_id)]
    return station(station_id, lat_deg=lat_deg, lon_deg=lon_deg + int(station_id[-1]) / 3)


@cache
def nuisance_dbuv_m(interferer, victim):
    budget = calculator().budget(interferer, victim)
    return round(budget.nuisance_dbuv_m, 2) if budget.governing else -999


@cache
def usable_dbuv_m(interferer, victim):
    return Network(calculator(), [interferer, victim]).survey([victim.id]).usable_dbuv_m[0]


class LiveChamber(Chamber):
    """Every form goes to the real desk, and the offline fold must do as the desk did."""

    def __init__(self, client, *arguments):
        self._client = client
        super().__init__(*arguments, name=f"random-{secrets.token_hex(4)}")

    def _convene(self, simulated_time):
        self.session = self._client.convene(self.name, key_of("secretariat"), simulated_time=True)
        self.attach(self.session.basis().to_bytes())
        self.begin(SignedForm.parse(self.session.proofs([0])[0].extra))

    def submit(self, signer, act, key=None):
        signed = self.sign(signer, act, key)
        [answer] = self.session.send_all([signed], [self.attachments[d] for d in act.attachments])
        if isinstance(answer, Refusal):
            with pytest.raises(Refusal, match=answer.code):
                self.take(signed)
            raise answer
        assert self.take(signed) == answer.index
        rounds = self.conference.rounds
        if rounds.published < rounds.closed or (rounds.adopted and self.conference.steps):
            self.session.wait_for_results(answer.round, 60)
        for proof in self.session.proofs(range(len(self.entries), self.session.status().size)):
            by_desk = SignedForm.parse(proof.extra)
            for digest in by_desk.form.act.attachments:
                self.attach(self.session.attachment(digest))
            self.take(by_desk)
        assert self.session.status() == RecordQueries(self.conference).status()
        assert self.session.audit(EVERYTHING) == RecordQueries(self.conference).collisions(
            EVERYTHING
        )
        assert self.session.collisions(EVERYTHING) == RecordQueries(self.live).collisions(
            EVERYTHING
        )
        assert list(self.session.stations()) == list(self.conference.register.table())
        return answer.index

    def close(self):
        if self.conference.rounds.adopted is None:
            self.submit("secretariat", acts.CloseRound(round=self.conference.rounds.current))


class Play(RuleBasedStateMachine):
    def __init__(self, make_chamber, folder, seen):
        super().__init__()
        filed = {symbol: [fresh(f"{symbol}/1")] for symbol in SITES}
        self.chamber, self.folder = make_chamber(filed, [fresh("D/2")]), folder
        self.conference, self.seen = self.chamber.live, seen

    def change(self, station_id, edit):
        if not (version := self.conference.register.get(station_id)):
            return acts.Change.add(fresh(station_id).replace(**edit or {}))
        return (
            self.chamber.change(station_id, **edit)
            if edit
            else acts.Change.withdraw(version.station)
        )

    def attempt(self, signer, act):
        with suppress(Refusal):
            return self.chamber.submit(signer, act)

    @rule(station_id=st.sampled_from(IDS), edit=edits)
    def modify(self, station_id, edit):
        owner, liable = administration_of(station_id), set(self.conference.book.liabilities)
        self.attempt(owner, acts.Modify(changes=[self.change(station_id, edit)]))
        pushed_out = self.conference.book.liabilities.keys() - liable
        assert set(map(administration_of, pushed_out)) <= {owner}

    @rule(pair=st.sampled_from(PAIRS), end=st.integers(0, 2), edit=edits, at_once=st.booleans())
    def propose(self, pair, end, edit, at_once):
        if all(map(self.conference.register.get, pair)):
            sender, to = map(administration_of, pair)
            changes = [self.change(pair[end], edit)] if end < 2 and edit else []
            entry = self.attempt(sender, self.chamber.package(to, changes, [pair, pair[::-1]]))
            if entry and at_once:
                self.chamber.countersign(to, entry)

    @rule(which=st.integers(0, 9), signer=st.sampled_from(list(SITES)), answer=st.integers(0, 3))
    def answer(self, which, signer, answer):
        if requests := list(self.conference.requests.all.values()):
            request = requests[-1 - which % len(requests)]
            agree = acts.Countersign(entry=request.entry, leaf=request.leaf)
            refuse, retract = (
                acts.Refuse(entry=request.entry, reason="no"),
                acts.Retract(entry=request.entry),
            )
            self.attempt(signer, [agree, agree, refuse, retract][answer])

    @rule(pair=st.sampled_from(PAIRS))
    def object_or_lift(self, pair):
        marginal = (p for p in PAIRS if 54 < self.level(p, len(self.conference)) <= 60)
        pair = next(marginal, pair)  # where an objection makes a difference
        act = acts.Lift if pair in self.conference.objections else acts.Object
        self.attempt(administration_of(pair[1]), act(interferer=pair[0], victim=pair[1]))

    @rule(last=st.booleans(), days=st.sampled_from([29, 101]))
    def move_on(self, last, days):
        if self.conference.rounds.adopted is not None:
            self.chamber.wait(days)
        elif last and self.conference.rounds.closed:
            self.chamber.adopt()
        else:
            self.chamber.next_round()

    def form(self, index):
        return parsed(self.chamber.entries[index]).form

    def level(self, pair, size):
        versions = [self.conference.register.at(end, size) for end in pair]
        return nuisance_dbuv_m(*(v.station for v in versions)) if all(versions) else -999

    def collides(self, pair, size):
        interferer, victim = (self.conference.register.at(end, size) for end in pair)
        if not (interferer and victim) or interferer.protected:
            return False
        objected = False
        for index, entry in enumerate(self.conference.entries[:size]):
            if entry.kind in ("object", "lift"):
                act = self.form(index).act
                objected = (
                    entry.kind == "object" if (act.interferer, act.victim) == pair else objected
                )
        minimum = 54 if victim.system == "4" else 48
        if objected and self.level(pair, size) > minimum:
            return True
        if victim.protected:  # alone in its reference, it has the minimum field there
            return round(usable_dbuv_m(interferer.station, victim.station) - minimum, 2) > 0.5
        return self.level(pair, size) > 60

    @invariant()
    def the_book_tells_the_truth(self):
        size, book = len(self.conference), self.conference.book
        for key in PAIRS:
            pair = book.pairs.get(key)
            assert self.collides(key, size) == bool(pair and pair.collides)
            if pair and pair.reason:
                self.check_clearing(key, pair.reason, pair.entry, size)

    def check_clearing(self, key, reason, entry, size):
        register, form = self.conference.register, self.form(entry)
        changed = {version.id for version in register.between(entry, entry + 1)}
        if reason in ("withdrawn", "modified", "lifted"):
            assert not self.collides(key, entry + 1)
            assert (reason == "withdrawn") != all(map(register.get, key))
            assert form.act.kind == "lift" if reason == "lifted" else changed & set(key)
        elif reason == "tacit":
            assert form.act.kind == "advance_clock"
        else:
            request = self.form(form.act.entry)
            assert {request.signer, form.signer} == set(map(administration_of, key))
            if isinstance(request.act, acts.Propose):
                limits = {(a.interferer, a.victim): a.nuisance_cdb for a in request.act.acceptances}
                for since in range(entry + 1, size + 1):
                    assert self.level(key, since) <= limits[key] / 100 + 0.101

    def teardown(self):
        self.chamber.close()
        path = self.chamber.bundle(self.folder / "conference.zip")
        if isinstance(self.chamber, LiveChamber):
            self.chamber.session.export(path)
        conference = verify(path, recompute=True).conference
        assert conference.book.pairs == self.conference.book.pairs
        plan = Plan.of(conference)
        in_plan = set(plan.stations.take(plan.in_plan).ids)
        for key, pair in conference.book.pairs.items():
            self.seen.update(event.reason or event.what for event in pair.history)
            assert not (pair.is_open and in_plan.issuperset(key))


def play(make_chamber, folder, games, wanted):
    """Seeded batches of games, until every wanted kind of event has been met."""
    seen = set()
    for batch in range(20):
        machine = seed(batch)(lambda: Play(make_chamber, folder, seen))
        run_state_machine_as_test(machine, settings=settings(GAMES, max_examples=games))
        if seen >= wanted:
            return
    pytest.fail(f"no game met {wanted - seen}")


def test_random_play_on_the_fold(tmp_path):
    play(Chamber, tmp_path, 20, {*REASONS, "reopened", "lapsed"})


def test_the_live_services_and_the_offline_fold_agree(client, tmp_path):
    play(lambda *stations: LiveChamber(client, *stations), tmp_path, 3, {"reopened", "accepted"})
