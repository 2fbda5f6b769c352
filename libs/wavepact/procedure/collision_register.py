"""The register of collisions: every pair's state and history, updated step by step."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from wavepact.basis import Basis
from wavepact.compatibility.results import Level
from wavepact.errors import CheckFailed
from wavepact.procedure.pairs import REASONS, Pair, PairLimits, PairRules
from wavepact.procedure.station_register import StationRegister
from wavepact.procedure.steps import PairKey, Step
from wavepact.stations import administration_of


@dataclass(frozen=True, slots=True)
class RoundTotals:
    """The numbers of stations and collisions at a round's close."""

    stations: int
    clear: int
    """The stations that are liable in no open collision."""
    open: int
    """The open collisions."""
    cleared: dict[str, int]
    """The cleared collisions, by reason."""
    mean_usable_dbuv_m: float | None


class CollisionRegister:
    """Every pair that has collided, been objected to or been accepted, with its history."""

    def __init__(self, basis: Basis, register: StationRegister) -> None:
        self.limits = PairLimits(basis)
        self._register = register
        self.pairs: dict[PairKey, Pair] = {}
        self.by_station: dict[str, list[PairKey]] = defaultdict(list)
        """For each station id, the pairs of which it is either end."""
        self.by_administration: dict[str, list[PairKey]] = defaultdict(list)
        """For each administration, the pairs in which it owns a station."""
        self.by_entry: dict[int, list[PairKey]] = defaultdict(list)
        """For each entry, the pairs in whose history it figures."""
        self.liabilities: dict[str, set[PairKey]] = {}
        """The open collisions of each station that is liable in any."""
        self.usable_cdb: dict[str, int] = {}
        """Every station's usable field as last published, in hundredths of a dB(µV/m)."""
        self._reasons: Counter[str | None] = Counter()

    def watched(self, step: Step) -> list[PairKey]:
        """List the pairs whose level after a step is needed, whether they collide or not."""
        return self._watched(step, self._rules_for(step))

    def judge(self, step: Step, levels: Iterable[Level]) -> dict[PairKey, Pair]:
        """Return each pair that a step touches as the step would leave it, and change nothing.

        Raises CheckFailed if `levels` lacks a watched pair, or has one that the step cannot affect.
        """
        rules = self._rules_for(step)
        given = {level[:2]: level for level in levels}
        watched = self._watched(step, rules)
        if missing := [key for key in watched if key not in given]:
            raise _bad_results(step, missing[0], "its level is missing")
        for key in given.keys() - watched:
            is_touched = key[0] in rules.changed or key[1] in rules.changed
            if not (is_touched and all(map(rules.version, key))):
                raise _bad_results(step, key, "the entry did not touch this pair")
            if administration_of(key[0]) == administration_of(key[1]):
                raise _bad_results(step, key, "both stations are of one administration")
        forfeited = [key for forfeit in step.forfeits for key in forfeit.pairs if key in self.pairs]
        keys = dict.fromkeys([*given, *self._touching(rules), *step.named_pairs, *forfeited])
        return {key: rules(key, self.pairs.get(key), given.get(key)) for key in keys}

    def settle(self, step: Step, levels: Iterable[Level]) -> None:
        """Apply a step with its levels, and update the indexes and the liabilities."""
        for key, pair in self.judge(step, levels).items():
            if (old := self.pairs.get(key)) is None:
                for station_id in key:
                    self.by_station[station_id].append(key)
                    self.by_administration[administration_of(station_id)].append(key)
            else:
                self._reasons[old.reason] -= 1
                if old.is_open:
                    self.liabilities[old.liable].remove(key)
                    if not self.liabilities[old.liable]:
                        del self.liabilities[old.liable]
            self.pairs[key] = pair
            self._reasons[pair.reason] += 1
            if pair.is_open:
                self.liabilities.setdefault(pair.liable, set()).add(key)
            if len(pair.history) > (len(old.history) if old else 0):
                self.by_entry[step.entry].append(key)
                last = pair.history[-1]
                if last.reason and last.cause is not None and last.cause != step.entry:
                    self.by_entry[last.cause].append(key)

    def take_usable(
        self, changed_cdb: Mapping[str, int], touched: Sequence[str], size: int
    ) -> None:
        """Record the usable fields of a round's results.

        Args:
            changed_cdb: The usable fields that differ from the previous round's.
            touched: The ids of the stations that were added, changed or withdrawn in the round.
            size: The number of entries that the round covers.

        Raises:
            CheckFailed: A station is unknown, or is left without a usable field.
        """
        usable_cdb, at = self.usable_cdb, self._register.at
        standing = {station_id for station_id in touched if at(station_id, size)}
        if unknown := changed_cdb.keys() - usable_cdb.keys() - standing:
            raise CheckFailed(f"the results give a usable field for the unknown {min(unknown)!r}")
        usable_cdb.update(changed_cdb)
        for station_id in touched:
            if station_id not in standing:
                usable_cdb.pop(station_id, None)
            elif station_id not in usable_cdb:
                raise CheckFailed(f"the results lack the usable field of {station_id}")

    def lacking(self, station_id: str) -> list[str]:
        """List the administrations whose agreement a station still needs, sorted by symbol."""
        return sorted({self.pairs[key].owed_to for key in self.liabilities.get(station_id, ())})

    def tally(self) -> RoundTotals:
        """Count the stations and the collisions as they stand."""
        stations = len(self.usable_cdb)
        return RoundTotals(
            stations=stations,
            clear=stations - len(self.liabilities),
            open=sum(map(len, self.liabilities.values())),
            cleared={reason: self._reasons[reason] for reason in REASONS},
            mean_usable_dbuv_m=(
                round(sum(self.usable_cdb.values()) / stations / 100, 2) if stations else None
            ),
        )

    def _rules_for(self, step: Step) -> PairRules:
        return PairRules(self.limits, step, lambda station: self._register.at(station, step.entry))

    def _touching(self, rules: PairRules) -> list[PairKey]:
        return [key for station in rules.changed for key in self.by_station.get(station, ())]

    def _watched(self, step: Step, rules: PairRules) -> list[PairKey]:
        keys = dict.fromkeys([*self._touching(rules), *step.named_pairs])
        return [key for key in keys if rules.version(key[0]) and rules.version(key[1])]


def _bad_results(step: Step, key: PairKey, problem: str) -> CheckFailed:
    return CheckFailed(f"results for {key[0]} → {key[1]} after entry {step.entry}: {problem}")
