"""53,000 synthetic stations through the real services, with the client on the same machine.

Name one or more of rounds, forms, history and workers to run only those.
"""

import random
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle, islice

import numpy as np

from benchmarks.harness import GENEVA, Measure, data_path, report, seconds
from wavepact.analysis.models import SiteSpectrumRequest, TrialSites
from wavepact.audit import views
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.full_analysis import analyze
from wavepact.errors import Refusal
from wavepact.formats import read_stations
from wavepact.procedure import acts
from wavepact.procedure.forms import SignedForm
from wavepact.proofs.keys import SigningKey
from wavepact.stations import Station, StationTable
from wavepact_client import Delegation, Platform
from wavepact_client.studies import study
from wavepact_platform.local import LocalPlatform

_DELEGATIONS = 60
_FORMS_EACH = 50
_LOG_ENTRIES = 100_000


class TimedConference:
    """A conference with everybody admitted and a round open."""

    def __init__(self, client: Platform, name: str, stations: StationTable) -> None:
        self.client, self.stations, self.random = client, stations, random.Random(1984)
        self.secretariat = client.convene(name, SigningKey.generate())
        self.keys = {
            symbol: SigningKey.generate() for symbol in sorted(set(stations.administration))
        }
        for symbol, key in self.keys.items():
            self.secretariat.admit(symbol, key.public)
        self.secretariat.open_round()
        self.delegations = {
            symbol: client.delegation(name, key) for symbol, key in self.keys.items()
        }
        self._unchanged = self.random.sample(range(len(stations)), len(stations))

    def file(self) -> None:
        owners = np.array(self.stations.administration)
        for symbol, delegation in self.delegations.items():
            delegation.file(self.stations.take(owners == symbol))

    def close_s(self) -> float:
        """Begins as soon as the last form has its receipt, so a backlog counts too."""
        start = time.perf_counter()
        self.secretariat.wait_for_results(self.secretariat.close_round().round)
        elapsed_s = time.perf_counter() - start
        self.secretariat.open_round()
        return elapsed_s

    def retuning(self) -> tuple[Delegation, acts.Change]:
        """Of a station that nothing has changed yet."""
        old: Station = self.stations[self._unchanged.pop()]
        new = old.replace(frequency_khz=self.random.randrange(87_600, 108_000, 100))
        return self.delegations[old.administration], acts.Change.replace(old, new)

    def settle(self) -> None:
        """Let the services' backlog drain, so that the next measure starts quiet."""
        self.secretariat.status()
        self.secretariat.collisions(views.CollisionQuery(limit=0, state="open"))
        self.secretariat.search(views.StationQuery(limit=0))
        self.secretariat.audit(views.CollisionQuery(limit=0, state="open"))


@contextmanager
def platform_for(stations: StationTable, workers: int, **environment: str) -> Iterator[Platform]:
    with (
        LocalPlatform(workers=workers, environment=environment) as platform,
        Platform(platform.address, platform.operator_key, deadline_s=300) as client,
    ):
        warm_up = TimedConference(client, "warm-up", stations[::5])
        warm_up.file()
        warm_up.close_s()
        warm_up.settle()
        yield client


def percentile_ms(works: Sequence[Callable[[], object]], percent: int) -> float:
    return float(np.percentile([1000 * seconds(work, 1) for work in works], percent))


def rounds(timed: TimedConference) -> Iterator[Measure]:
    closes_s = []
    for _ in range(3):
        for delegation, change in [timed.retuning() for _ in range(500)]:
            delegation.modify([change])
        closes_s.append(timed.close_s())
    yield Measure("Closed to published, after 500 changes", statistics.median(closes_s), "s", 0.7)

    timed.settle()
    session, trials = timed.secretariat, [timed.retuning() for _ in range(200)]
    yield Measure("Baseline: the status, through gRPC", 1000 * seconds(session.status, 50), "ms")
    tries = [lambda d=delegation, c=change: d.try_changes([c]) for delegation, change in trials]
    yield Measure("What-if for one station, 95th percentile", percentile_ms(tries, 95), "ms", 20)
    requests = [
        SiteSpectrumRequest(site=TrialSites(stations=(change.station,)))
        for _, change in trials[:61]
    ]
    study(session, requests.pop())
    spectra = [lambda request=request: study(session, request) for request in requests]
    yield Measure("Spectrum at a site, through gRPC, median", percentile_ms(spectra, 50), "ms", 50)


def forms(timed: TimedConference) -> Iterator[Measure]:
    """Each delegation sends one modification a call, and the next when it has the receipt."""
    name, queues = timed.secretariat.name, []
    for symbol in islice(cycle(timed.keys), _DELEGATIONS):
        signed = []
        for _ in range(_FORMS_EACH):
            owner, change = timed.retuning()
            signed.append(owner.sign(acts.Modify(changes=(change,))))
        queues.append((timed.client.delegation(name, timed.keys[symbol]), signed))

    def send(delegation: Delegation, signed: list[SignedForm]) -> list[float]:
        return [seconds(lambda form=form: delegation.send(form), 1) for form in signed]

    timed.settle()
    start = time.perf_counter()
    with ThreadPoolExecutor(_DELEGATIONS) as pool:
        waits_s = np.concatenate(list(pool.map(send, *zip(*queues, strict=True))))
    rate = len(waits_s) / (time.perf_counter() - start)
    yield Measure("Modifications from 60 delegations at once", rate, "a second", at_least=300)
    yield Measure("Their receipts, 99th percentile", float(np.percentile(waits_s, 99)), "s", 0.5)


def history(timed: TimedConference) -> Iterator[Measure]:
    session = timed.secretariat
    collisions = session.audit(views.CollisionQuery(state="open", limit=10_000)).items
    objections: dict[str, list[acts.Act]] = {symbol: [] for symbol in timed.keys}
    for one in islice(cycle(collisions), (_LOG_ENTRIES - session.status().size + 1) // 2):
        pair = {"interferer": one.interferer, "victim": one.victim}
        objections[one.victim.partition("/")[0]] += acts.Object(**pair), acts.Lift(**pair)
    for symbol, own in objections.items():
        for answer in timed.delegations[symbol].submit_all(own):
            if isinstance(answer, Refusal):
                raise answer
    timed.close_s()
    timed.settle()
    queries = [
        views.CollisionQuery(interferer=one.interferer, victim=one.victim, history=True)
        for one in collisions[::50]
    ]
    asks = [lambda query=query: session.audit(query).items[0] for query in queries]
    name = f"One collision's history among {session.known_size:,} entries, 95th percentile"
    yield Measure(name, percentile_ms(asks, 95), "ms", 20)


def first_close_s(stations: StationTable, workers: int, **environment: str) -> float:
    """The median of three conferences."""
    closes_s = []
    with platform_for(stations, workers, **environment) as client:
        for number in range(3):
            timed = TimedConference(client, f"geneva-{number}", stations)
            timed.file()
            closes_s.append(timed.close_s())
            timed.settle()
    return statistics.median(closes_s)


def measures(names: Sequence[str] = ()) -> Iterator[Measure]:
    stations, calculator = read_stations(data_path(GENEVA)).stations, Calculator()
    analyze(calculator, stations[:100])
    baseline_s = seconds(lambda: analyze(calculator, stations), 3)
    yield Measure("Baseline: the full analysis in one process", baseline_s, "s")
    with platform_for(stations, workers=2) as client:
        timed = TimedConference(client, "geneva", stations)
        yield Measure("Filing all, signed and stored", seconds(timed.file, 1), "s", 15)
        timed.close_s()
        for part in (rounds, forms, history):
            if not names or part.__name__ in names:
                yield from part(timed)
    if not names or "workers" in names:
        yield Measure("Round closed to results published", first_close_s(stations, 2), "s", 3)
        yield Measure("The same with one worker", first_close_s(stations, 1), "s")
        alone_s = first_close_s(stations, 1, WAVEPACT_SURVEY_THREADS="1")
        yield Measure("The same with one worker on one thread", alone_s, "s")


if __name__ == "__main__":
    raise SystemExit(report(measures(sys.argv[1:])))
