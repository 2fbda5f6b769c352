"""How a conference cleared its collisions, and what that cost."""

from collections import Counter
from statistics import fmean
from typing import Self

from wavepact.audit import views
from wavepact.audit.archive import Archive
from wavepact.procedure.conference import Conference
from wavepact.procedure.pairs import REASONS
from wavepact.procedure.radiation import at_every_5_deg
from wavepact.stations import Station


class Costs(views.View):
    """What stations gave up between the first round and the last published one.

    Each count is of stations, and one station may be in several.
    """

    withdrawn: int
    retuned: int
    """The stations that changed frequency."""
    moved: int
    power_reduced: int
    mean_power_reduction_db: float | None
    attenuated: int
    """The stations with more attenuation in some direction."""
    mean_attenuation_db: float | None
    """The mean over those stations of the most attenuation that each added in any direction."""
    lowered: int
    """The stations whose mean effective height fell."""
    mean_accepted_dbuv_m: float | None
    """The mean nuisance field of the collisions that stand accepted."""


class Summary(views.View):
    """A conference's outcome in figures, as of the last published round."""

    conference: str
    basis: str
    """The digest of the technical basis."""
    adopted: bool
    first: views.RoundView | None
    """The first published round, if any."""
    last: views.RoundView | None
    """The last published round, if any."""
    collisions: int
    """The number of pairs that ever collided."""
    modified_by_agreement: int
    """How many collisions were cleared by a modification that was part of a package."""
    requests: dict[str, int]
    """The number of proposals and notices in each state."""
    costs: Costs

    @classmethod
    def of(cls, archive: Archive) -> Self:
        """Sum up an archived conference."""
        conference, status = archive.conference, archive.status()
        published = [one for one in status.rounds if one.published is not None]
        pairs = [pair for pair in conference.book.pairs.values() if pair.entry is not None]
        return cls(
            conference=status.name,
            basis=status.basis,
            adopted=status.adopted is not None,
            first=published[0] if published else None,
            last=published[-1] if published else None,
            collisions=len(pairs),
            modified_by_agreement=sum(
                pair.reason == "modified" and len(conference.signers(pair.entry or 0)) == 2
                for pair in pairs
            ),
            requests=Counter(request.state for request in conference.requests.all.values()),
            costs=_costs(conference),
        )

    def lines(self) -> list[str]:
        """Return the summary as a few lines of text."""
        first, last, costs = self.first, self.last, self.costs
        if not (first and last):
            return ["No round has been published yet."]
        stations, clear = last.stations or 0, last.clear or 0
        cleared = {reason: f"{last.cleared[reason]:,} {reason}" for reason in REASONS}
        if self.modified_by_agreement:
            cleared["modified"] += f" ({self.modified_by_agreement:,} under an agreement)"
        cost_texts = [
            _cost_text(costs.retuned, "changed frequency"),
            _cost_text(costs.attenuated, "attenuated a sector", costs.mean_attenuation_db),
            _cost_text(costs.power_reduced, "reduced power", costs.mean_power_reduction_db),
            _cost_text(costs.lowered, "lowered the antenna"),
            _cost_text(costs.moved, "moved"),
            _cost_text(costs.withdrawn, "withdrew"),
        ]
        lines = [
            f"{'Plan' if self.adopted else 'Draft Plan'}: {clear:,} of {stations:,} stations "
            f"({_share(last)}), from {_share(first)} in round 1. Appendix: {stations - clear:,}.",
            f"Collisions: {first.open:,} in round 1, {self.collisions:,} in all, "
            f"{last.open:,} still open.",
            f"Cleared: {_listed([cleared[reason] for reason in REASONS if last.cleared[reason]])}.",
            f"Proposals: {_listed([f'{n:,} {state}' for state, n in self.requests.items()])}.",
            f"Cost in stations: {_listed(cost_texts)}.",
        ]
        if costs.mean_accepted_dbuv_m is not None:
            lines.append(f"Accepted nuisance fields average {costs.mean_accepted_dbuv_m} dB(µV/m).")
        if first.mean_usable_dbuv_m is not None and last.mean_usable_dbuv_m is not None:
            lines.append(
                f"Mean usable field: {last.mean_usable_dbuv_m:.2f} dB(µV/m), "
                f"from {first.mean_usable_dbuv_m:.2f} (lower is better)."
            )
        return lines


def _costs(conference: Conference) -> Costs:
    rounds, register = conference.rounds, conference.register
    start, end = (
        (rounds.size_at(1), rounds.size_at(rounds.published)) if rounds.published else (0, 0)
    )
    changed: list[tuple[Station, Station]] = []
    withdrawn = 0
    for station_id in {version.id for version in register.between(start, end)}:
        old, new = register.at(station_id, start), register.at(station_id, end)
        if old and new:
            changed.append((old.station, new.station))
        elif old:
            withdrawn += 1
    reductions_db = [old.erp_dbw - new.erp_dbw for old, new in changed if new.erp_dbw < old.erp_dbw]
    added_db = (_added_db(old, new) for old, new in changed)
    attenuations_db = [each_db for each_db in added_db if each_db > 0]
    accepted_cdb = [
        p.nuisance_cdb for p in conference.book.pairs.values() if p.collides and p.grants
    ]
    return Costs(
        withdrawn=withdrawn,
        retuned=sum(old.frequency_khz != new.frequency_khz for old, new in changed),
        moved=sum((old.lat_deg, old.lon_deg) != (new.lat_deg, new.lon_deg) for old, new in changed),
        power_reduced=len(reductions_db),
        mean_power_reduction_db=round(fmean(reductions_db), 1) if reductions_db else None,
        attenuated=len(attenuations_db),
        mean_attenuation_db=round(fmean(attenuations_db), 1) if attenuations_db else None,
        lowered=sum(fmean(new.heff_m) < fmean(old.heff_m) - 0.01 for old, new in changed),
        mean_accepted_dbuv_m=round(fmean(accepted_cdb) / 100, 1) if accepted_cdb else None,
    )


def _added_db(old: Station, new: Station) -> float:
    added_db = at_every_5_deg(new.attenuation_db) - at_every_5_deg(old.attenuation_db)
    return round(float(added_db.max()), 2)


def _share(one: views.RoundView) -> str:
    return f"{100 * (one.clear or 0) / one.stations:.1f} %" if one.stations else "none"


def _cost_text(count: int, what: str, mean_db: float | None = None) -> str:
    if not count:
        return ""
    average = f" by {mean_db} dB on average" if mean_db else ""
    return f"{count:,} {what}{average}"


def _listed(parts: list[str]) -> str:
    return ", ".join(filter(None, parts)) or "none"
