"""The files that are written beside a finished conference's bundle."""

from collections.abc import Sequence
from pathlib import Path

from wavepact.analysis.models.siting import Beacon
from wavepact.audit import views
from wavepact.audit.archive import Archive, all_pages
from wavepact.formats import write_atomically
from wavepact.reports import exports
from wavepact.reports.findings import remarks_of
from wavepact.reports.page import report_html


def write_outputs(archive: Archive, directory: Path | str, beacons: Sequence[Beacon] = ()) -> None:
    """Write plan.csv, appendix.csv, collisions.csv, rounds.csv and report.html into a folder.

    The folder is made if it is missing. Stations too near one of the `beacons` are flagged.
    """
    plan = archive.plan()
    findings = exports.findings_by_round(archive, beacons)
    flags = remarks_of(findings[-1] if findings else [])
    collisions = list(all_pages(archive.audit, views.CollisionQuery(history=True)))
    files = {
        "plan.csv": exports.plan_bytes(plan, flags, "csv", appendix=False),
        "appendix.csv": exports.plan_bytes(plan, flags, "csv", appendix=True),
        "collisions.csv": exports.collisions_bytes(collisions, plan, "csv"),
        "rounds.csv": exports.rounds_bytes(archive.status(), findings, "csv"),
        "report.html": report_html(archive, plan, collisions, findings).encode(),
    }
    for name, data in files.items():
        write_atomically(Path(directory) / name, data)
