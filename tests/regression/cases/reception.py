"""Reception of synthetic stations: at points, out to the edge of service, and near beacons."""

import numpy as np

from tests.regression.cases.common import (
    INLAND,
    at,
    away,
    basis_for,
    calculator_for,
    tuned,
    uneven,
)
from tests.regression.cases.conference import BANDS
from tests.regression.cases.networks import around, ring
from tests.regression.table import Table, columns
from wavepact.analysis.aeronautical import compatible_beyond_km
from wavepact.analysis.antennas import antenna_of
from wavepact.analysis.models import (
    Beacon,
    BestRouteRequest,
    DistancesRequest,
    Filter,
    Point,
    RangesRequest,
    Receiver,
    ReceptionRequest,
    ScreeningRequest,
)
from wavepact.analysis.reach import falls_to_km, farthest_km
from wavepact.analysis.reception import location_sigma_db
from wavepact.analysis.reception_context import height_gain_db
from wavepact.analysis.study import study
from wavepact.compatibility.calculator import ProtectionRatios, signals
from wavepact.compatibility.network import Network
from wavepact.stations import StationTable

WANTED = Filter(stations=("A/1",))
CAR, PORTABLE = Receiver(kind="car"), Receiver(kind="portable")
ROUGH, SMOOTH = Receiver(roughness=True), Receiver(roughness=True, delta_h_m=17)


def _point(stations, azimuth_deg, distance_km):
    lat_deg, lon_deg = away(azimuth_deg, distance_km, (stations[0].lat_deg, stations[0].lon_deg))
    return Point(lat_deg=lat_deg, lon_deg=lon_deg)


def point(stations, basis, distance_km=11, **options):
    request = ReceptionRequest(point=_point(stations, 203, distance_km), wanted=WANTED, **options)
    heard = study(Network(calculator_for(basis), stations), request).signals
    interferers = [each for signal in heard for each in signal.interferers]
    return (
        columns(heard, "azimuth_deg", "field_dbuv_m")
        | columns(interferers, "station", "distance_km", "off_axis_deg", "discrimination_db")
        | columns(interferers, "nuisance_dbuv_m", "factor_pct")
        | columns(heard, "usable_dbuv_m", "probability_pct", "receivable")
    )


def scene(first=None, others=None, **shared):
    """From south of A/1, interferers ahead, on the antenna's slope and behind."""
    places = [("B/1", 30, 230), ("B/2", 81, 140), ("B/3", 190, 75)]
    fields = others or [{}, {}, {"erp_dbw": 12}]
    placed = [(*place, each) for place, each in zip(places, fields, strict=True)]
    return around({"erp_dbw": 41} | (first or {}), *placed, **shared)


VERTICAL = {"polarisation": "V"}
MIXED = {"polarisation": "M"}
MOSTLY_VERTICAL = MIXED | {"erp_dbw": 41, "erp_h_dbw": 37.5}
PATTERNED = MIXED | {
    "erp_h_dbw": 28,
    "erp_v_dbw": 25,
    "attenuation_h_db": uneven(36, 0, 9),
    "attenuation_v_db": uneven(12, 0, 6),
}
POLARISED = [VERTICAL, PATTERNED, MIXED | {"erp_v_dbw": 23}]
HILLY = [{"delta_h_m": 230}, {"delta_h_m": 26}, {"erp_dbw": 12}]

POINTS = {
    **{f"antenna of band {band}": scene(**signal) for band, signal in BANDS.items()},
    "no interferer": around({}),
    "not receivable": scene() | {"distance_km": 44},
    "below the minimum": scene() | {"distance_km": 61},
    "at the transmitter": scene() | {"distance_km": 0},
    "within 40 m": scene() | {"distance_km": 0.02},
    "within 1 km": scene() | {"distance_km": 0.3},
    "within the least distance of the basis": scene(basis="unusual") | {"distance_km": 1.4},
    "interferer within 1 km": around({}, ("B/1", 203, 11.4, {"frequency_khz": 100_300})),
    "interferer out of reach": around({}, ("B/1", 23, 995, {})) | {"own_spreads": True},
    "crossed and mixed interferers": scene(others=POLARISED),
    "crossed television": scene(others=POLARISED, **BANDS["IV"]),
    "vertical wanted": scene(VERTICAL, POLARISED),
    "evenly mixed wanted": scene(MIXED, POLARISED),
    "mostly vertical wanted": scene(MOSTLY_VERTICAL, POLARISED),
    "car": scene(others=POLARISED) | {"receiver": CAR},
    "portable at UHF": scene(**BANDS["IV"]) | {"receiver": PORTABLE, "distance_km": 4},
    "roughness at VHF": scene({"delta_h_m": 120}, HILLY) | {"receiver": ROUGH, "distance_km": 23},
    "roughness in band IV": scene(others=HILLY, **BANDS["IV"]) | {"receiver": SMOOTH},
    "roughness in band V": scene(others=HILLY, **BANDS["V"])
    | {"receiver": SMOOTH, "distance_km": 7},
    "power sum": scene(basis="1984"),
    "own spreads": scene({"delta_h_m": 120}, HILLY) | {"own_spreads": True},
    "own spreads at the minimum": around({}, ("B/1", 30, 600, {})) | {"own_spreads": True},
}


def ranges(stations, basis, **options):
    request = RangesRequest(wanted=WANTED, azimuths=12, **options)
    [area] = study(Network(calculator_for(basis), stations), request).areas
    return columns([area], "ranges_km", "usable_dbuv_m", "limited_by", "error_bound_km", "unfit_by")


QUICK = {"quick": True}
HOLE = around({"erp_dbw": 44}, ("B/1", 91, 21, {"erp_dbw": 8, "frequency_khz": 100_100}))
SWAMPED = around({"erp_dbw": -20}, ("B/1", 91, 0.5, {"erp_dbw": 55}))

RANGES = {
    "noise alone": around({"heff_m": uneven(12, 20, 600), "attenuation_db": uneven(12, 0, 25)}),
    "interferers": scene(others=POLARISED),
    "pattern of polarisation": scene(PATTERNED | {"erp_dbw": 30}),
    "more interferers than count": around({"erp_dbw": 50}, *ring(6, 70, 300), basis="unusual"),
    "power sum": around({}, ("B/1", 30, 125, {}), basis="1984"),
    "car on smooth ground": scene(others=HILLY)
    | {"receiver": Receiver(kind="car", roughness=True, delta_h_m=17)},
    "coast": around({"erp_dbw": 47}, ("B/1", 340, 190, {}), centre=(54.71, 18.23)),
    "across 180°": around({}, centre=(-16.61, 179.93)),
    "hole around an interferer": HOLE,
    "hole that the search steps over": around(
        {"erp_dbw": 50}, ("B/1", 90, 12, {"erp_dbw": 0, "frequency_khz": 100_100})
    ),
    "shorter than 1 km": around({"erp_dbw": -22, "heff_m": (10,)}),
    "served to the greatest distance": around({"erp_dbw": 70}, basis="short reach"),
    "swamped": SWAMPED,
    "quick": scene(others=POLARISED) | QUICK,
    "quick car on rough ground": scene(others=HILLY)
    | QUICK
    | {"receiver": Receiver(kind="car", roughness=True)},
    "quick with a hole": HOLE | QUICK,
    "quick and swamped": SWAMPED | QUICK,
    "quick with a near interferer": around({}, ("B/1", 91, 14, {"erp_dbw": 18})) | QUICK,
}


def route(stations, basis):
    through = (_point(stations, 203, 70), _point(stations, 30, 9))
    request = BestRouteRequest(through=through, wanted=WANTED, receiver=Receiver(), step_km=9)
    points = study(Network(calculator_for(basis), stations), request).points
    return columns(points, "station", "margin_db")


ROUTES = {"into the service area": scene(others=POLARISED)}


def separations(stations, basis, any_frequency=True):
    request = DistancesRequest(wanted=WANTED, any_frequency=any_frequency)
    pairs = study(Network(calculator_for(basis), stations), request).pairs
    return columns(pairs, "other", "distance_km", "least_km", "shortfall_km")


SEPARATIONS = {
    "same and near and far frequency": scene(
        others=[{}, {"frequency_khz": 100_200}, {"frequency_khz": 104_000}]
    ),
    "only signals that interfere": scene(
        others=[{"frequency_khz": 104_000}, tuned("D", 93_250), {"frequency_khz": 100_200}]
    )
    | {"any_frequency": False},
}


def antenna(**fields):
    """On every 35th degree."""
    found = antenna_of(at(INLAND, **fields))
    names = ("erp_dbw", "erp_h_dbw", "erp_v_dbw", "heff_m")
    return {name: getattr(found, name)[::7] for name in names}


ANTENNAS = {
    "horizontal": {"heff_m": uneven(36, 20, 600), "attenuation_db": uneven(12, 0, 25)},
    "vertical": VERTICAL,
    "evenly mixed": MIXED,
    "horizontal power stated": MOSTLY_VERTICAL,
    "vertical power stated": MIXED | {"erp_v_dbw": 23},
    "horizontal power above the total": MIXED | {"erp_h_dbw": 30.1},
    "vertical power above the total": MIXED | {"erp_v_dbw": 30.1},
    "pattern for each component": PATTERNED,
    "one component follows the total": PATTERNED
    | {"attenuation_db": uneven(72, 0, 7), "attenuation_v_db": ()},
}


def reach(level_dbuv_m=54, band="FM", heff_m=210, **options):
    wanted = signals(**BANDS[band])
    distance_km = falls_to_km(
        calculator_for("default"),
        wanted,
        erp_dbw=37,
        heff_m=heff_m,
        level_dbuv_m=level_dbuv_m,
        **options,
    )
    return {"distance_km": distance_km}


REACH = {
    "median": {},
    "UHF": {"band": "IV"},
    "heights held": {"heff_m": [-20, 3_400]},
    "distances held": {"level_dbuv_m": [140, -120]},
    "steady governs": {"ratios": ProtectionRatios(np.array(12.0), np.array(-3.0))},
    "tropospheric governs": {"ratios": ProtectionRatios(np.array(45.0), np.array(37.0))},
    "warm sea": {"ratios": ProtectionRatios(np.array(45.0), np.array(37.0)), "sea_share": 0.6},
    "no ratio": {"ratios": ProtectionRatios(np.array(-np.inf), np.array(-np.inf))},
}


def formulas(band, basis="default"):
    settings, calculator = basis_for(basis), calculator_for(basis)
    station = at(INLAND, heff_m=uneven(12, 40, 1_500), **BANDS[band])
    transmitters = calculator.transmitters(StationTable.of([station]))
    return {
        "car_gain_db": height_gain_db(settings, band, CAR),
        "portable_gain_db": height_gain_db(settings, band, PORTABLE),
        "location_sigma_db": location_sigma_db(
            settings, delta_h_m=np.array([0, 70, 2_500]), frequency_khz=station.frequency_khz
        ),
        "farthest_km": [farthest_km(calculator, transmitters, r) for r in (Receiver(), ROUGH)],
    }


FORMULAS = {f"band {band}": {"band": band} for band in BANDS}
FORMULAS["other heights and a spread that has no peak"] = {"band": "V", "basis": "unusual"}


def aeronautical(erp_dbw):
    frequency_khz = [88_000, 100_700, 104_900, 107_300, 107_900]
    basis = basis_for("default")
    return {"beyond_km": compatible_beyond_km(basis, erp_dbw=erp_dbw, frequency_khz=frequency_khz)}


AERONAUTICAL = {
    "below the table": {"erp_dbw": 4},
    **{f"{erp_dbw} dBW": {"erp_dbw": erp_dbw} for erp_dbw in (17, 27, 37, 47, 53)},
    "above the table": {"erp_dbw": 63},
}


def screening(stations, basis):
    beacon = Beacon(name="ILS", frequency_mhz=109.1, **dict(_point(stations, 0, 6)))
    found = study(Network(calculator_for(basis), stations), ScreeningRequest(beacons=(beacon,)))
    return (
        columns(found.flags, "station", "distance_km", "compatible_beyond_km")
        | {"products": ["+".join(each.stations) for each in found.products]}
        | columns(found.products, "product_khz", "off_beacon_khz")
        | {"products_found": found.products_found}
    )


def fm(frequency_khz, erp_dbw=30):
    return tuned("4", frequency_khz) | {"erp_dbw": erp_dbw}


SCREENINGS = {
    "the strongest of a site counts": around(
        fm(90_000, 52),
        ("B/1", 180, 70, fm(107_500, 10)),
        ("B/2", 180, 70.2, fm(95_000, 36)),
        ("B/3", 90, 25, fm(99_000)),
        ("B/4", 0, 5, tuned("D", 93_250)),
        ("B/5", 0, 5, fm(None)),
    ),
    "third-order products": around(
        fm(107_100),
        ("B/1", 40, 9, fm(105_100, 24)),
        ("B/2", 100, 12, fm(103_300, 41)),
        ("B/3", 0, 6.02, fm(102_900, -8)),
        ("B/4", 300, 4, fm(105_100, 27)),
        ("B/5", 200, 7, fm(101_000, 33)),
        ("B/6", 250, 7, fm(104_800, 19)),
    ),
}

HUNDREDTHS = ("field_dbuv_m", "discrimination_db", "nuisance_dbuv_m", "usable_dbuv_m", "margin_db")
STEPS = dict.fromkeys((*HUNDREDTHS, "factor_pct", "probability_pct", "error_bound_km"), 0.01)
STEPS |= dict.fromkeys(("azimuth_deg", "off_axis_deg", "distance_km"), 0.1)
STEPS |= {"least_km": 0.1, "shortfall_km": 0.1, "ranges_km": 0.001}
ANTENNA_STEPS = dict.fromkeys(("erp_dbw", "erp_h_dbw", "erp_v_dbw", "heff_m"), 0.01)

TABLES = [
    Table("reception_points", point, POINTS, STEPS),
    Table("reception_ranges", ranges, RANGES, STEPS),
    Table("reception_routes", route, ROUTES, STEPS),
    Table("reception_separations", separations, SEPARATIONS, STEPS),
    Table("reception_antennas", antenna, ANTENNAS, ANTENNA_STEPS),
    Table("reception_reach", reach, REACH),
    Table("reception_formulas", formulas, FORMULAS),
    Table("aeronautical_distances", aeronautical, AERONAUTICAL),
    Table(
        "aeronautical_screening",
        screening,
        SCREENINGS,
        {"distance_km": 0.01, "compatible_beyond_km": 0.01},
    ),
]
