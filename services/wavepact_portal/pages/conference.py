"""The conference at a glance: the round, the collisions, and what is happening."""

from collections import Counter
from collections.abc import Sequence

from fastapi import APIRouter
from fastapi.responses import HTMLResponse

from wavepact.audit import views
from wavepact.procedure.pairs import REASONS
from wavepact_portal.charts import Scale
from wavepact_portal.page_context import Reader

router = APIRouter()

_FEED_ENTRIES = 10
_MATRIX_COUNTRIES = 14
_CHARTED_ROUNDS = 12


@router.get("/")
def overview(visit: Reader, around: str = "") -> HTMLResponse:
    """Show the conference's rounds, its matrix of collisions and its latest entries.

    `around` limits the matrix to one administration and those with which it has collisions.
    """
    session, status = visit.session, visit.status
    published = [one for one in status.rounds if one.published is not None]
    charted = published[-_CHARTED_ROUNDS:]
    most = max(((one.open or 0) + sum(one.cleared.values()) for one in charted), default=0)
    cells = session.matrix().cells
    countries = _busiest(cells, around)
    room = len(countries) if around else _MATRIX_COUNTRIES
    return visit.page(
        "conference",
        last=published[-1] if published else None,
        charted=charted,
        reasons=REASONS,
        scale=Scale.around(0, most),
        pending=session.requests(views.RequestQuery(state="pending", limit=0)).total,
        agreed=session.requests(views.RequestQuery(state="agreed", limit=0)).total,
        around=around,
        countries=sorted(countries[:room]),
        left_out=len(countries[room:]),
        cells={(cell.interfering, cell.suffering): cell for cell in cells},
        worst=max((cell.open for cell in cells), default=0),
        feed=session.entries(max(0, status.size - _FEED_ENTRIES), status.size)[::-1],
    )


@router.get("/pulse")
def pulse(visit: Reader) -> dict[str, int | str]:
    """Return the log's size and the phase, which pages poll to learn that they are out of date."""
    return {"size": visit.status.size, "phase": visit.html("parts/phase")}


def _busiest(cells: Sequence[views.MatrixCell], around: str) -> list[str]:
    """List the countries by open collisions, most first, or only `around` and its counterparts."""
    counts: Counter[str] = Counter()
    for cell in cells:
        if around in ("", cell.interfering, cell.suffering):
            counts.update(dict.fromkeys((cell.interfering, cell.suffering), cell.open))
    return sorted(counts, key=lambda symbol: (symbol != around, -counts[symbol], symbol))
