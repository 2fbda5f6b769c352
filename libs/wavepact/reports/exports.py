"""The Plan, the Appendix, the collisions, the audit trail and the rounds, as tables."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from wavepact.analysis.models.siting import Beacon
from wavepact.audit import views
from wavepact.audit.archive import RecordSource, all_pages
from wavepact.audit.plan import Plan
from wavepact.formats import rows_bytes, stations_bytes, write_atomically
from wavepact.formats.export import format_of
from wavepact.procedure.pairs import REASONS
from wavepact.reports.findings import Finding, remarks_of, siting_findings

Table: TypeAlias = Literal["plan", "appendix", "collisions", "audit", "rounds"]

_COLLISION_COLUMNS = (
    *("interferer", "victim", "nuisance_dbuv_m", "state", "reason", "entry", "signers"),
    *("liable", "owed_to", "accepted_dbuv_m", "rise_db", "objected"),
)
_ROUND_COLUMNS = (
    *("round", "stations", "clear", "clear_percent", "open_collisions", *REASONS),
    *("mean_usable_dbuv_m", "site_rule_breaches", "aeronautical_flags"),
    *("closing_entry", "results_entry", "basis"),
)
_EVENT_COLUMNS = (
    *("round", "entry", "what", "nuisance_dbuv_m", "liable", "reason", "cause", "kind", "signers"),
)


def export(source: RecordSource, table: Table, path: Path, beacons: Sequence[Beacon] = ()) -> None:
    """Write a table in the format that the extension names."""
    write_atomically(path, export_bytes(source, table, format_of(path), beacons))


def export_bytes(
    source: RecordSource, table: Table, format_name: str, beacons: Sequence[Beacon] = ()
) -> bytes:
    """As of the last published round. With `beacons`, stations are screened against them."""
    if table == "rounds":
        return rounds_bytes(source.status(), findings_by_round(source, beacons), format_name)
    if table in ("plan", "appendix"):
        plan = source.plan()
        flags = remarks_of(siting_findings(source.basis(), plan.stations, beacons))
        return plan_bytes(plan, flags, format_name, appendix=table == "appendix")
    collisions = list(all_pages(source.audit, views.CollisionQuery(history=table == "audit")))
    return collisions_bytes(collisions, source.plan(), format_name, events=table == "audit")


def findings_by_round(source: RecordSource, beacons: Sequence[Beacon] = ()) -> list[list[Finding]]:
    """At the close of each published round."""
    published = (one.number for one in source.status().rounds if one.published is not None)
    return [siting_findings(source.basis(), source.stations(round=n), beacons) for n in published]


def plan_bytes(plan: Plan, flags: dict[str, str], format_name: str, *, appendix: bool) -> bytes:
    rows = np.flatnonzero(plan.in_plan != appendix)
    stations = plan.stations.take(rows)
    remarks = [
        f"{own} {flag}".strip()[:1_000] if (flag := flags.get(station_id, "")) not in own else own
        for station_id, own in zip(stations.ids, stations.remarks, strict=True)
    ]
    columns: dict[str, Sequence[object]] = {
        "usable_field_dbuv_m": plan.usable_dbuv_m[rows].tolist()
    }
    if appendix:
        columns["lacks_agreement_of"] = [plan.lacking[row] for row in rows]
    else:
        columns["reference_dbuv_m"] = plan.reference_dbuv_m[rows].tolist()
    agreed = {plan.stations.ids[row]: plan.agreed[row].split() for row in rows}
    return stations_bytes(format_name, stations.with_columns(remarks=remarks), columns, agreed)


def collisions_bytes(
    collisions: Iterable[views.Collision], plan: Plan, format_name: str, *, events: bool = False
) -> bytes:
    """A row for every pair that ever collided, or with `events` for each event in its history."""
    stations, rows = plan.stations, list[list[object]]()
    ordered = sorted(collisions, key=lambda collision: (collision.interferer, collision.victim))
    if events:
        columns: Sequence[str] = ("interferer", "victim", *_EVENT_COLUMNS)
        for one in ordered:
            rows += (
                [one.interferer, one.victim, *(getattr(event, name) for name in _EVENT_COLUMNS)]
                for event in one.history
            )
    else:
        assumed = {stations.ids[row] for row in np.flatnonzero(stations.heff_assumed)}
        columns = (*_COLLISION_COLUMNS, *["heff_assumed"] * bool(assumed))
        for one in ordered:
            mark = [one.interferer in assumed] * bool(assumed)
            rows.append([*(getattr(one, name) for name in _COLLISION_COLUMNS), *mark])
    sites = dict(
        zip(stations.ids, zip(stations.lat_deg, stations.lon_deg, strict=True), strict=True)
    )
    lines = ([sites[end] for end in map(str, row[:2]) if end in sites] for row in rows)
    return rows_bytes(format_name, columns, rows, lines)


def rounds_bytes(
    status: views.Status, findings: Sequence[Sequence[Finding]], format_name: str
) -> bytes:
    rows = [
        (
            *(one.number, one.stations, one.clear),
            round(100 * (one.clear or 0) / one.stations, 2) if one.stations else None,
            *(one.open, *(one.cleared[reason] for reason in REASONS), one.mean_usable_dbuv_m),
            *(sum(f.kind == kind for f in found) for kind in ("site rule", "aeronautical")),
            *(one.closed, one.published, status.basis),
        )
        for one, found in zip(status.rounds, findings, strict=False)
    ]
    return rows_bytes(format_name, _ROUND_COLUMNS, rows)
