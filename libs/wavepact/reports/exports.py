"""The tables that a conference exports, as files or for Python.

They are the Plan, the Appendix, the collisions, the audit trail, the agreements and the rounds.
"""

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
from wavepact.formats.writing import station_columns
from wavepact.procedure.pairs import REASONS
from wavepact.reports.agreements import agreements_table
from wavepact.reports.findings import Finding, remarks_of, siting_findings
from wavepact.result_table import ResultTable
from wavepact.stations import StationTable

Table: TypeAlias = Literal["plan", "appendix", "collisions", "audit", "rounds", "agreements"]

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


def export(
    source: RecordSource, table: Table, path: Path | str, beacons: Sequence[Beacon] = ()
) -> None:
    """Write one of a conference's tables to a file, as of the last published round.

    Args:
        source: An `Archive`, or a session with a live conference.
        table: Which table. `audit` has a row for each event in each collision's history.
        path: The file. Its extension, such as `.csv` or `.xlsx`, chooses the format.
        beacons: ILS and VOR test points, to flag the stations that are too near one.

    Raises:
        InputError: The format is unknown or does not suit the table, or the file cannot be written.
    """
    write_atomically(path, export_bytes(source, table, format_of(path), beacons))


def export_table(source: RecordSource, table: Table, beacons: Sequence[Beacon] = ()) -> ResultTable:
    """Return a table as of the last published round. Stations are screened against `beacons`."""
    if table == "rounds":
        return _rounds_table(source.status(), findings_by_round(source, beacons))
    if table == "agreements":
        return agreements_table(source, _collisions_of(source, history=True))
    if table in ("plan", "appendix"):
        parts = _plan_parts(*_flagged_plan(source, beacons), appendix=table == "appendix")
        return ResultTable(station_columns(*parts))
    collisions = _collisions_of(source, history=table == "audit")
    rows = _collision_rows(collisions, source.plan().stations, events=table == "audit")
    return ResultTable.of_rows(*rows)


def export_bytes(
    source: RecordSource, table: Table, format_name: str, beacons: Sequence[Beacon] = ()
) -> bytes:
    """Return what `export_table` gives as a file, with positions in the formats for maps."""
    if table in ("plan", "appendix"):
        plan, flags = _flagged_plan(source, beacons)
        return plan_bytes(plan, flags, format_name, appendix=table == "appendix")
    if table in ("collisions", "audit"):
        collisions = _collisions_of(source, history=table == "audit")
        return collisions_bytes(collisions, source.plan(), format_name, events=table == "audit")
    found = export_table(source, table, beacons)
    return rows_bytes(format_name, found.columns, found.rows())


def findings_by_round(source: RecordSource, beacons: Sequence[Beacon] = ()) -> list[list[Finding]]:
    """List the siting findings at the close of each published round."""
    published = (one.number for one in source.status().rounds if one.published is not None)
    return [siting_findings(source.basis(), source.stations(round=n), beacons) for n in published]


def plan_bytes(plan: Plan, flags: dict[str, str], format_name: str, *, appendix: bool) -> bytes:
    """Return the Plan or its Appendix as a file. `flags` are added to the stations' remarks."""
    return stations_bytes(format_name, *_plan_parts(plan, flags, appendix=appendix))


def collisions_bytes(
    collisions: Iterable[views.Collision], plan: Plan, format_name: str, *, events: bool = False
) -> bytes:
    """Return a file of the pairs that ever collided, or with `events` of their histories."""
    stations = plan.stations
    columns, rows = _collision_rows(collisions, stations, events=events)
    sites = dict(
        zip(stations.ids, zip(stations.lat_deg, stations.lon_deg, strict=True), strict=True)
    )
    lines = ([sites[end] for end in map(str, row[:2]) if end in sites] for row in rows)
    return rows_bytes(format_name, columns, rows, lines)


def rounds_bytes(
    status: views.Status, findings: Sequence[Sequence[Finding]], format_name: str
) -> bytes:
    """Return a file with a row for each round that `findings` covers."""
    table = _rounds_table(status, findings)
    return rows_bytes(format_name, table.columns, table.rows())


def _collisions_of(source: RecordSource, *, history: bool) -> list[views.Collision]:
    return list(all_pages(source.audit, views.CollisionQuery(history=history)))


def _flagged_plan(source: RecordSource, beacons: Sequence[Beacon]) -> tuple[Plan, dict[str, str]]:
    plan = source.plan()
    return plan, remarks_of(siting_findings(source.basis(), plan.stations, beacons))


def _plan_parts(
    plan: Plan, flags: dict[str, str], *, appendix: bool
) -> tuple[StationTable, dict[str, Sequence[object]], dict[str, list[str]]]:
    """Return the stations, their further columns, and the administrations that agreed to each."""
    rows = np.flatnonzero(plan.in_plan != appendix)
    stations = plan.stations.take(rows)
    remarks = []
    for station_id, own in zip(stations.ids, stations.remarks, strict=True):
        flag = flags.get(station_id, "")
        remarks.append(own if flag in own else f"{own} {flag}".strip()[:1_000])
    columns: dict[str, Sequence[object]] = {
        "usable_field_dbuv_m": plan.usable_dbuv_m[rows].tolist()
    }
    if appendix:
        columns["lacks_agreement_of"] = [plan.lacking[row] for row in rows]
    else:
        columns["reference_dbuv_m"] = plan.reference_dbuv_m[rows].tolist()
    agreed = {plan.stations.ids[row]: plan.agreed[row].split() for row in rows}
    return stations.with_columns(remarks=remarks), columns, agreed


def _collision_rows(
    collisions: Iterable[views.Collision], stations: StationTable, *, events: bool
) -> tuple[Sequence[str], list[list[object]]]:
    ordered = sorted(collisions, key=lambda collision: (collision.interferer, collision.victim))
    if events:
        return ("interferer", "victim", *_EVENT_COLUMNS), [
            [one.interferer, one.victim, *(getattr(event, name) for name in _EVENT_COLUMNS)]
            for one in ordered
            for event in one.history
        ]
    rows = [[getattr(one, name) for name in _COLLISION_COLUMNS] for one in ordered]
    assumed = {stations.ids[row] for row in np.flatnonzero(stations.heff_assumed)}
    if not assumed:
        return _COLLISION_COLUMNS, rows
    for row, one in zip(rows, ordered, strict=True):
        row.append(one.interferer in assumed)
    return (*_COLLISION_COLUMNS, "heff_assumed"), rows


def _rounds_table(status: views.Status, findings: Sequence[Sequence[Finding]]) -> ResultTable:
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
    return ResultTable.of_rows(_ROUND_COLUMNS, rows)
