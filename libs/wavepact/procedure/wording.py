"""What a form says, in plain words: shown before signing, and in every audit.

Certificates store these texts, and checking one compares them, so they must never change.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from wavepact.procedure import acts
from wavepact.stations import Station
from wavepact.stations.describe import describe_change
from wavepact.wording import plural

Replaced: TypeAlias = Callable[[acts.Change], Station | None]
"""A function that finds the version which a change replaces, or None."""


def describe(signer: str, act: acts.Act, replaced: Replaced) -> list[str]:
    """Describe an act: one sentence, and then a line for each change, acceptance and remark."""
    who = signer if signer.isupper() else f"The {signer}"
    lines = [f"{who} {_sentence(act)}."]
    if isinstance(act, acts.Modify | acts.Propose):
        lines += describe_changes(act.changes, replaced)
    if isinstance(act, acts.Propose):
        lines += [
            f"Accepted: {a.interferer} at {a.victim}, up to {a.nuisance_cdb / 100:.2f} dB(µV/m)."
            for a in act.acceptances
        ]
    for name in ("reason", "question", "remarks"):
        if text := getattr(act, name, ""):
            lines.append(f"{name.capitalize()}: {text}")
    return lines


def describe_changes(changes: Sequence[acts.Change], replaced: Replaced) -> list[str]:
    """Describe each change in a line that begins with the station's id."""
    lines = []
    for change in changes:
        if change.new is None:
            details = "withdrawn"
        elif change.replaces and (old := replaced(change)):
            details = "; ".join(describe_change(old, change.new)) or "as it stands"
        else:
            details = f"{'becomes' if change.replaces else 'new station'} {_station(change.new)}"
        lines.append(f"{change.station}: {details}.")
    return lines


def _station(station: Station) -> str:
    carrier = f"{station.frequency_khz / 1000:g} MHz" if station.frequency_khz else "no frequency"
    return (
        f"“{station.name}”, system {station.system}, {carrier}, {station.erp_dbw:g} dBW "
        f"{'directional' if any(station.attenuation_db) else 'omnidirectional'}, "
        f"polarisation {station.polarisation}, effective height up to {max(station.heff_m):g} m, "
        f"at {station.lat_deg:g}°, {station.lon_deg:g}°"
    )


def _sentence(act: acts.Act) -> str:
    match act:
        case acts.Convene():
            traits = ["public" if act.public else "for participants only"]
            if act.simulated_time:
                traits.append("with simulated time")
            title = f" “{act.title}”" if act.title else ""
            return f"convenes the conference{title}, {', '.join(traits)}, on basis {act.basis}"
        case acts.HandOver():
            return f"hands the log to the ledger key {act.ledger_key} and desk key {act.desk_key}"
        case acts.Admit():
            return f"admits {act.administration} with the key {act.key}"
        case acts.Protect():
            return f"files the protected stations of attachment {act.stations}"
        case acts.OpenRound():
            until = f" until {act.deadline:%F %T} UTC" if act.deadline else ", without a deadline"
            final = ", the final round" if act.final else ""
            return f"opens round {act.round}{final}{until}"
        case acts.CloseRound():
            return f"closes round {act.round}"
        case acts.Publish():
            return f"publishes the results of round {act.round}"
        case acts.Adopt():
            return "adopts the Plan"
        case acts.AdvanceClock():
            return f"advances the date to {act.date}"
        case acts.Circulate():
            return f"circulates notice {act.notice} to {', '.join(act.asked) or 'nobody'}"
        case acts.File():
            return f"files the stations of attachment {act.stations}"
        case acts.Modify():
            return f"requests {_counted(len(act.changes), 'change')}"
        case acts.Object():
            return f"objects to {act.interferer} at {act.victim}"
        case acts.Lift():
            return f"lifts its objection to {act.interferer} at {act.victim}"
        case acts.Propose():
            changes = _counted(len(act.changes), "change")
            acceptances = _counted(len(act.acceptances), "acceptance")
            answer = "" if act.counters is None else f", in answer to proposal {act.counters}"
            return f"proposes to {act.to} a package of {changes} and {acceptances}{answer}"
        case acts.Countersign():
            return f"agrees to entry {act.entry}"
        case acts.Refuse():
            return f"refuses entry {act.entry}"
        case acts.Retract():
            return f"retracts entry {act.entry}"
        case acts.AskListing():
            return f"asks to be listed in notice {act.entry}"
        case acts.AskInformation():
            return f"asks for information on notice {act.entry}"
        case acts.AddKey():
            return f"adds the key {act.key}"
        case acts.RevokeKey():
            return f"revokes the key {act.key}"


def _counted(count: int, noun: str) -> str:
    """Return a count with its noun. Stored texts do not group thousands, as `counted` does."""
    return f"{count} {plural(count, noun)}"
