"""The measures taken from terrain, on synthetic hills, and the attenuation for roughness."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.regression.table import Table
from wavepact.basis import Basis
from wavepact.terrain import Terrain, roughness_attenuation_db

# Hills inland, and on a cold and a warm coast.
TILES = ("N50E070", "N54E018", "N43E007")
SITE = {"lat_deg": 50.503, "lon_deg": 70.497}


@cache
def _folder():
    """Removed when the process ends."""
    folder = TemporaryDirectory()
    row, column = np.ogrid[:1_201, :1_201]
    # Whole numbers only, so that every machine makes the same ground.
    ridges_m = 2 * abs((row + 2 * column) % 310 - 155) + 3 * abs((3 * row - column) % 94 - 47)
    heights = (ridges_m + row // 3 + column**2 // 4_000).astype(">i2")
    for name in TILES:
        heights.tofile(Path(folder.name, f"{name}.hgt"))
    return folder


def hills(**settings):
    return Terrain.open(_folder().name, Basis.default().override({"terrain": settings}))


def measures(settings, site_altitude_m=None, **azimuths):
    terrain = hills(**settings)
    mast = SITE | azimuths | {"antenna_height_m": 45, "site_altitude_m": site_altitude_m}
    return {
        "altitude_m": terrain.altitude_m(**SITE),
        "heff_m": terrain.effective_heights_m(**mast),
        "delta_h_m": terrain.delta_h_m(**SITE, **azimuths),
        "clearance_deg": terrain.clearance_angles_deg(**mast),
    }


# The usual span for roughness fits the tile only to the north and south.
NARROW = {"roughness_span_km": (4, 31.03)}
MEASURES = {
    "usual spans": {"settings": {}, "azimuths": 2},
    "36 azimuths": {"settings": NARROW},
    "surveyed summit": {"settings": NARROW, "site_altitude_m": 1_450, "azimuths": 5},
    "other spans and percentiles": {
        "settings": NARROW | {"height_span_km": (1, 1.02), "roughness_percentiles": (25, 80)},
        "azimuths": 1,
    },
}


def profile(start, end):
    found = hills().profile(start, end)
    inputs = found.inputs(antenna_height_m=45, receiver_height_m=7)
    return {"points": len(found.distance_km)} | inputs


PROFILES = {
    "inland": {"start": (50.21, 70.13), "end": (50.63, 70.81)},
    "shorter than a step": {"start": (50.21, 70.13), "end": (50.2102, 70.1302)},
    "out to cold sea": {"start": (54.61, 18.13), "end": (54.97, 18.41)},
    "in from warm sea": {"start": (43.41, 7.43), "end": (43.93, 7.21)},
}


def roughness(frequency_mhz, distance_km):
    """From below the table to above it, between all its rows."""
    attenuation_db = roughness_attenuation_db(
        Basis.default().terrain,
        delta_h_m=[4, 13, 26, 41, 67, 88, 120, 230, 410, 700],
        distance_km=distance_km,
        frequency_mhz=frequency_mhz,
    )
    return {"attenuation_db": attenuation_db}


ROUGHNESS = {
    f"{band} {zone}": {"frequency_mhz": frequency_mhz, "distance_km": distance_km}
    for band, frequency_mhz in {"VHF": 299.9, "UHF": 300}.items()
    for zone, distance_km in {
        "none": 7,
        "rising": 23,
        "near": 71,
        "fading": 137,
        "far": 260,
    }.items()
}

TABLES = [
    Table("terrain_measures", measures, MEASURES),
    Table("terrain_profiles", profile, PROFILES),
    Table("terrain_roughness", roughness, ROUGHNESS),
]
