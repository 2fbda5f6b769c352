"""Annex 4 distances, and who is asked about a synthetic station. The borders are real."""

import numpy as np

from tests.regression.cases.common import at, tuned
from tests.regression.table import Table, columns
from wavepact.basis import Basis
from wavepact.procedure.coordination import affected_administrations, consultations, coordination_km


def distances(service, erp_dbw, heff_m):
    found = coordination_km(service, erp_dbw=erp_dbw, heff_m=np.array(heff_m))
    return dict(zip(("land_km", "cold_sea_km", "warm_sea_km"), found, strict=True))


# Between the rows and columns in pairs, so that every figure of the tables has a weight.
HEIGHTS_M = [21, 110, 420, 1_450]
DISTANCES = {
    f"{service} {name}": {"service": service, "erp_dbw": erp_dbw, "heff_m": heff_m}
    for service in ("sound", "television")
    for name, (erp_dbw, heff_m) in {
        **{f"{erp_dbw} dBW": (erp_dbw, HEIGHTS_M) for erp_dbw in range(2, 55, 10)},
        "below the first row": (-9, [110]),
        "beyond the last row": (61, [110]),
        "heights held": (27, [-30, 2_600]),
    }.items()
}


def asked(station, **options):
    found = consultations(station, Basis.default(), **options)
    return {"asked": list(found)} | columns(
        found.values(), "distance_km", "broadcasting", "aeronautical"
    )


def filed(station_id, position, among=None, with_television=(), **fields):
    station = at(position, station_id, **fields)
    return {"station": station, "among": among, "with_television": with_television}


POLAND, GOTLAND, SARDINIA = (52.13, 19.21), (57.43, 18.51), (39.23, 8.91)
NEIGHBOURS = ["BLR", "CZE", "D", "SVK"]
UHF = tuned("G", 503_250)
WEST_ONLY = (30,) * 8 + (0,) * 3 + (30,)

ASKED = {
    "aeronautical alone": filed("POL/1", POLAND, [*NEIGHBOURS, "POL", "HRV"], erp_dbw=5),
    "over land": filed("POL/1", POLAND, NEIGHBOURS, erp_dbw=29),
    "directional power": filed("POL/1", POLAND, NEIGHBOURS, erp_dbw=40, attenuation_db=WEST_ONLY),
    "directional height": filed(
        "POL/1", POLAND, NEIGHBOURS, erp_dbw=22, heff_m=(10,) * 8 + (1_700,) * 3 + (10,)
    ),
    "OIRT has no aeronautical distance": filed(
        "POL/1", POLAND, NEIGHBOURS, ["D"], erp_dbw=29, **tuned("2", 69_500)
    ),
    "television abroad at 100 MHz": filed("POL/1", POLAND, NEIGHBOURS, ["D"], erp_dbw=24),
    "television abroad above 100 MHz": filed(
        "POL/1", POLAND, NEIGHBOURS, ["D"], erp_dbw=24, frequency_khz=100_100
    ),
    "television abroad and no frequency": filed(
        "POL/1", POLAND, NEIGHBOURS, ["D"], erp_dbw=24, frequency_khz=None
    ),
    "television abroad beyond 500 km": filed("POL/1", POLAND, ["F", "HRV"], ["HRV"], erp_dbw=52),
    "television station": filed("POL/1", POLAND, NEIGHBOURS, erp_dbw=20, **UHF),
    "inside another country": filed("D/1", POLAND, ["POL"], erp_dbw=-10, **UHF),
    "states of 1984": filed("CZE/1", (49.81, 15.43), ["TCH", "CZE", "YUG"]),
    "countries of today": filed("POR/1", (39.51, -8.13), erp_dbw=12),
    **{
        f"{name} {verdict}": filed(station_id, position, [symbol], erp_dbw=erp_dbw)
        for name, station_id, position, symbol, powers_dbw in [
            ("land", "POL/1", POLAND, "D", (32.7, 32.8)),
            ("cold sea", "S/1", GOTLAND, "POL", (20.8, 20.9)),
            ("warm sea", "I/1", SARDINIA, "E", (23.7, 23.8)),
            ("mixed path", "POL/1", POLAND, "S", (43.95, 44.05)),
        ]
        for verdict, erp_dbw in zip(("just short", "just reached"), powers_dbw, strict=True)
    },
}


def affected(station):
    found = affected_administrations(station, Basis.default())
    return {"asked": list(found), "distance_km": list(found.values())}


AFFECTED = {
    "FM": {"station": at((39.51, -8.13), "POR/1", erp_dbw=12)},
    "television": {"station": at((39.51, -8.13), "POR/1", erp_dbw=17, **UHF)},
}

TABLES = [
    Table("annex4_distances", distances, DISTANCES),
    Table("annex4_consultations", asked, ASKED, {"distance_km": 0.1}),
    Table("annex4_affected", affected, AFFECTED, {"distance_km": 0.1}),
]
