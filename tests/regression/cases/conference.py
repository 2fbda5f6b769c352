"""Synthetic stations for the conference calculation. Only the coasts between them are real."""

from itertools import product
from math import inf

import numpy as np

from tests.regression.cases.common import INLAND, at, away, calculator_for, tuned, uneven
from tests.regression.table import Table
from wavepact.compatibility.calculator import signals
from wavepact.stations import StationTable, channels

BANDS = {
    "OIRT": tuned("2", 69_500),
    "FM": tuned("4", 100_000),
    "I": tuned("B", 55_250),
    "II": tuned("D", 85_250),
    "III": tuned("B", 196_250),
    "IV": tuned("G", 575_250),
    "V": tuned("K", 583_250),
}
NORTH_SEA, IONIAN_SEA = (56.13, 3.21), (36.41, 18.23)
SURFACES = {
    "land": (INLAND, away(77, 163)),
    "cold sea": (NORTH_SEA, away(20, 163, NORTH_SEA)),
    "warm sea": (IONIAN_SEA, away(140, 237, IONIAN_SEA)),
    "mixed cold": ((53.41, 15.13), (56.37, 14.29)),
    "mixed warm": ((44.51, 10.93), (42.33, 9.11)),
}


def path(ends, basis="default", **fields):
    start, end = ends
    stations = StationTable.of([at(start, **{"erp_dbw": 37, "heff_m": (210,)} | fields)])
    return calculator_for(basis).fields(stations, 0, *end)._asdict()


def over(start, distance_km, azimuth_deg=77, **fields):
    return {"ends": (start, away(azimuth_deg, distance_km, start))} | fields


PATHS = {
    **{
        f"band {band} {surface}": {"ends": SURFACES[surface]} | BANDS[band]
        for band, surface in product(BANDS, SURFACES)
    },
    **{
        f"1984 mixing band {band} {surface}": {"ends": SURFACES[surface], "basis": "1984"}
        | BANDS[band]
        for band, surface in product(("OIRT", "III"), ("land", "cold sea", "mixed cold"))
    },
    **{
        f"other curve frequency and time band {band}": BANDS[band]
        | {"ends": SURFACES["mixed cold"], "basis": "unusual"}
        for band in BANDS
    },
    **{
        f"height {heff_m} m": over(INLAND, 87, heff_m=(heff_m,))
        for heff_m in (-40, 14, 27, 55, 110, 420, 830, 1_900, 3_500)
    },
    "least height of the basis": over(INLAND, 87, heff_m=(14,), basis="unusual"),
    "greatest height of the basis": over(INLAND, 87, heff_m=(1_900,), basis="unusual"),
    "same site": {"ends": (INLAND, INLAND), "attenuation_db": uneven(12, 3, 20)},
    "held to the least distance": over(INLAND, 0.4),
    "least distance of the basis": over(INLAND, 1.4, basis="unusual"),
    "second row of distances": over(INLAND, 2.4),
    "just within 1000 km": over(INLAND, 999.5),
    "beyond 1000 km": over(INLAND, 1_000.5),
    "beyond the reach of the basis": over(INLAND, 401, basis="unusual"),
    "land held to free space": over(INLAND, 1.6, heff_m=(2_900,), **BANDS["I"]),
    "land terms held to free space": over(INLAND, 14, heff_m=(2_900,), **BANDS["III"]),
    "sea held to the ceiling": over(NORTH_SEA, 13, heff_m=(2_400,), **BANDS["IV"]),
    "short sea clear": over(NORTH_SEA, 4, heff_m=(400,), **BANDS["I"]),
    "short sea partly clear": over(NORTH_SEA, 19, heff_m=(400,), **BANDS["I"]),
    "short sea beyond clearance": over(NORTH_SEA, 52, heff_m=(400,), **BANDS["I"]),
    "short sea warm": over(IONIAN_SEA, 33, heff_m=(900,), **BANDS["OIRT"]),
    "no short sea rule at 100 MHz": over(NORTH_SEA, 19, heff_m=(400,)),
    "short mixed path": over((54.71, 18.23), 27, 5, heff_m=(400,), **BANDS["I"]),
    "mixed sea below land": over((54.71, 18.23), 71, 5, heff_m=(1_500,), **BANDS["I"]),
    "12 heights and attenuations": over(
        INLAND, 63, 131, heff_m=uneven(12, 40, 500), attenuation_db=uneven(12, 0, 18)
    ),
    "36 heights and 72 attenuations": over(
        INLAND, 63, 248, heff_m=uneven(36, 40, 500), attenuation_db=uneven(72, 0, 18)
    ),
    "patterns wrap at north": over(
        INLAND, 63, 359.3, heff_m=uneven(12, -40, 500), attenuation_db=uneven(36, 0, 18)
    ),
    "across 180°": {"ends": ((-17.81, 178.03), (-16.43, -179.11))},
    "across the pole": {"ends": ((86.3, 31.1), (87.2, -140.7))},
}


def over_land(**fields):
    station = at(INLAND, **fields)
    found = calculator_for("default").fields_over_land(station, [0.4, 63, 1_001], [10, 131, -5])
    return found._asdict()


OVER_LAND = {
    "FM": {},
    "directional television": BANDS["IV"]
    | {"heff_m": uneven(12, 40, 500), "attenuation_db": uneven(36, 0, 18)},
}


def sea(start, end, basis="default"):
    """In both directions."""
    ends = np.transpose([(*start, *end), (*end, *start)])
    share, warm = calculator_for(basis).sea(*ends)
    return {"sea_pct": 100 * share, "warm": warm}


def between(*ends_deg, basis="default"):
    return {"start": ends_deg[:2], "end": ends_deg[2:], "basis": basis}


SEA = {
    "no length at sea": between(*NORTH_SEA, *NORTH_SEA),
    "no length at the pole": between(90, 0, 90, 0),
    "least number of samples": between(54.71, 18.23, 54.93, 18.31),
    "samples of the basis": between(54.71, 18.23, 54.93, 18.31, basis="unusual"),
    "islands": between(59.31, 17.63, 60.53, 23.41),
    "fjords on a bent track": between(68.13, 12.41, 69.71, 33.23),
    "long runs of land and sea": between(48.21, 1.37, 46.13, -10.91),
    "along a parallel": between(55.31, 7.13, 55.31, 15.87),
    "along the edge of a cell": between(53.1, 11, 58.9, 11),
    "a lake is land": between(47.13, -89.71, 47.91, -85.13),
    "eastward across 180°": between(-17.81, 178.03, -16.43, -179.11),
    "westward across 180°": between(64.43, -172.61, 65.21, 177.33),
    "just south of 70° N": between(68.91, 13.13, 69.93, 30.71),
    "north of 70° N": between(70.31, 21.13, 78.23, 15.61),
    "south of 70° S": between(-78.31, 163.13, -71.23, 171.61),
    "over the north pole": between(82.13, -41.3, 79.71, 100.9),
    "over the south pole": between(-84.13, 10.3, -76.71, -171.9),
    "beyond 1000 km cold": between(52.21, 5.13, 64.13, -20.91),
    "beyond 1000 km from warm to cold": between(41.21, 4.13, 57.13, 2.91),
    "southern warm sea": between(-33.91, 18.63, -36.73, 21.41),
    "southern cold sea": between(-37.71, 145.13, -42.13, 146.91),
    "into a box from the south": between(-37.13, 151.31, -34.91, 152.13),
    "just outside a box": between(35.13, -20.31, 35.41, -14.13),
    "into a box from the west": between(36.13, -9.31, 35.97, -5.43),
    "just west of a box": between(36.13, -9.31, 35.97, -5.71),
    "only land inside a box": between(45.13, 1.31, 45.91, -4.13),
    "Alboran Sea": between(37.13, -3.31, 35.61, -2.13),
    "Black Sea": between(46.91, 31.13, 44.13, 31.91),
    "no warm boxes": between(44.51, 10.93, 42.33, 9.11, basis="1984"),
    **{
        f"{name} of a small box": between(*away(azimuth_deg, km, NORTH_SEA), *end, basis="unusual")
        for side, azimuth_deg, end, inside_km, outside_km in [
            ("north", 0, (58.31, 3.43), 92, 101),
            ("east", 90, (56.21, 7.43), 106, 116),
            ("south", 180, (53.71, 3.43), 120, 130),
            ("west", 270, (56.21, -0.43), 70, 80),
        ]
        for name, km in [(f"over the {side} edge", inside_km), (f"just {side}", outside_km)]
    },
}


def ratios(wanted, interferer, basis="default"):
    """Of the carriers tried, those that interfere."""
    found = calculator_for(basis).ratios(signals(*wanted), signals(*interferer))
    spacing_khz = np.broadcast_to(np.subtract(interferer[1], wanted[1]), found.steady_db.shape)
    applies = np.isfinite(found.steady_db) | np.isfinite(found.tropospheric_db)
    named = {"spacing_khz": spacing_khz} | found._asdict()
    return {name: values[applies] for name, values in named.items()}


def pair(wanted, interferer, basis="default"):
    return {"wanted": wanted, "interferer": interferer, "basis": basis}


def carriers_khz(system):
    if system in channels.FM_SYSTEMS:
        return [66_500, 93_050, 93_120, 93_500]
    return list(channels.VISION_CARRIERS_KHZ[system].values())


WANTED_KHZ = dict.fromkeys("12345", 93_100) | {"B": 62_250, "D": 93_250}
WANTED_KHZ |= dict.fromkeys("GIK", 631_250)
# Each falls between two rows of its table, so that every row has a weight.
FM_SPACINGS_KHZ = np.r_[-401, -400, 0, 10:400:25, 400, 401]
ABOVE_VISION_KHZ = np.r_[
    [-2_001, -2_000, -700, -120, -70, 20, 70, 200, 700, 2_400, 3_300, 4_100, 4_300, 4_600],
    [5_000, 5_001, 6_100, 6_350, 6_460, 6_510, 6_570, 6_800, 7_000, 7_001],
]
OFFSETS = np.arange(-4, 8)

RATIOS = {
    **{
        f"{wanted} from {other}": pair((wanted, khz), (other, carriers_khz(other)))
        for (wanted, khz), other in product(WANTED_KHZ.items(), WANTED_KHZ)
    },
    **{
        f"FM table of system {system}": pair((system, 98_000), ("4", 98_000 + FM_SPACINGS_KHZ))
        for system in "1234"
    },
    "narrower FM selection": pair(("4", 98_000), ("4", [98_200, 98_201]), "1984"),
    "mono across a D channel": pair(("1", 93_250 + ABOVE_VISION_KHZ), ("D", 93_250)),
    "stereo across a D channel": pair(("4", 93_250 + ABOVE_VISION_KHZ), ("D", 93_250)),
    "OIRT across a B channel": pair(("3", 62_250 + ABOVE_VISION_KHZ), ("B", 62_250)),
    "D channel 5 from FM": pair(("D", 93_250), ("4", np.r_[91_999, 92_000:99_900:170, 99_900])),
    "D channel 4 from FM": pair(("D", 85_250), ("4", [87_600, 90_300, 91_900, 91_901])),
    "D channel 2 from OIRT": pair(("D", 59_250), ("2", [65_900, 65_930])),
    "B channel 4 from OIRT": pair(("B", 62_250), ("2", [65_900, 67_100, 68_550, 68_551])),
    **{
        f"{wanted} {khz} kHz from the other raster": pair(
            (wanted, khz), (other, carriers_khz(other))
        )
        for wanted, other in ("BD", "DB")
        for khz in carriers_khz(wanted)
    },
    "offsets": pair(("G", 631_250, 8), ("G", 631_250, OFFSETS)),
    "precision offsets": pair(("G", 631_250, -3, True), ("K", 631_250, OFFSETS, True)),
    "precision at the wanted only": pair(("D", 93_250, 0, True), ("D", 93_250, 4)),
    "precision at the interferer only": pair(("D", 93_250), ("D", 93_250, 4, True)),
    "offsets leave neighbours alone": pair(("G", 631_250, 8, True), ("G", 639_250, 4, True)),
    "no frequency": pair(("4", [0, 0, 300]), ("4", [0, 300, 0])),
    "ends of the FM tables": pair(("4", 93_250), ("D", [83_249, 83_250, 103_250, 103_251])),
    "FM has no table against UHF systems": pair(("4", 93_250), ("G", 93_250)),
    "UHF systems have no table against FM": pair(("G", 93_250), ("4", 93_250)),
}


def usable(nuisance_dbuv_m, system="4", frequency_khz=100_000, basis="default"):
    calculator, wanted = calculator_for(basis), signals(system, frequency_khz)
    return {
        "minimum_dbuv_m": calculator.minimum_dbuv_m(wanted),
        "threshold_dbuv_m": calculator.threshold_dbuv_m(wanted),
        "usable_dbuv_m": calculator.usable_dbuv_m(wanted, nuisance_dbuv_m),
    }


def levels(*nuisance_dbuv_m, **more):
    return {"nuisance_dbuv_m": nuisance_dbuv_m} | more


USABLE = {
    **{f"band {band}": levels(61, 74, 68.5, **signal) for band, signal in BANDS.items()},
    "no interferer": levels(-inf),
    "one interferer": levels(-inf, 71.3),
    "held to the minimum": levels(31, 28),
    "weak ones add up past the minimum": levels(*[41] * 12),
    "far below the strongest": levels(131, 88, 20, -30),
    "only 20 count": levels(*uneven(27, 60, 66)),
    "other probability and count": levels(77, 71, 83, basis="unusual"),
    "mono in a city": levels(-inf, system="1", basis="unusual"),
    "power sum": levels(66, 59, 72, 69, basis="1984"),
    "power sum of one": levels(57, system="2", basis="1984"),
    "power sum of none": levels(-inf, basis="1984"),
}


TABLES = [
    Table("conference_paths", path, PATHS),
    Table("conference_over_land", over_land, OVER_LAND),
    Table("conference_sea", sea, SEA),
    Table("conference_ratios", ratios, RATIOS),
    Table("conference_usable", usable, USABLE),
]
