"""The book of collisions: every pair's state and history, kept step by step."""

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
    stations: int
    clear: int
    """Liable in no open collision."""
    open: int
    cleared: dict[str, int]
    """By reason."""
    mean_usable_dbuv_m: float | None


class CollisionRegister:
    def __init__(self, basis: Basis, register: StationRegister) -> None:
        self.limits = PairLimits(basis)
        self._register = register
        self.pairs: dict[PairKey, Pair] = {}
        self.by_station: dict[str, list[PairKey]] = defaultdict(list)
        self.by_administration: dict[str, list[PairKey]] = defaultdict(list)
        self.by_entry: dict[int, list[PairKey]] = defaultdict(list)
        """The pairs in whose history an entry figures."""
        self.liabilities: dict[str, set[PairKey]] = {}
        """The open collisions of each station that is liable in any."""
        self.usable_cdb: dict[str, int] = {}
        """Of every station, as last published."""
        self._reasons: Counter[str | None] = Counter()

    def watched(self, step: Step) -> list[PairKey]:
        """The pairs whose level after this step is needed, whether they collide or not."""
        return self._watched(step, self._judge(step))

    def judge(self, step: Step, levels: Iterable[Level]) -> dict[PairKey, Pair]:
        """What a step would make of each pair that it touches. The book stays as it is."""
        judge = self._judge(step)
        given = {level[:2]: level for level in levels}
        watched = self._watched(step, judge)
        if missing := [key for key in watched if key not in given]:
            raise _wrong(step, missing[0], "its level is missing")
        for key in given.keys() - watched:
            if not (judge.changed.keys() & key and all(map(judge.version, key))):
                raise _wrong(step, key, "the entry did not touch this pair")
            if administration_of(key[0]) == administration_of(key[1]):
                raise _wrong(step, key, "both stations are of one administration")
        lost = [key for forfeit in step.forfeits for key in forfeit.pairs if key in self.pairs]
        keys = dict.fromkeys([*given, *self._touching(judge), *step.named_pairs, *lost])
        return {key: judge(key, self.pairs.get(key), given.get(key)) for key in keys}

    def settle(self, step: Step, levels: Iterable[Level]) -> None:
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
            if events := pair.history[len(old.history) if old else 0 :]:
                self.by_entry[step.entry].append(key)
                if events[-1].reason and events[-1].cause not in (None, step.entry):
                    self.by_entry[events[-1].cause or 0].append(key)

    def take_usable(
        self, changed_cdb: Mapping[str, int], touched: Sequence[str], size: int
    ) -> None:
        """Take a round's usable fields. `touched` are the stations that changed in it."""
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
        """The administrations whose agreement a station needs."""
        return sorted({self.pairs[key].owed_to for key in self.liabilities.get(station_id, ())})

    def tally(self) -> RoundTotals:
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

    def _judge(self, step: Step) -> PairRules:
        return PairRules(self.limits, step, lambda station: self._register.at(station, step.entry))

    def _touching(self, judge: PairRules) -> list[PairKey]:
        return [key for station in judge.changed for key in self.by_station.get(station, ())]

    def _watched(self, step: Step, judge: PairRules) -> list[PairKey]:
        keys = dict.fromkeys([*self._touching(judge), *step.named_pairs])
        return [key for key in keys if judge.version(key[0]) and judge.version(key[1])]


def _wrong(step: Step, key: PairKey, problem: str) -> CheckFailed:
    return CheckFailed(f"results for {key[0]} → {key[1]} after entry {step.entry}: {problem}")
