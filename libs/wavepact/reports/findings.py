"""Findings: problems that are reported to an administration, but need nobody's agreement."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from wavepact.analysis import aeronautical
from wavepact.analysis.models.siting import Beacon
from wavepact.basis import Basis
from wavepact.compatibility import collision_rule, site_rules
from wavepact.propagation.curves import Curves
from wavepact.stations import StationTable


class Finding(NamedTuple):
    """A domestic conflict, a breach of a site rule, or a station too near an ILS or VOR."""

    kind: Literal["domestic conflict", "site rule", "aeronautical"]
    stations: tuple[str, ...]
    """The ids of the stations concerned."""
    sentence: str
    rule: str = ""
    """The name of the site rule. Empty for the other kinds."""


def siting_findings(
    basis: Basis, stations: StationTable, beacons: Sequence[Beacon] = ()
) -> list[Finding]:
    """Find breaches of the site rules, and with `beacons` the stations too near an ILS or VOR."""
    found = [
        Finding("site rule", breach.stations, breach.sentence, breach.rule.replace("_", " "))
        for breach in site_rules.breaches(basis, stations)
    ]
    if beacons:
        remarks = aeronautical.screen(basis, stations, tuple(beacons)).remarks()
        found += [Finding("aeronautical", (s,), remarks[s]) for s in sorted(remarks)]
    return found


def remarks_of(findings: Sequence[Finding]) -> dict[str, str]:
    """Return the Plan's remark for each station with a siting finding, by its id."""
    rules, screened = defaultdict(set), {}
    for finding in findings:
        for station_id in finding.stations:
            if finding.kind == "site rule":
                rules[station_id].add(finding.rule)
            elif finding.kind == "aeronautical":
                screened[station_id] = finding.sentence
    remarks = {station: f"Site rules: {', '.join(sorted(rules[station]))}." for station in rules}
    return remarks | {s: f"{remarks.get(s, '')} {text}".strip() for s, text in screened.items()}


def domestic_conflicts(basis: Basis, curves: Curves, own: StationTable) -> list[Finding]:
    """Find the pairs of one administration's stations that would collide across a border.

    The strongest come first.
    """
    from wavepact.compatibility.calculator import Calculator  # importing numba is slow
    from wavepact.compatibility.network import Network

    network, levels = Network(Calculator(basis, curves), own), []
    for victim, system, khz in zip(own.ids, own.system, own.frequency_khz.tolist(), strict=True):
        threshold_dbuv_m = basis.threshold_dbuv_m(system, khz)
        levels += [
            level
            for level in network.neighbours(victim, threshold_dbuv_m)
            if level.victim == victim
            and collision_rule.exceeds_threshold(level.nuisance_cdb, round(100 * threshold_dbuv_m))
        ]
    return [
        Finding(
            "domestic conflict",
            (level.interferer, level.victim),
            f"{level.interferer} puts {level.nuisance_cdb / 100:.2f} dB(µV/m) on {level.victim}.",
        )
        for level in sorted(levels, key=lambda level: -level.nuisance_cdb)
    ]
