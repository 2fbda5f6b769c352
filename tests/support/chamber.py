"""A conference held on the fold alone, for testing the rules quickly and for making bundles."""

import datetime
import hashlib
from functools import cache

from wavepact.audit.bundle import write_bundle
from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.procedure import acts
from wavepact.procedure.calculation import ConferenceCalculation, usable_cdb
from wavepact.procedure.circulation import administrations_to_ask
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import Form, digest_of, origin_of
from wavepact.procedure.results import Results
from wavepact.proofs.checkpoints import Checkpoint
from wavepact.proofs.keys import SigningKey
from wavepact.proofs.merkle import Tree, leaf_hash
from wavepact.stations import StationTable


@cache
def key_of(holder):
    return SigningKey.from_seed(hashlib.sha256(holder.encode()).digest())


calculator = cache(Calculator)


class Chamber:
    """`conference` follows the published results. `live` settles after every entry."""

    def __init__(self, stations, protected=(), name="test", simulated_time=True):
        self.name, self.entries, self.attachments = name, [], {}
        self._levels = {}
        self._convene(simulated_time)
        for symbol in stations:
            self.submit("secretariat", acts.Admit(administration=symbol, key=key_of(symbol).public))
        if protected:
            packed = self.attach(StationTable.of(protected).pack())
            self.submit("secretariat", acts.Protect(stations=packed))
        self.open()
        for symbol, own in stations.items():
            if own:
                self.file(symbol, own)

    def _convene(self, simulated_time):
        act = acts.Convene(
            basis=self.attach(Basis.default().to_bytes()),
            ledger_key=key_of("ledger").public,
            desk_key=key_of("desk").public,
            simulated_time=simulated_time,
        )
        self.begin(
            Form(conference=self.name, signer="secretariat", act=act).sign(key_of("secretariat"))
        )

    def begin(self, convening):
        self.conference, self.live = (Conference(convening, self.attachments) for _ in range(2))
        self.calculation = ConferenceCalculation(self.live, calculator())
        self.entries.append(convening.to_bytes())

    def attach(self, data):
        self.attachments[digest_of(data)] = data
        return digest_of(data)

    def sign(self, signer, act, key=None, **fields):
        fields = {"conference": self.name, "convening": self.conference.entries[0].leaf} | fields
        return Form(signer=signer, act=act, **fields).sign(key or key_of(signer))

    def take(self, signed):
        index = self.conference.apply(signed, self.attachments)
        self.entries.append(signed.to_bytes())
        self.live.apply(signed, self.attachments, trusted=True)
        self._levels |= self.calculation.settle()
        return index

    def submit(self, signer, act, key=None):
        index = self.take(self.sign(signer, act, key))
        if notice := self.conference.notices.get(index):
            asked = administrations_to_ask(self.conference, notice)
            self.submit("desk", acts.Circulate(notice=index, asked=asked))
        return index

    def open(self, **fields):
        self.submit("secretariat", acts.OpenRound(round=self.conference.rounds.current, **fields))

    def close(self, falsify=None):
        number = self.conference.rounds.current
        self.submit("secretariat", acts.CloseRound(round=number))
        usable = usable_cdb(self.calculation.network.survey())
        results = Results(self._levels, dict(usable.items() - self.live.book.usable_cdb.items()))
        self._levels = {}
        if falsify:
            falsify(results)
        self.submit("desk", acts.Publish(round=number, results=self.attach(results.to_bytes())))

    def next_round(self, final=False):
        self.close()
        self.open(final=final)

    def adopt(self):
        self.next_round(final=True)
        self.close()
        self.submit("secretariat", acts.Adopt())

    def wait(self, days):
        date = self.conference.today + datetime.timedelta(days)
        return self.submit("secretariat", acts.AdvanceClock(date=date))

    def file(self, symbol, stations):
        return self.submit(
            symbol, acts.File(stations=self.attach(StationTable.of(stations).pack()))
        )

    def station(self, station_id):
        return self.conference.register.station(station_id)

    def change(self, station_id, **fields):
        return acts.Change.replace(
            self.station(station_id), self.station(station_id).replace(**fields)
        )

    def modify(self, station_id, **fields):
        change = self.change(station_id, **fields)
        return self.submit(station_id.partition("/")[0], acts.Modify(changes=[change]))

    def withdraw(self, station_id):
        change = acts.Change.withdraw(self.station(station_id))
        return self.submit(station_id.partition("/")[0], acts.Modify(changes=[change]))

    def package(self, to, changes=(), pairs=(), margin_cdb=0, **fields):
        """Its acceptances are at the levels that its changes leave."""
        changed = {change.station: change.new for change in changes}
        acceptances, versions = [], {}
        for pair in pairs:
            stations = [changed.get(end) or self.station(end) for end in pair]
            level_cdb = (
                round(100 * (calculator().budget(*stations).nuisance_dbuv_m or 0)) + margin_cdb
            )
            acceptances.append(
                acts.Acceptance(interferer=pair[0], victim=pair[1], nuisance_cdb=level_cdb)
            )
            versions |= {s.id: s.digest for s in stations if s.id not in changed}
        return acts.Propose(
            to=to, changes=changes, acceptances=acceptances, versions=versions, **fields
        )

    def countersign(self, signer, entry):
        leaf = self.conference.entries[entry].leaf
        return self.submit(signer, acts.Countersign(entry=entry, leaf=leaf))

    def agree(self, sender, to, changes=(), pairs=(), margin_cdb=0):
        return self.countersign(
            to, self.submit(sender, self.package(to, changes, pairs, margin_cdb))
        )

    def pair(self, interferer, victim):
        return self.live.book.pairs.get((interferer, victim))

    def state(self, interferer, victim):
        """(reason, entry) of a cleared collision; ("open", liable) of an open one; else None."""
        pair = self.pair(interferer, victim)
        if not pair or pair.entry is None:
            return None
        return ("open", pair.liable) if pair.is_open else (pair.reason, pair.entry)

    def checkpoint(self, entries=None):
        tree = Tree(map(leaf_hash, entries or self.entries))
        return Checkpoint.sign(origin_of(self.name), len(tree), tree.root(), key_of("ledger"))

    def bundle(self, path, entries=None):
        """With other `entries`, it is what a dishonest ledger would sign."""
        checkpoint = str(self.checkpoint(entries))
        write_bundle(path, checkpoint, entries or self.entries, self.attachments.items())
        return path
