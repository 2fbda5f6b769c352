"""A conference's agreements, with what each one cleared and opened."""

from collections import Counter
from collections.abc import Iterable

from wavepact.audit import views
from wavepact.audit.archive import RecordSource, all_pages
from wavepact.result_table import ResultTable

_COLUMNS = (
    *("agreement", "kind", "parties", "round", "effective_entry"),
    *("changes", "acceptances", "cleared", "opened", "remarks"),
)


def agreements_table(source: RecordSource, collisions: Iterable[views.Collision]) -> ResultTable:
    """List the proposals and notices that took effect by the close of the last published round.

    An agreement has the number of its proposal or notice. `collisions` need their histories.
    """
    closes = [one.closed for one in source.status().rounds if one.published is not None]
    agreed: dict[int, list[views.RequestView]] = {}
    for request in all_pages(source.requests, views.RequestQuery(state="agreed")):
        agreed.setdefault(request.settled_by, []).append(request)
    cleared, opened = _count_events(agreed, collisions)
    rows = []
    for entry, requests in agreed.items():
        number = next((n for n, close in enumerate(closes, 1) if close and entry < close), None)
        if number is None:
            continue
        rows += [
            (
                *(one.entry, one.kind, (one.sender, *one.to), number, entry),
                *(len(one.changes), len(one.acceptances), cleared[one.entry], opened[one.entry]),
                one.remarks,
            )
            for one in requests
        ]
    return ResultTable.of_rows(_COLUMNS, sorted(rows))


def _count_events(
    agreed: dict[int, list[views.RequestView]], collisions: Iterable[views.Collision]
) -> tuple[Counter[int], Counter[int]]:
    """Count the collisions that each agreement cleared, and those that it left newly open."""
    cleared, opened = Counter[int](), Counter[int]()
    for collision in collisions:
        pair = {collision.interferer, collision.victim}
        # An entry may open a collision and accept it at once, so its last event counts.
        outcomes = {event.entry: event.what for event in collision.history}
        for entry, what in outcomes.items():
            requests = agreed.get(entry, [])
            if len(requests) > 1:  # several notices can take effect on one clock entry
                requests = [r for r in requests if any(c.station in pair for c in r.changes)]
            if what == "cleared":
                cleared.update(request.entry for request in requests)
            elif what in ("opened", "reopened"):
                opened.update(request.entry for request in requests)
    return cleared, opened
