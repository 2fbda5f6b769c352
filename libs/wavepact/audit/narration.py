"""A collision's history in sentences."""

from wavepact.audit import views

_CLEARINGS = {
    "withdrawn": "cleared by the withdrawal of a station",
    "modified": "cleared by a modification",
    "lifted": "cleared by the lifting of the objection",
    "accepted": "cleared by acceptance",
    "tacit": "cleared by tacit agreement",
}
_KINDS = {
    "advance_clock": "clock",
    "countersign": "agreement",
    "file": "filing",
    "lift": "lifting",
    "modify": "modification",
    "object": "objection",
}


def level_text(level_dbuv_m: float | None) -> str:
    """Write a field strength with its unit, or "no path" for None."""
    return "no path" if level_dbuv_m is None else f"{level_dbuv_m:.2f} dB(µV/m)"


def narrate(collision: views.Collision) -> list[str]:
    """Describe a collision: a heading with its state, and a line for each event of its history."""
    if collision.state == "open":
        state = f"open; {collision.liable} needs the agreement of {collision.owed_to}"
    else:
        state = f"cleared ({collision.reason})"
    heading = f"{collision.interferer} → {collision.victim}: {state}"
    return [heading, *(f"  {event_text(event)}" for event in collision.history)]


def event_text(event: views.EventView) -> str:
    """Describe one event in a line, with its round, the entry responsible and the signers."""
    entry, level_dbuv_m = event.entry, event.nuisance_dbuv_m
    level = "leaving no path" if level_dbuv_m is None else f"at {level_text(level_dbuv_m)}"
    if event.reason:
        what, entry = f"{_CLEARINGS[event.reason]}, {level}", event.cause or entry
    elif event.what == "lapsed":
        what = f"the acceptance of entry {event.cause} lapsed, {level}"
    elif event.what == "forfeited":
        what = f"the acceptance of entry {event.cause} was forfeited with a broken concession"
    else:
        what = f"{event.what} {level}, {event.liable} liable"
    kind = _KINDS.get(event.kind, event.kind)
    signers = " and ".join(event.signers)
    return f"round {event.round}: {what} (entry {entry}, {kind}, signed by {signers})"


def entry_lines(entry: views.EntryView) -> list[str]:
    """Describe an entry: a heading with its index, time and first sentence, and then the rest."""
    marks = " [late]" if entry.late else ""
    if entry.recovery:
        marks += " [recovery key]"
    heading = f"Entry {entry.index}, {entry.signed_at:%F %T} UTC{marks}: {entry.text[0]}"
    return [heading, *(f"  {line}" for line in entry.text[1:])]


def recovery_warnings(status: views.Status) -> list[str]:
    """List a warning for each further key that the secretariat admitted for an administration."""
    return [
        f"entry {key.added}: the secretariat admitted another key for {key.holder} (recovery); "
        f"confirm {key.key} with {key.holder}"
        for key in status.keys
        if key.recovery
    ]
