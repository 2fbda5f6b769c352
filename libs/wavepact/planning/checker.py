"""The independent check that every plan passes before it is returned.

It imports nothing from the solvers or their model. Stations are judged by the conference
calculation and the site rules, and benchmark problems by what their files say.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice, product

from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.compatibility.network import Network
from wavepact.compatibility.site_rules import breaches
from wavepact.errors import CheckFailed
from wavepact.planning.options import Goal, Options
from wavepact.planning.results import RuleBreach
from wavepact.stations import StationTable, administration_of, channels

Rows = Sequence[tuple[int, int | None]]
"""A vertex or station, and its channel if it has one."""

_NO_RISE_BELOW_DBUV_M = 0


def check_stations(
    calculator: Calculator, filed: StationTable, plan: StationTable, options: Options
) -> list[RuleBreach]:
    """Check a plan against the stations as filed, and raise `CheckFailed` if it breaks a rule.

    Return the breaches of site rules, which only the goal of least interference tolerates.
    """
    if plan.ids != filed.ids:
        _fail(iter(["it does not hold the stations that were given"]))
    free = _free(filed, options)
    _fail(_frequency_faults(filed, plan, options, free))
    _fail(_nuisance_faults(calculator, filed, plan, options, free))
    found = list(_breaches(calculator.basis, plan, options, free))
    if options.goal is not Goal.LEAST_INTERFERENCE:
        _fail(breach.sentence for breach in found)
    return found


def check_graph(
    demands: Mapping[int, int], spacings: Mapping[tuple[int, int], int], rows: Rows
) -> None:
    """Raise `CheckFailed` unless there is a row for each request and every spacing is kept."""

    def faults() -> Iterator[str]:
        yield from _count_faults(demands, rows)
        given = _by_vertex(rows)
        for vertex, its in given.items():
            if len(set(its)) < len(its) or min(its) < 1:
                yield f"vertex {vertex} has a channel twice, or one below 1"
        for (u, v), spacing in spacings.items():
            own, theirs = given.get(u, []), given.get(v, [])
            for a, b in combinations(own, 2) if u == v else product(own, theirs):
                if abs(a - b) < spacing:
                    yield f"vertices {u} and {v} have {a} and {b}, but must be {spacing} apart"

    _fail(faults())


def check_repacking(
    domains: Mapping[int, Sequence[int]],
    barred: Mapping[tuple[int, int, int], Sequence[int]],
    rows: Rows,
) -> None:
    """Raise `CheckFailed` unless each FCC station keeps to its domain and no barred pair occurs."""

    def faults() -> Iterator[str]:
        yield from _count_faults(dict.fromkeys(domains, 1), rows)
        given = dict(rows)
        for station, channel in rows:
            if channel is not None and channel not in domains.get(station, ()):
                yield f"station {station} may not use channel {channel}"
        for (station, own, theirs), peers in barred.items():
            if given.get(station) != own:
                continue
            for peer in peers:
                if peer != station and given.get(peer) == theirs:
                    yield f"station {station} on {own} bars station {peer} from {theirs}"

    _fail(faults())


def _fail(faults: Iterator[str]) -> None:
    if first := list(islice(faults, 5)):
        raise CheckFailed(f"the plan failed its check: {'; '.join(first)}")


def _by_vertex(rows: Rows) -> dict[int, list[int]]:
    given = defaultdict(list)
    for vertex, channel in rows:
        if channel is not None:
            given[vertex].append(channel)
    return given


def _count_faults(demands: Mapping[int, int], rows: Rows) -> Iterator[str]:
    if sorted(vertex for vertex, _ in rows) != sorted(
        vertex for vertex, demand in demands.items() for _ in range(demand)
    ):
        yield "it does not have one row for each request"


def _selectors(station_id: str) -> tuple[str, str, str]:
    return station_id, administration_of(station_id), "*"


def _free(filed: StationTable, options: Options) -> set[str]:
    """Return the ids of the stations whose frequency the plan may choose."""
    held, movable = set(options.fixed).union(*options.agreements), set(options.movable)
    free = set()
    for station, khz, protected in zip(
        filed.ids, filed.frequency_khz, filed.protected, strict=True
    ):
        selectors = _selectors(station)
        stays = protected or not held.isdisjoint(selectors) or movable.isdisjoint(selectors)
        if not khz or not stays:
            free.add(station)
    return free


def _kept(options: Options, before_khz: int, after_khz: int) -> bool:
    """Tell whether a station was left as filed, which only least interference may do."""
    return options.goal is Goal.LEAST_INTERFERENCE and before_khz == after_khz


def _frequency_faults(
    filed: StationTable, plan: StationTable, options: Options, free: set[str]
) -> Iterator[str]:
    rasters: dict[tuple[str, int], tuple[int, ...]] = {}
    columns = (filed.ids, filed.system, filed.frequency_khz.tolist(), plan.frequency_khz.tolist())
    for station, system, before, after in zip(*columns, strict=True):
        if station not in free:
            if after != before:
                yield f"{station} had to stay on {before} kHz"
        elif after and not _kept(options, before, after):
            lists = (options.allowed_khz.get(selector) for selector in _selectors(station))
            listed = next((each for each in lists if each is not None), None)
            band = system, before or min(listed or [0])
            if band not in rasters:
                rasters[band] = channels.raster_khz(system, band[1] or None)
            if (after != before and after not in rasters[band]) or after not in (listed or [after]):
                yield f"{station} may not use {after} kHz"
        elif before and not after and options.goal is Goal.LEAST_INTERFERENCE:
            yield f"{station} lost its frequency"
    if (plan.erp_dbw > filed.erp_dbw).any():
        yield "a station radiates more than was filed"


def _nuisance_faults(
    calculator: Calculator,
    filed: StationTable,
    plan: StationTable,
    options: Options,
    free: set[str],
) -> Iterator[str]:
    basis, earlier = calculator.basis, filed.take(filed.protected)
    soft, protected = options.goal is Goal.LEAST_INTERFERENCE, set(earlier.ids)
    if soft and not protected:
        return
    network = Network(calculator, plan)
    network.set_reference(earlier)
    before, after = filed.frequency_khz.tolist(), plan.frequency_khz.tolist()
    chosen = set()
    for station in free:
        row = plan.rows[station]
        if after[row] and not _kept(options, before[row], after[row]):
            chosen.add(station)
    limits_dbuv_m = {
        station: basis.threshold_dbuv_m(system, khz or None) + options.margin_db
        for station, system, khz in zip(plan.ids, plan.system, after, strict=True)
    }
    floor_dbuv_m = _NO_RISE_BELOW_DBUV_M if protected else min(limits_dbuv_m.values())
    for station in sorted(protected if soft and len(protected) < len(chosen) else chosen):
        for source, victim, nuisance_cdb, rise_cdb in network.neighbours(station, floor_dbuv_m):
            domestic = administration_of(source) == administration_of(victim)
            if (source not in chosen and victim not in chosen) or (
                options.collisions_only and (domestic or source in protected)
            ):
                continue
            if victim in protected:
                if rise_cdb > round(100 * basis.procedure.protected_rise_db):
                    yield f"{source} raises the protected {victim} by {rise_cdb / 100} dB"
            elif not soft and nuisance_cdb > round(100 * limits_dbuv_m[victim]):
                yield f"{source} causes {nuisance_cdb / 100} dB(µV/m) at {victim}"


def _breaches(
    basis: Basis, plan: StationTable, options: Options, free: set[str]
) -> Iterator[RuleBreach]:
    ignored = {"deep_attenuation"} | (set() if options.intermodulation else {"intermodulation"})
    for breach in breaches(basis, plan):
        if breach.rule not in ignored and not free.isdisjoint(breach.stations):
            yield RuleBreach.model_validate(breach, from_attributes=True)
    carriers_khz = dict(zip(plan.ids, plan.frequency_khz.tolist(), strict=True))
    for station, parent in zip(plan.ids, plan.parent, strict=True):
        shared = station != parent and 0 < carriers_khz[station] == carriers_khz.get(parent)
        if shared and not free.isdisjoint((station, parent)):
            sentence = f"{station} sends on the channel on which it receives {parent}."
            yield RuleBreach(rule="parent_channel", stations=(station, parent), sentence=sentence)
