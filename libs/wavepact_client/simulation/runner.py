"""The secretariat of a simulated conference, and the order in which delegations act.

One form is signed at a time, in an order that the seed fixes, and every question is answered as
of the latest form. So timing, retries and the number of workers cannot change the Plan.
"""

import math
import random
import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wavepact.audit import views
from wavepact.errors import InputError, Refusal
from wavepact.procedure import acts
from wavepact.procedure.pairs import REASONS
from wavepact.proofs.keys import SigningKey
from wavepact.proofs.merkle import leaf_hash
from wavepact.stations import Station, StationTable
from wavepact.wording import counted
from wavepact_client.delegation import Delegation
from wavepact_client.platform import Platform
from wavepact_client.remedies import Remedy, with_frequencies
from wavepact_client.secretariat import Secretariat
from wavepact_client.session import Receipt
from wavepact_client.simulation.scenario import Scenario
from wavepact_client.simulation.strategies import Strategy
from wavepact_client.simulation.turn import Turn

_MOST_COUNTERS = 6
"""The longest chain of counter-proposals in one turn. It goes on at the addressee's next turn."""


class People(Protocol):
    """The link to the people who play some delegations of a simulation themselves."""

    def seat(self, conference: str, keys: Mapping[str, SigningKey]) -> None:
        """Give the players their keys, by administration, once their stations are filed."""

    def have_finished(self, round: int) -> bool:
        """Return whether the players are done with this round.

        It is called in a loop, so it should wait a moment before it returns False.
        """


@dataclass
class _Delegate:
    delegation: Delegation
    strategy: Strategy
    temperament: float
    forms_left: float = math.inf


def simulate(
    platform: Platform,
    stations: Iterable[Station],
    scenario: Scenario | None = None,
    *,
    seed: int = 0,
    name: str | None = None,
    people: People | None = None,
    on_round: Callable[[views.RoundView], None] = lambda _: None,
) -> Secretariat:
    """Hold a simulated conference on a running platform, from convening to adoption.

    Args:
        platform: A connection with an operator's key.
        stations: The stations to file. Each administration among them gets a delegation.
        scenario: The basis, the rounds and the strategies. By default all cooperate for 5 rounds.
        seed: Fixes the order of turns and the temperaments, and so the Plan.
        name: The conference's name. By default a new one is made up.
        people: The players, if the scenario leaves delegations to people.
        on_round: Called with each round's figures when they are published.

    Returns:
        The secretariat's session, from which the record can be read or exported.
    """
    table, scenario = StationTable.of(stations), scenario or Scenario()
    scenario.check(set(table.administration))
    if scenario.people and not people:
        raise InputError(f"nobody is here to play {', '.join(sorted(scenario.people))}")
    secretariat = platform.convene(
        name or f"simulation-{secrets.token_hex(4)}",
        SigningKey.generate(),
        title=scenario.title,
        basis=scenario.basis,
        simulated_time=True,
    )
    simulation = _Simulation(platform, secretariat, table, scenario, seed)
    keys = simulation.admit()
    for number in range(1, scenario.rounds + 1):
        secretariat.open_round(final=number == scenario.rounds)
        if number == 1:
            simulation.file()
            if people:
                people.seat(secretariat.name, {s: keys[s] for s in sorted(scenario.people)})
        else:
            simulation.negotiate(number)
            while people and not people.have_finished(number):
                simulation.answer_people(number)
            if people:
                simulation.answer_people(number)
        secretariat.close_round()
        on_round(secretariat.wait_for_results(number, 5 * platform.link.deadline_s))
    secretariat.adopt()
    return secretariat


def round_sentence(closed: views.RoundView) -> str:
    """Sum up a published round in one line, as progress."""
    share_pct = 100 * (closed.clear or 0) / (closed.stations or 1)
    sentence = (
        f"Round {closed.number}: {counted(closed.open or 0, 'collision')} open, "
        f"{share_pct:.1f} % of stations clear"
    )
    cleared = ", ".join(f"{closed.cleared[how]:,} {how}" for how in REASONS if closed.cleared[how])
    return f"{sentence}; cleared so far: {cleared}" if cleared else sentence


class _Simulation:
    def __init__(
        self,
        platform: Platform,
        secretariat: Secretariat,
        table: StationTable,
        scenario: Scenario,
        seed: int,
    ) -> None:
        self._platform, self._secretariat = platform, secretariat
        self._table, self._scenario, self._seed = table, scenario, seed
        self._delegates: dict[str, _Delegate] = {}
        self._left_pending: set[int] = set()
        self._appraisals: dict[int, Remedy] = {}

    def admit(self) -> dict[str, SigningKey]:
        secretariat, table, scenario = self._secretariat, self._table, self._scenario
        keys = {symbol: SigningKey.generate() for symbol in sorted(set(table.administration))}
        admissions = [acts.Admit(administration=s, key=key.public) for s, key in keys.items()]
        for answer in secretariat.submit_all(admissions):
            if isinstance(answer, Refusal):
                raise answer
        for symbol, key in keys.items():
            self._delegates[symbol] = _Delegate(
                self._platform.delegation(secretariat.name, key),
                scenario.strategies.get(symbol, scenario.default)(),
                random.Random(f"{self._seed} {symbol}").random(),
            )
        if table.protected.any():
            secretariat.protect(with_frequencies(secretariat, table.take(table.protected)))
        return keys

    def file(self) -> None:
        """File every delegation's stations.

        Those who need frequencies chosen go last, so that the choice allows for all the others.
        """
        table = self._table
        owners, filings = np.array(table.administration), []
        for symbol in self._order(1):
            own = table.take((owners == symbol) & ~table.protected)
            if symbol not in self._scenario.people:
                own = self._delegates[symbol].strategy.requirements(own)
            if len(own):
                filings.append((symbol, own))
        for symbol, own in sorted(filings, key=lambda filing: not filing[1].frequency_khz.all()):
            delegation = self._turn(symbol, 1).delegation
            self._secretariat.saw(delegation.file(with_frequencies(delegation, own)).index + 1)

    def negotiate(self, number: int) -> None:
        order = [symbol for symbol in self._order(number) if symbol not in self._scenario.people]
        self._left_pending.clear()
        for delegate in self._delegates.values():
            most = delegate.strategy.forms_a_round
            delegate.forms_left = math.inf if most is None else most
        for symbol in order:
            delegate = self._delegates[symbol]
            for proposal in self._turn(symbol, number).delegation.inbox():
                self._answer_listed(proposal, number)
            forms = iter(delegate.strategy.forms(self._turn(symbol, number)))
            while delegate.forms_left > 0 and (act := next(forms, None)):
                receipt = self._sign(symbol, act)
                if receipt and isinstance(act, acts.Propose):
                    self._answer_chain(_as_sent(symbol, act, receipt), number)
                delegate.delegation.saw(self._secretariat.known_size)

    def answer_people(self, number: int) -> None:
        self._secretariat.status()
        for symbol in sorted(self._scenario.people):
            query = views.RequestQuery(sender=symbol, state="pending", limit=views.MAX_PAGE)
            for proposal in self._secretariat.requests(query).items:
                self._answer_listed(proposal, number)

    def _answer_listed(self, listed: views.RequestView, number: int) -> None:
        """Have a listed proposal answered, unless an earlier answer has made it stale."""
        if self._will_answer(listed):
            proposal = self._turn(listed.to[0], number).delegation.request(listed.entry)
            if proposal.state == "pending":
                self._answer_chain(proposal, number)

    def _will_answer(self, proposal: views.RequestView) -> bool:
        symbol = proposal.to[0]
        is_deferred = symbol in self._scenario.people or proposal.entry in self._left_pending
        return not is_deferred and self._delegates[symbol].forms_left > 0

    def _answer_chain(self, proposal: views.RequestView, number: int) -> None:
        """Have a proposal answered, and then each counter-proposal that follows."""
        for _ in range(_MOST_COUNTERS):
            if not self._will_answer(proposal):
                return
            symbol = proposal.to[0]
            try:
                answer = self._delegates[symbol].strategy.answer(
                    self._turn(symbol, number), proposal
                )
            except Refusal as refusal:
                answer = acts.Refuse(entry=proposal.entry, reason=refusal.sentence)
            if answer is None or not (receipt := self._sign(symbol, answer)):
                self._left_pending.add(proposal.entry)
                return
            if not isinstance(answer, acts.Propose):
                return
            proposal = _as_sent(symbol, answer, receipt)

    def _sign(self, symbol: str, act: acts.Act) -> Receipt | None:
        """Submit an act. Return None if it was refused because a player's form came first."""
        delegate = self._delegates[symbol]
        delegate.forms_left -= 1
        try:
            receipt = delegate.delegation.submit(act)
        except Refusal:
            if not self._scenario.people:
                raise
            return None
        self._secretariat.saw(receipt.index + 1)
        # A proposal alters no station, so its sender's appraisal holds for the addressee too.
        if isinstance(act, acts.Propose) and receipt.index in self._appraisals:
            self._appraisals[receipt.index + 1] = self._appraisals.pop(receipt.index)
        return receipt

    def _turn(self, symbol: str, number: int) -> Turn:
        delegate = self._delegates[symbol]
        delegate.delegation.saw(self._secretariat.known_size)
        rounds, stations = self._scenario.rounds, len(self._table)
        return Turn(
            delegate.delegation, number, rounds, stations, delegate.temperament, self._appraisals
        )

    def _order(self, number: int) -> list[str]:
        symbols = list(self._delegates)
        return random.Random(f"{self._seed} round {number}").sample(symbols, len(symbols))


def _as_sent(sender: str, act: acts.Propose, receipt: Receipt) -> views.RequestView:
    """Build the view of a proposal from its act and receipt, which saves a call to the ledger."""
    terms = {name: getattr(act, name) for name in acts.Propose.model_fields.keys() - {"kind", "to"}}
    return views.RequestView(
        entry=receipt.index,
        leaf=leaf_hash(receipt.proof.extra).hex(),
        kind="proposal",
        sender=sender,
        to=(act.to,),
        state="pending",
        reason="",
        text=(),
        **terms,
    )
