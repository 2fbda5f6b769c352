"""A conference's report as one HTML file that needs no network."""

import base64
import hashlib
from collections import Counter
from collections.abc import Sequence
from importlib import resources

import jinja2

from wavepact.audit import views
from wavepact.audit.archive import Archive
from wavepact.audit.narration import narrate, recovery_warnings
from wavepact.audit.plan import Plan
from wavepact.geo.administrations import name_of
from wavepact.reports.findings import Finding, remarks_of
from wavepact.reports.map import WIDTH, SvgMap
from wavepact.reports.summary import Summary
from wavepact.stations import administration_of

_MAX_MATRIX = 30


def report_html(
    archive: Archive,
    plan: Plan,
    collisions: Sequence[views.Collision],
    findings: Sequence[Sequence[Finding]],
) -> str:
    """Render a conference's report as HTML.

    Args:
        archive: The conference.
        plan: Its Plan, from `archive.plan()`.
        collisions: All its collisions, with their histories.
        findings: The siting findings of each published round, from `findings_by_round`.
    """
    status, files = archive.status(), resources.files("wavepact.reports")
    script = (files / "report.js").read_text(encoding="utf-8")
    first = [(c.interferer, c.victim) for c in collisions if _was_open_in_round_1(c)]
    last = [(c.interferer, c.victim) for c in collisions if c.state == "open"]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["count"] = "{:,}".format
    return environment.from_string((files / "report.html").read_text(encoding="utf-8")).render(
        status=status,
        checkpoint=archive.verified.checkpoint,
        warnings=recovery_warnings(status),
        summary=Summary.of(archive),
        rounds=[one for one in status.rounds if one.published is not None],
        map=_map(archive, plan, first, last),
        matrix=_matrix(first, last),
        administrations=_administrations(plan, remarks_of(findings[-1] if findings else [])),
        findings=list(map(len, findings)),
        assumed=int(plan.stations.heff_assumed.sum()),
        trail=[narrate(collision) for collision in collisions],
        style=(files / "report.css").read_text(encoding="utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _was_open_in_round_1(collision: views.Collision) -> bool:
    events = [event.what for event in collision.history if event.round == 1]
    changes = [what for what in events if what in ("opened", "reopened", "cleared")]
    return bool(changes) and changes[-1] != "cleared"


def _map(
    archive: Archive, plan: Plan, first: list[tuple[str, str]], last: list[tuple[str, str]]
) -> dict[str, object]:
    stations = plan.stations
    sites = dict(
        zip(stations.ids, zip(stations.lat_deg, stations.lon_deg, strict=True), strict=True)
    )
    for station_id in {end for pair in first for end in pair} - sites.keys():
        withdrawn = [one.station for one in archive.versions(station_id) if one.station][-1]
        sites[station_id] = withdrawn.lat_deg, withdrawn.lon_deg
    drawn = SvgMap(sites)
    return {
        "width": WIDTH,
        "height": drawn.height,
        "dot": _dot_size(len(sites)),
        "land": drawn.land,
        "stations": drawn.dots(stations.ids),
        "appendix": drawn.dots(
            s for s, lacks in zip(stations.ids, plan.lacking, strict=True) if lacks
        ),
        "first": drawn.lines(first),
        "last": drawn.lines(last),
    }


def _dot_size(stations: int) -> float:
    if stations < 1_000:
        return 5
    return 3 if stations < 10_000 else 1.5


def _matrix(first: list[tuple[str, str]], last: list[tuple[str, str]]) -> dict[str, object]:
    before, after = (Counter(tuple(map(administration_of, p)) for p in ps) for ps in (first, last))
    weights: Counter[str] = Counter()
    for symbols, count in (before + after).items():
        weights.update(dict.fromkeys(symbols, count))
    return {
        "symbols": sorted(symbol for symbol, _ in weights.most_common(_MAX_MATRIX)),
        "left_out": max(len(weights) - _MAX_MATRIX, 0),
        "before": before,
        "after": after,
        "most": max(before.values(), default=1),
    }


def _administrations(plan: Plan, flags: dict[str, str]) -> list[dict[str, object]]:
    owners = plan.stations.administration
    usable_dbuv_m: Counter[str] = Counter()
    for owner, level_dbuv_m in zip(owners, plan.usable_dbuv_m.tolist(), strict=True):
        usable_dbuv_m[owner] += level_dbuv_m
    appendix = Counter(owner for owner, lacks in zip(owners, plan.lacking, strict=True) if lacks)
    flagged = Counter(map(administration_of, flags))
    return [
        {
            "symbol": symbol,
            "name": name_of(symbol),
            "stations": count,
            "appendix": appendix[symbol],
            "usable_dbuv_m": usable_dbuv_m[symbol] / count,
            "flagged": flagged[symbol],
        }
        for symbol, count in sorted(Counter(owners).items())
    ]
