"""What a change or a package would do, for a person about to sign it."""

from dataclasses import dataclass
from typing import Self

from wavepact.analysis.models.impact import ImpactRequest, PartyImpact
from wavepact.audit import views
from wavepact.audit.narration import level_text
from wavepact.wording import plural
from wavepact_client import Session
from wavepact_client.studies import study

_MAX_IMPACT_CHANGES = 20
_MAX_LINES = 40


@dataclass(frozen=True)
class Effects:
    """What a modification or a package would do to collisions, usable fields and coverage."""

    draft: views.Draft
    trial: views.Trial
    coverage: tuple[PartyImpact, ...]
    """Each party's gains and losses. Empty above 20 changes: `wavepact study impact` gives them."""

    @classmethod
    def of(cls, session: Session, draft: views.Draft) -> Self:
        """Have the platform try a draft. Raise the Refusal that the desk would give, if any."""
        trial, changes = session.try_draft(draft), draft.changes
        if not 0 < len(changes) <= _MAX_IMPACT_CHANGES:
            return cls(draft, trial, ())
        request = ImpactRequest(
            put=tuple(change.new for change in changes if change.new),
            remove=tuple(change.station for change in changes if not change.new),
            quick=True,
        )
        return cls(draft, trial, study(session, request).parties)

    def fields(self) -> dict[str, object]:
        """Return the effects as the fields of a JSON object."""
        return {
            "effects": self.trial.effects,
            "usable": self.trial.usable,
            "coverage": self.coverage,
        }

    def lines(self) -> list[str]:
        """Return the effects as lines of text, with a warning if a third country is hurt."""
        lines = [_effect_line(one) for one in self.trial.effects if one.what != "stays cleared"]
        lines += [
            _usable_line(one) for one in self.trial.usable if one.before_dbuv_m != one.after_dbuv_m
        ]
        if len(lines) > _MAX_LINES:
            lines[_MAX_LINES:] = [
                f"and {len(lines) - _MAX_LINES:,} more: see `wavepact try --json`"
            ]
        lines += [
            f"{party.administration} gains {party.area_gained_km2:,.0f} km² and "
            f"{party.population_gained:,} people, and loses {party.area_lost_km2:,.0f} km² and "
            f"{party.population_lost:,} people"
            for party in self.coverage
        ]
        shown = ["Effects:", *(f"  {line}" for line in lines or ["no collision is touched"])]
        if hurt := self.trial.hurts_others:
            others = ", ".join(sorted({effect.third_party for effect in hurt}))
            count = f"{len(hurt)} {plural(len(hurt), 'collision')}"
            shown.append(f"Warning: this opens {count} with {others}, who will not have signed it.")
        return shown


def _effect_line(effect: views.Effect) -> str:
    what = f"{effect.what} ({effect.reason})" if effect.what == "clears" else effect.what
    if effect.what in ("opens", "stays open"):
        what += f", {effect.liable} liable"
    levels = level_text(effect.after_dbuv_m)
    if effect.before_dbuv_m not in (None, effect.after_dbuv_m):
        levels += f", was {effect.before_dbuv_m:.2f}"
    lapse = "; an acceptance ends" if effect.lapses else ""
    return f"{effect.interferer} → {effect.victim} {what}: {levels}{lapse}"


def _usable_line(shift: views.UsableShift) -> str:
    now = "none" if shift.after_dbuv_m is None else level_text(shift.after_dbuv_m)
    text = f"usable field of {shift.station}: {now}"
    if shift.before_dbuv_m is not None:
        text += f", was {shift.before_dbuv_m:.2f}"
    if shift.reference_dbuv_m is not None:
        due = "is" if shift.acceptance_due else "is not"
        text += f"; reference {shift.reference_dbuv_m:.2f}, so acceptance {due} normally due"
    return text
