"""Synthetic plans, and their plain calculation: every pair, with no index and no bound."""

import random
from functools import cache

import numpy as np

from tests.support.stations import station
from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator, signals_of
from wavepact.compatibility.results import Level, to_cdb
from wavepact.stations import StationTable

PLACES = {
    "Baltic": (55.5, 14),
    "Aegean": (38, 25),
    "Gibraltar": (36, -5),
    "Fiji": (-17, 180),
    "Lapland": (70, 22),
    "Plata": (-35, -57),
    "Steppe": (50, 70),
}
SIGNALS = {
    "fm": [(system, khz) for system in "12345" for khz in range(99_800, 100_301, 50)],
    "oirt": [(system, khz) for system in "23" for khz in range(65_900, 66_300, 30)]
    + [("B", 62_250), ("D", 59_250)],
    "band II": [("4", khz) for khz in (87_600, 91_700, 93_200, 93_300, 99_700)]
    + [("D", khz) for khz in (77_250, 85_250, 93_250)],
    "band III": [("B", 175_250 + 7_000 * n) for n in range(4)]
    + [("D", 175_250 + 8_000 * n) for n in range(4)],
    "uhf": [(system, 567_250 + 8_000 * n) for system in "GIK" for n in (0, 1, 2, 8, 9)],
}
BASES = {
    "default": {},
    "1984": {"propagation": {"mixed_path": "1984", "tropospheric_time_pct": 5}},
    "few": {"usable": {"interferers": 3}, "propagation": {"max_distance_km": 400}},
    "power sum": {
        "usable": {"method": "power_sum", "interferers": 6},
        "fm": {"selection_khz": 200},
    },
}


@cache
def calculator_for(basis):
    return Calculator(Basis.default().override(BASES[basis]))


class Planner:
    """Draws stations around one place. Some share a site, and some are twins in all but name."""

    def __init__(self, seed, place="Baltic", signals="fm", spread_deg=3.0):
        self.random = random.Random(seed)
        self.centre, self.signals, self.spread_deg = PLACES[place], SIGNALS[signals], spread_deg
        self.drawn = []

    def plan(self, size):
        return [self.station(f"{self.random.choice('ABC')}/{len(self.drawn)}") for _ in range(size)]

    def station(self, station_id):
        r = self.random
        system, frequency_khz = r.choice(self.signals)
        lat_deg, lon_deg = (at + r.uniform(-1, 1) * self.spread_deg for at in self.centre)
        fields = {
            "system": system,
            "frequency_khz": frequency_khz if r.random() > 0.04 else None,
            "offset_twelfths": r.choice((0, 8, -4)) if system.isalpha() else 0,
            "precision_offset": system.isalpha() and r.random() < 0.3,
            "lat_deg": lat_deg,
            "lon_deg": (lon_deg + 180) % 360 - 180,
            "erp_dbw": r.uniform(-5, 55),
            "heff_m": [r.uniform(-2, 15) ** 3 for _ in range(r.choice((1, 12, 36)))],
            "attenuation_db": [r.uniform(0, 25) for _ in range(r.choice((0, 12, 36, 72)))],
            "protected": r.random() < 0.25,
        }
        if self.drawn and (chance := r.random()) < 0.3:
            shared = ("lat_deg", "lon_deg") if chance < 0.15 else fields
            earlier = r.choice(self.drawn)
            fields |= {name: earlier[name] for name in shared}
        self.drawn.append(fields)
        return station(station_id, **fields)


def all_levels(calculator, interferers, victims):
    """The nuisance fields as [victim, interferer]."""
    sources, sinks = StationTable.of(interferers), StationTable.of(victims)
    rows = np.arange(len(sources))
    paths = calculator.fields(sources, rows, sinks.lat_deg[:, None], sinks.lon_deg[:, None])
    levels = paths.nuisance_dbuv_m(
        calculator.ratios(signals_of(sinks)[:, None], signals_of(sources))
    )
    levels[np.array(sinks.ids, str)[:, None] == np.array(sources.ids, str)] = -np.inf
    return levels


def plain_usable(calculator, stations):
    table = StationTable.of(stations)
    usable = calculator.usable_dbuv_m(signals_of(table), all_levels(calculator, table, table))
    return dict(zip(table.ids, np.where(table.frequency_khz > 0, usable, np.nan), strict=True))


def plain_collisions(calculator, stations, reference):
    signals, found = signals_of(StationTable.of(stations)), []
    levels = all_levels(calculator, stations, stations)
    situations = all_levels(calculator, reference, stations)
    reference_ids = np.array([each.id for each in reference], str)
    for v, i in np.argwhere(levels > -np.inf):
        victim, interferer, level = stations[v], stations[i], levels[v, i]
        if interferer.protected or interferer.administration == victim.administration:
            continue
        rise_cdb = 0
        if victim.protected:
            added = [*situations[v, reference_ids != interferer.id], level]
            before, after = (
                calculator.usable_dbuv_m(signals[v], s) for s in (situations[v], added)
            )
            rise_cdb = int(to_cdb(after - before))
            collides = rise_cdb > 50
        else:
            threshold = calculator.basis.threshold_dbuv_m(victim.system, victim.frequency_khz)
            collides = to_cdb(level) > 100 * threshold
        if collides:
            found.append(Level(interferer.id, victim.id, int(to_cdb(level)), rise_cdb))
    return sorted(found)
