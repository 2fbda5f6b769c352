"""What is reported to an administration and needs no agreement."""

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
    kind: Literal["domestic conflict", "site rule", "aeronautical"]
    stations: tuple[str, ...]
    sentence: str
    rule: str = ""


def siting_findings(
    basis: Basis, stations: StationTable, beacons: Sequence[Beacon] = ()
) -> list[Finding]:
    """Breaches of the site rules, and with `beacons` the stations too near an ILS or VOR."""
    found = [
        Finding("site rule", breach.stations, breach.sentence, breach.rule.replace("_", " "))
        for breach in site_rules.breaches(basis, stations)
    ]
    if beacons:
        remarks = aeronautical.screen(basis, stations, tuple(beacons)).remarks()
        found += [Finding("aeronautical", (s,), remarks[s]) for s in sorted(remarks)]
    return found


def remarks_of(findings: Sequence[Finding]) -> dict[str, str]:
    """For each flagged station, what its entry in the Plan says."""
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
    """The pairs among one administration's stations that would collide across a border."""
    from wavepact.compatibility.calculator import Calculator  # these load the compiler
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
