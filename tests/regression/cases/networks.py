"""Synthetic sets of stations: their collisions and usable fields, and one on every carrier."""

import numpy as np

from tests.regression.cases.common import INLAND, at, away, calculator_for, tuned, uneven
from tests.regression.cases.conference import BANDS
from tests.regression.table import Table, columns
from wavepact.compatibility import spectrum
from wavepact.compatibility.full_analysis import analyze
from wavepact.compatibility.network import Network


def plan(stations, basis="default"):
    calculator = calculator_for(basis)
    found = analyze(calculator, stations, threads=1)
    network, (first, *others) = Network.of_plan(calculator, stations), found.stations.ids
    into_first = network.levels(others, [first] * len(others))
    budgets = [calculator.budget(other, stations[0]) for other in stations[1:]]
    return {
        **columns(budgets, "governing", "nuisance_dbuv_m", "margin_db"),
        "nuisance_cdb": into_first.nuisance_cdb,
        "rise_cdb": into_first.rise_cdb,
        "usable_dbuv_m": found.usable_dbuv_m,
        "reference_dbuv_m": found.reference_dbuv_m,
        "dominant": found.dominant,
        "domestic_conflicts": found.domestic_conflicts,
        "collisions": [f"{pair.interferer}>{pair.victim}" for pair in found.collisions],
    }


def around(first, *others, centre=INLAND, basis="default", **shared):
    """A/1 at the centre, and others given as (id, azimuth in degrees, distance in km, fields)."""
    stations = [at(centre, **shared | first)] + [
        at(away(azimuth_deg, distance_km, centre), station_id, **shared | fields)
        for station_id, azimuth_deg, distance_km, fields in others
    ]
    return {"stations": stations, "basis": basis}


def ring(count, near_km, far_km, **fields):
    """Foreigners of many heights and powers, for the bounds by which the search skips paths."""
    return [
        (f"B/{k}", 47 * k, near_km * (far_km / near_km) ** (k / count), fields | more)
        for k in range(count)
        for more in [{"heff_m": (9 * 1.6 ** (k * 5 % 13),), "erp_dbw": 20 + k * 7 % 23}]
    ]


PROTECTED = {"protected": True}
REFERENCE = [("C/1", 10, 140, PROTECTED), ("C/2", 130, 170, PROTECTED)]
NEWCOMERS = [("B/1", 200, 120, {}), ("B/2", 290, 290, {}), ("B/3", 60, 335, {})]
NEWCOMERS += [("B/4", 170, 520, {}), ("A/2", 250, 90, {})]

PLANS = {
    "steady and tropospheric": around(
        {},
        ("B/1", 40, 35, {"frequency_khz": 100_100}),
        ("B/2", 160, 210, {"erp_dbw": 44, "attenuation_db": uneven(36, 0, 9)}),
        ("A/2", 280, 75, {}),
    ),
    "out of reach or of band": around(
        {},
        ("B/1", 40, 1_003, {}),
        ("B/2", 160, 20, {"frequency_khz": 100_500}),
        ("B/3", 280, 20, {"frequency_khz": None}),
    ),
    "FM and television": around(
        tuned("D", 93_250),
        ("B/1", 40, 60, tuned("4", 99_700)),
        ("B/2", 160, 45, tuned("1", 91_500)),
        ("B/3", 280, 30, tuned("D", 85_250)),
        ("B/4", 210, 25, tuned("3", 92_100)),
    ),
    "images and offsets": around(
        tuned("K", 503_250),
        ("B/1", 40, 20, tuned("G", 575_250)),
        ("B/2", 160, 90, tuned("I", 503_250) | {"offset_twelfths": 8}),
        ("B/3", 280, 9, tuned("K", 495_250)),
    ),
    "protected rises": around(PROTECTED, *REFERENCE, *NEWCOMERS),
    "protected rises by power sum": around(PROTECTED, *REFERENCE, *NEWCOMERS, basis="1984"),
    "protected with a full list": around(
        PROTECTED, *REFERENCE, ("C/3", 310, 190, PROTECTED), *NEWCOMERS, basis="unusual"
    ),
    "protected at its minimum": around(PROTECTED, *NEWCOMERS),
    "protected without a frequency": around(PROTECTED | {"frequency_khz": None}, *REFERENCE),
    "crowded inland": around({}, *ring(23, 30, 900)),
    "crowded coast": around({}, *ring(12, 40, 390), centre=(54.41, 13.33), basis="unusual"),
    "crowded warm sea in band I": around(
        {}, *ring(12, 3, 200), centre=(37.93, 24.11), basis="unusual", **BANDS["I"]
    ),
}


def neighbours(stations, basis):
    """The search outward from one station, which a full analysis does not use."""
    network = Network.of_plan(calculator_for(basis), stations)
    near = list(network.neighbours("A/1", 45))
    return {
        "pairs": [f"{pair.interferer}>{pair.victim}" for pair in near],
        **columns(near, "nuisance_cdb", "rise_cdb"),
        "collisions": [f"{pair.interferer}>{pair.victim}" for pair in network.collisions(["A/1"])],
    }


NEIGHBOURS = {
    name: PLANS[name]
    for name in ("steady and tropospheric", "protected rises", "crowded inland", "crowded coast")
}
NEIGHBOURS["newcomer among protected"] = around({}, *REFERENCE, *NEWCOMERS)
NEIGHBOURS["strong only in another direction"] = around(
    {"erp_dbw": 40, "attenuation_db": (0,) + (40,) * 11}, ("B/1", 180, 250, {})
)


def refiled(erp_dbw):
    """C/1 changes its power and loses its protection. Only two of three interferers count."""
    stations = around(PROTECTED, *REFERENCE, ("C/3", 310, 190, PROTECTED), erp_dbw=45)["stations"]
    network = Network.of_plan(calculator_for("unusual"), stations)
    network.apply([stations[1].replace(erp_dbw=erp_dbw, protected=False)])
    return columns(list(network.levels(["C/1"], ["A/1"])), "nuisance_cdb", "rise_cdb")


REFILED = {"stronger": {"erp_dbw": 48}, "weaker than the third": {"erp_dbw": 10}}


def carriers(stations, basis):
    """A/1 on every carrier of its raster. Only those on which it meets a neighbour are listed."""
    network = Network.of_plan(calculator_for(basis), stations)
    found = network.spectrum(stations[0])
    tunings = spectrum.tuned(network, stations[0], found.carriers_khz, 0)
    pairs, _ = spectrum.sweep(network, "A/1", tunings, keep=1, colliding=True)
    names = ("carriers_khz", "usable_dbuv_m", "dominant", "suffered_dbuv_m", "caused_dbuv_m")
    names += ("collisions_caused", "collisions_suffered")
    met = np.unique(found.pairs.carrier)
    return {name: np.array(getattr(found, name))[met] for name in names} | {
        "causes_on_khz": found.carriers_khz[pairs.tunings[pairs.causes_collision]],
        "suffers_on_khz": found.carriers_khz[pairs.tunings[pairs.suffers_collision]],
    }


CARRIERS = {
    "protected and other neighbours": around({}, *REFERENCE, *NEWCOMERS),
    "coast": around({}, *ring(5, 40, 390), centre=(54.41, 13.33)),
    "television from band IV to V": around(
        BANDS["IV"], ("B/1", 40, 70, BANDS["IV"]), ("B/2", 200, 150, BANDS["V"])
    ),
    "FM beside television": around({}, ("B/1", 40, 60, tuned("D", 85_250))),
    "just out of reach": around({}, ("B/1", 40, 1_000.5, {}), ("B/2", 130, 80, {})),
}

CDB = {"nuisance_cdb": 1, "rise_cdb": 1}

TABLES = [
    Table("conference_plans", plan, PLANS, CDB),
    Table("conference_neighbours", neighbours, NEIGHBOURS, CDB),
    Table("conference_refiled", refiled, REFILED, CDB),
    Table("conference_carriers", carriers, CARRIERS),
]
