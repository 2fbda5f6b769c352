"""The check of a conference's published results and circulations, by calculating them again."""

from collections.abc import Iterable, Mapping
from typing import Final

from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.incremental import IncrementalUsableFields
from wavepact.compatibility.results import NO_PATH_CDB, Level
from wavepact.errors import CheckFailed, InputError
from wavepact.procedure import acts
from wavepact.procedure.calculation import ConferenceCalculation, usable_cdb
from wavepact.procedure.circulation import administrations_to_ask
from wavepact.procedure.conference import Conference
from wavepact.procedure.forms import SignedForm, digest_of
from wavepact.procedure.results import Results
from wavepact.procedure.steps import Step
from wavepact.propagation.curves import Curves

TOLERANCE_CDB: Final = 2
"""The difference up to which two levels agree, 0.02 dB, because machines round differently."""


class Recomputation:
    """A second calculation that follows a conference's log and checks the desk's entries.

    It raises InputError if the conference used neither `curves` nor the built-in curves.
    """

    def __init__(self, conference: Conference, curves: Curves | None) -> None:
        named, curves = conference.basis.curves, curves or Curves.builtin()
        if curves.name != named:
            if named != Curves.builtin().name:
                raise InputError(f"the conference used the curves {named}: give them by --curves")
            curves = Curves.builtin()
        self._conference = conference
        self._calculation = ConferenceCalculation(conference, Calculator(conference.basis, curves))
        self._usable_fields = IncrementalUsableFields(self._calculation.network)

    def check(self, signed: SignedForm, attachments: Mapping[str, bytes]) -> None:
        """Check an entry that publishes results or circulates a notice, or raise CheckFailed.

        Call this for every entry, before the conference applies it.
        """
        match act := signed.form.act:
            case acts.Publish():
                data = attachments.get(act.results, b"")
                if digest_of(data) == act.results:  # if not, the rules will say so
                    self._conference.rounds.awaiting_results(act.round)
                    self._check_round(act.round, Results.from_bytes(data))
            case acts.Circulate() if act.notice in self._conference.notices:
                due = administrations_to_ask(self._conference, self._conference.notices[act.notice])
                if left_out := set(due) - set(act.asked):
                    raise CheckFailed(f"notice {act.notice} had to go to {min(left_out)} too")

    def _check_round(self, number: int, results: Results) -> None:
        conference, calculation = self._conference, self._calculation
        size, steps = conference.rounds.size_at(number), conference.steps
        while steps and steps[0].entry < size:
            published = results.levels.get(steps[0].entry, [])
            self._check_step(steps[0], published, calculation.levels(steps[0]))
            conference.book.settle(steps.popleft(), published)
        calculation.move_to(size)
        stated_cdb = conference.book.usable_cdb | results.usable_cdb
        for station_id, found_cdb in usable_cdb(self._usable_fields.update()).items():
            if abs(stated_cdb.get(station_id, found_cdb) - found_cdb) > TOLERANCE_CDB:
                raise CheckFailed(
                    f"round {number} gives {station_id} a usable field of "
                    f"{_db(stated_cdb[station_id])}, but it is {_db(found_cdb)}"
                )

    def _check_step(self, step: Step, published: list[Level], recomputed: Iterable[Level]) -> None:
        found = {level[:2]: level for level in recomputed}
        stated = {level[:2]: level for level in published}
        if extra := sorted(stated.keys() - found.keys()):
            interferers, victims = zip(*extra, strict=True)
            found |= {x[:2]: x for x in self._calculation.network.levels(interferers, victims)}
        for key, level in found.items():
            pair = f"{key[0]} → {key[1]} after entry {step.entry}"
            if (given := stated.get(key)) is None:
                victim = self._conference.register.at(key[1], step.entry + 1)
                excess_cdb = self._conference.book.limits.excess_cdb
                if victim and excess_cdb(victim, *level[2:]) > TOLERANCE_CDB:
                    raise CheckFailed(f"the results omit {pair}, at {_db(level.nuisance_cdb)}")
            elif abs(given.nuisance_cdb - level.nuisance_cdb) > TOLERANCE_CDB:
                raise CheckFailed(
                    f"the results give {pair} as {_db(given.nuisance_cdb)}, "
                    f"but it is {_db(level.nuisance_cdb)}"
                )
            elif abs(given.rise_cdb - level.rise_cdb) > TOLERANCE_CDB:
                raise CheckFailed(
                    f"the results give {pair} a rise of {given.rise_cdb / 100:.2f} dB, "
                    f"but it is {level.rise_cdb / 100:.2f} dB"
                )


def _db(level_cdb: int) -> str:
    return "no path" if level_cdb == NO_PATH_CDB else f"{level_cdb / 100:.2f} dB(µV/m)"
