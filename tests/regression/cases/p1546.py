"""Synthetic paths and profiles for P.1546-6, recorded with the result of every step."""

from dataclasses import asdict

import numpy as np

from tests.regression.table import Table
from wavepact.propagation.p1546 import Paths, Profile, predict, receiver_height_correction_db


def prediction(**inputs):
    return asdict(predict(Paths(**inputs)))


def land(distance_km=42, frequency_mhz=230, heff_m=120, **inputs):
    return {"land_km": distance_km, "frequency_mhz": frequency_mhz, "heff_m": heff_m} | inputs


def sea(distance_km=42, frequency_mhz=230, heff_m=120, **inputs):
    return land(0, frequency_mhz, heff_m, cold_sea_km=distance_km, time_pct=4) | inputs


def horizons(transmitter_deg, receiver_deg):
    return {"transmitter_horizon_deg": transmitter_deg, "receiver_horizon_deg": receiver_deg}


def altitudes(transmitter_m, receiver_m):
    return {"transmitter_altitude_m": transmitter_m, "receiver_altitude_m": receiver_m}


def receiver(environment, height_m, **inputs):
    return {"environment": environment, "receiver_height_m": height_m} | inputs


PATHS = {
    # The curves (§4 to §7)
    "nominal values": land(50, 100, 150),
    "between all nominal values": land(time_pct=23, erp_kw=7),
    "time below 10 %": land(310, time_pct=3),
    "time 1 %": land(310, time_pct=1),
    "30 MHz": land(frequency_mhz=30),
    "above 600 MHz": land(frequency_mhz=1_300),
    "4000 MHz": land(frequency_mhz=4_000),
    "above 2000 MHz held to the ceiling": land(60, 3_500, 2_400, clearance_deg=3),
    "above 2000 MHz at sea held to the ceiling": sea(28, 3_900, 90, clearance_deg=3),
    "1 km": land(1),
    "1000 km": land(1_000),
    "1000 km in three parts": land(0.1, cold_sea_km=872.2, warm_sea_km=127.7 + 1e-10),
    "h1 of 10 m": land(heff_m=10),
    "h1 between 10 and 20 m": land(heff_m=13),
    "h1 above 1200 m": land(170, heff_m=1_900),
    "h1 held to 3000 m": land(260, heff_m=3_600),
    "height held to the ceiling": land(3, heff_m=2_800, clearance_deg=3),
    "h1 below 10 m": land(heff_m=6),
    "h1 just below 10 m": land(heff_m=9.95),
    "h1 just above 0 m": land(heff_m=0.4),
    "h1 negative at VHF": land(heff_m=-70),
    "h1 negative at UHF": land(frequency_mhz=1_300, heff_m=-25),
    # Sea (§4.2, §6)
    "cold sea": sea(240),
    "warm sea": sea(0, warm_sea_km=240),
    "sea at 50 % of time": sea(time_pct=50),
    "sea h1 held to 3 m": sea(heff_m=-5),
    "sea low h1 clear": sea(1.2, 1_300, 8, clearance_deg=3),
    "sea low h1 partly clear": sea(4.5, 1_300, 5),
    "sea low h1 beyond clearance": sea(25, 1_300, 5),
    "sea h1 of 10 m": sea(4.5, 900, 10),
    "sea below 100 MHz clear": sea(4, 60, 400, clearance_deg=3),
    "sea below 100 MHz partly clear": sea(19, 60, 400),
    "sea below 100 MHz beyond clearance": sea(70, 60, 400),
    "sea below 100 MHz low h1": sea(1.4, 60, 8),
    "sea at 99.5 MHz partly clear": sea(19, 99.5, 400),
    "sea at 100 MHz has no short rule": sea(19, 100, 400),
    "land has no short rule": land(19, 60, 400),
    # Mixed paths (§8)
    "mixed cold": land(70, cold_sea_km=110, time_pct=4),
    "mixed warm": land(150, 700, warm_sea_km=60, time_pct=2),
    "mixed both seas": land(30, cold_sea_km=90, warm_sea_km=0.5, time_pct=4),
    "mixed little land": land(0.5, cold_sea_km=60),
    "mixed sea below land": land(2, 35, 1_100, cold_sea_km=70),
    "mixed negative h1": land(20, heff_m=-30, cold_sea_km=25),
    # The transmitter's height (§3)
    "h1 is the mast within 3 km": land(2.2, antenna_height_m=35),
    "h1 between mast and heff": land(8, antenna_height_m=35),
    "h1 near without a mast": land(8),
    "h1 from hb": land(14.9, terrain_known=True, hb_m=64, antenna_height_m=35),
    "h1 near without hb": land(8, terrain_known=True, antenna_height_m=35),
    "h1 ignores hb at 15 km": land(15, terrain_known=True, hb_m=64),
    "h1 ignores the mast over cold sea": sea(8, antenna_height_m=35),
    "h1 ignores the mast over warm sea": sea(0, warm_sea_km=8, antenna_height_m=35),
    "h1 follows the mast over two seas": sea(5, warm_sea_km=3, antenna_height_m=35),
    # The receiver's height (§9)
    "rural low": land(**receiver("rural", 1.5)),
    "rural high": land(**receiver("rural", 32)),
    "suburban below clutter": land(**receiver("suburban", 2)),
    "urban below clutter": land(4, 700, **receiver("urban", 6)),
    "urban above clutter": land(**receiver("urban", 28)),
    "dense urban": land(**receiver("dense_urban", 12)),
    "clutter below 10 m": land(**receiver("suburban", 2, receiver_clutter_m=6)),
    "clutter seen held to 1 m": land(1.5, heff_m=1_400, **receiver("suburban", 1.2)),
    "clutter within 100 m": land(0.07, antenna_height_m=12, **receiver("dense_urban", 2)),
    "clutter within 40 m": land(0.01, antenna_height_m=12, **receiver("dense_urban", 2)),
    "at sea high": sea(3, **receiver("sea", 24)),
    "at sea low and clear": sea(2, **receiver("sea", 3)),
    "at sea low and partly clear": sea(6.5, **receiver("sea", 4)),
    "at sea low and not clear": sea(**receiver("sea", 4)),
    "at sea low with negative h1": land(20, heff_m=-30, cold_sea_km=9, **receiver("sea", 4)),
    # The transmitter's clutter (§10)
    "mast below clutter": land(antenna_height_m=14, transmitter_clutter_m=22),
    "mast just above clutter": land(antenna_height_m=24.9, transmitter_clutter_m=22),
    "mast barely shadowed": land(antenna_height_m=25.25, transmitter_clutter_m=22),
    "mast just clear of clutter": land(antenna_height_m=25.3, transmitter_clutter_m=22),
    "mast far above clutter": land(antenna_height_m=60, transmitter_clutter_m=22),
    # Clearance (§11)
    "clearance angle": land(clearance_deg=2.7),
    "clearance held to 0.55°": land(clearance_deg=-1),
    "clearance held to 40°": land(clearance_deg=55),
    # Locations (§12)
    "locations rural": land(locations_pct=95),
    "locations suburban": land(locations_pct=12, environment="suburban"),
    "locations urban": land(locations_pct=70, environment="urban"),
    "locations dense urban": land(locations_pct=99, environment="dense_urban"),
    "locations just above 50 %": land(locations_pct=50.2),
    "locations at sea": sea(locations_pct=95, environment="sea", terrain_known=True),
    "locations by area": land(42, 1_800, locations_pct=95, terrain_known=True, area_width_m=450),
    "locations ignore area without terrain": land(locations_pct=95, area_width_m=450),
    "locations held to the ceiling": land(2, heff_m=700, locations_pct=1),
    # Troposcatter (§13)
    "troposcatter governs": land(330, clearance_deg=12, **horizons(-0.3, 0.4)),
    "troposcatter governs rarely at UHF": land(
        520, 2_700, time_pct=2, clearance_deg=12, receiver_height_m=3, **horizons(0.2, -0.6)
    ),
    "troposcatter below the curves": land(**horizons(0.8, 1.9)),
    "troposcatter angle held to 0": land(**horizons(-2, -1)),
    "troposcatter read at 1 km": land(0.6, antenna_height_m=30, **horizons(1, 2)),
    # Slope and short paths (§14, §15)
    "slope down": land(2.5, antenna_height_m=90, **altitudes(1_300, 150)),
    "slope up": land(2.5, antenna_height_m=90, receiver_height_m=25, **altitudes(150, 900)),
    "below 1 km": land(0.35, antenna_height_m=45, **altitudes(210, 160)),
    "just below 1 km": land(0.995, antenna_height_m=45),
    "just beyond 40 m": land(0.0403, antenna_height_m=11),
    "free space within 40 m": land(0.03, antenna_height_m=25, locations_pct=80),
    "below 1 km at sea": sea(0.5, antenna_height_m=45),
    # Branches that an array takes together
    "low and high h1 together": land(heff_m=[6, 120]),
    "short and long sea together": sea([19, 70], 60, 400),
}


def profile_inputs(distance_km, altitude_m, surface=None):
    surface = np.array(surface or ["land"] * len(distance_km))
    profile = Profile(np.array(distance_km, float), np.array(altitude_m, float), surface)
    inputs = profile.inputs(antenna_height_m=40, receiver_height_m=7)
    return inputs | {"field_dbuv_m": predict(Paths(frequency_mhz=230, **inputs)).field_dbuv_m}


def ground(*points, **more):
    distance_km, altitude_m = zip(*points, strict=True)
    return {"distance_km": distance_km, "altitude_m": altitude_m} | more


PROFILES = {
    "points on and beside every limit": ground(
        *[(0, 210), (2.99, 180), (3, 120), (7, 260), (15, 640), (15.1, 900)],
        *[(23.9, 1_200), (24, 820), (33, 140), (40, 95)],
    ),
    "shorter than 15 km": ground((0, 300), (1.99, 90), (2, 170), (6.5, 240), (10, 110)),
    "just 15 km": ground((0, 300), (4, 170), (15, 110)),
    "horizons within 1 km": ground((0, 50), (0.4, 130), (9, 70), (21.7, 150), (22, 60)),
    "two points": ground((0, 300), (5, 110)),
    "nothing near the receiver": ground((0, 300), (9, 110), (60, 20)),
    "three surfaces": ground(
        *[(0, 80), (5, 30), (12, 0), (31, 0), (44, 0)],
        surface=["land", "land", "cold_sea", "warm_sea", "warm_sea"],
    ),
}


def height_correction(**inputs):
    return {"correction_db": receiver_height_correction_db(frequency_mhz=480, **inputs)}


DEFAULTS = {
    "open country": {"height_m": 2},
    "far transmitter in town": {"height_m": 2, "environment": "urban"},
    "default h1 at sea": {"height_m": 4, "environment": "sea", "distance_km": 1.2},
}

TABLES = [
    Table("p1546_paths", prediction, PATHS),
    Table("p1546_profiles", profile_inputs, PROFILES),
    Table("p1546_height_defaults", height_correction, DEFAULTS),
]
