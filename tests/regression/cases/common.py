"""What several kinds of cases share: variants of the basis, and synthetic stations."""

from functools import cache

from tests.support.stations import station
from wavepact.basis import Basis
from wavepact.compatibility.calculator import Calculator
from wavepact.geo import sphere

# Far from any sea, and off the edges of the sea mask's cells.
INLAND = (50.31, 70.17)

# A calculator takes a while to build, so a variant may change several settings.
BASES = {
    "default": {},
    "1984": {
        "propagation": {"mixed_path": "1984", "tropospheric_time_pct": 5},
        "usable": {"method": "power_sum", "interferers": 3},
        "fm": {"selection_khz": 200, "environment": "urban"},
        "sea": {"warm": []},
    },
    "unusual": {
        "propagation": {
            "tropospheric_time_pct": 20,
            "min_distance_km": 2,
            "max_distance_km": 400,
            "min_height_m": 25,
            "max_height_m": 900,
            "curve_frequency_mhz": {"OIRT": 70, "I": 50, "II": 85, "IV": 520, "V": 800},
        },
        "usable": {"probability": 0.9, "interferers": 2},
        "fm": {"environment": "city"},
        "sea": {
            "sample_step_km": 5,
            "min_samples": 7,
            "warm": [{"south_deg": 55, "north_deg": 57, "west_deg": 2, "east_deg": 5}],
        },
        "site": {"oscillator_harmless_above_khz": 102_000},
        "reception": {"car_height_m": 2.5, "location_sigma": [5, 0.4, 0.002]},
    },
    "short reach": {"propagation": {"max_distance_km": 60}},
}


@cache
def basis_for(name):
    return Basis.default().override(BASES[name])


@cache
def calculator_for(name):
    return Calculator(basis_for(name))


def away(azimuth_deg, distance_km, start=INLAND):
    lat_deg, lon_deg = sphere.destination(*start, azimuth_deg=azimuth_deg, distance_km=distance_km)
    return float(lat_deg), float(lon_deg)


def at(position, station_id="A/1", **fields):
    return station(station_id, lat_deg=position[0], lon_deg=position[1], **fields)


def tuned(system, frequency_khz):
    return {"system": system, "frequency_khz": frequency_khz}


def uneven(count, low, high):
    """Values by azimuth, of which no two neighbours are alike."""
    return tuple(low + (high - low) * (k * 5 % 13) / 12 for k in range(count))
