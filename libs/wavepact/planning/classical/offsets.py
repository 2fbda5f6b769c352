"""Television offsets for the lowest co-channel nuisance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavepact._arrays import Floats, Ints
from wavepact.compatibility import _approximation
from wavepact.compatibility.calculator import Calculator
from wavepact.errors import InputError
from wavepact.stations import StationTable, channels

USUAL_TWELFTHS = (0, 8, -8)
MOST_PAIRS = 5_000_000
_SWEEPS = 40
_HOT_DB, _COLD_DB = 3.0, 0.05


@dataclass(frozen=True, eq=False)
class _Pairs:
    interferers: Ints
    victims: Ints
    terms: Floats
    """exp(nuisance / s), by the interferer's offset less the victim's, modulo 12."""


def root_parents(stations: StationTable) -> Ints:
    """Return for each station the row at the head of its chain of parents.

    Raise `InputError` if the parents form a circle.
    """
    heads = np.array([stations.rows.get(p, row) for row, p in enumerate(stations.parent)], np.int64)
    parents = heads.copy()
    for _ in range(len(stations).bit_length()):
        heads = heads[heads]
    named = np.array([parent in stations.rows for parent in stations.parent], np.bool_)
    if len(rows := np.flatnonzero(named[heads])):
        raise InputError(
            f"the parents of {stations.ids[rows[0]]} form a circle, through "
            f"{stations.ids[parents[heads[rows[0]]]]}; a chain must end at a main station"
        )
    return heads


def choose_offsets(
    calculator: Calculator,
    stations: StationTable,
    choices_twelfths: Sequence[int] = USUAL_TWELFTHS,
    seed: int = 0,
) -> StationTable:
    """Choose television offsets that lower the sum of the usable fields, by annealing.

    A translator has the offset of its parent. A protected station keeps its offset, and so does all
    of its chain.
    """
    if not choices_twelfths or max(map(abs, choices_twelfths)) > 36:
        raise InputError("accepted offsets are one or more, from 36M to 36P")
    on_air = np.isin(stations.system, channels.TELEVISION_SYSTEMS) & (stations.frequency_khz > 0)
    if not on_air.any():
        raise InputError("offsets need television stations with channels, and there are none")
    records, heads = calculator.transmitters(stations), root_parents(stations)
    sigma_db = calculator.model["sigma_db"][0, records["signal"]["band"][on_air]]
    spread_db = _approximation.OFFSET_SPREAD_PER_SIGMA * float(sigma_db.mean())
    pairs = _co_channel(calculator, stations, np.flatnonzero(on_air), spread_db)
    base = _approximation.terms(calculator.minimum_dbuv_m(records["signal"]) - spread_db, spread_db)
    chains = np.setdiff1d(heads[on_air], heads[stations.protected])
    offsets = np.where(
        on_air & np.isin(heads, chains), stations.offset_twelfths[heads], stations.offset_twelfths
    )

    def terms(edges: Ints, trial: Ints) -> Floats:
        return pairs.terms[
            edges, (trial[pairs.interferers[edges]] - trial[pairs.victims[edges]]) % 12
        ]

    def sums(edges: Ints, trial: Ints) -> Floats:
        return np.asarray(np.bincount(pairs.victims[edges], terms(edges, trial), len(trial)), float)

    every, ends = np.arange(len(pairs.victims)), (heads[pairs.interferers], heads[pairs.victims])
    touching = {chain: every[(ends[0] == chain) | (ends[1] == chain)] for chain in chains.tolist()}
    rng, totals = np.random.default_rng(seed), base + sums(every, offsets)
    is_open = np.isin(offsets[on_air & np.isin(heads, chains)], choices_twelfths).all()
    best, least = offsets.copy(), np.log(totals).sum() if is_open else np.inf
    for heat_db in np.geomspace(_HOT_DB, _COLD_DB, _SWEEPS):
        for chain in rng.permutation(chains).tolist():
            members, edges = on_air & (heads == chain), touching[chain]
            rest = np.maximum(totals - sums(edges, offsets), base)
            trials = [np.where(members, choice, offsets) for choice in choices_twelfths]
            outcomes = [rest + sums(edges, trial) for trial in trials]
            costs_db = _approximation.usable_of_sum(outcomes, spread_db).sum(axis=1)
            drawn = int(np.argmin(costs_db - heat_db * rng.gumbel(size=len(trials))))
            offsets, totals = trials[drawn], outcomes[drawn]
        if (cost := np.log(totals).sum()) < least:
            best, least = offsets, cost
    return stations.with_columns(offset_twelfths=best)


def _co_channel(
    calculator: Calculator, stations: StationTable, rows: Ints, spread_db: float
) -> _Pairs:
    carriers_khz, counts = np.unique(stations.frequency_khz[rows], return_counts=True)
    if counts @ counts > MOST_PAIRS:
        raise InputError(f"{counts @ counts:,} pairs share a channel; accepted are {MOST_PAIRS:,}")
    sharing = [rows[stations.frequency_khz[rows] == khz] for khz in carriers_khz]
    source, victim = np.hstack([np.reshape(np.meshgrid(its, its), (2, -1)) for its in sharing])
    source, victim = source[source != victim], victim[source != victim]
    fields = calculator.fields(stations, source, stations.lat_deg[victim], stations.lon_deg[victim])
    signal, levels = calculator.transmitters(stations)["signal"], []
    wanted, sent = signal[victim], signal[source]
    wanted["offset_twelfths"] = 0
    for twelfths in range(12):
        sent["offset_twelfths"] = twelfths
        levels.append(fields.nuisance_dbuv_m(calculator.ratios(wanted, sent)))
    return _Pairs(source, victim, _approximation.terms(np.transpose(levels), spread_db))
