"""A station's antenna on every fifth degree, split by polarisation."""

import numpy as np

from wavepact._arrays import Floats
from wavepact.analysis.models import Antenna
from wavepact.stations import Station, patterns

_AZIMUTHS_DEG = np.linspace(0, 360, 73)


def antenna_of(station: Station) -> Antenna:
    """Tabulate a station's e.r.p. by polarisation, and its effective height, every 5 degrees."""
    total_dbw = station.erp_dbw - _around(station.attenuation_db)
    share = horizontal_share(station)
    horizontal_dbw, vertical_dbw = (
        _listed(total_dbw + 10 * np.log10(np.maximum(part, 1e-12))) if part.any() else ()
        for part in (share, 1 - share)
    )
    return Antenna(
        station=station.id,
        name=station.name,
        frequency_khz=station.frequency_khz,
        erp_dbw=_listed(total_dbw),
        erp_h_dbw=horizontal_dbw,
        erp_v_dbw=vertical_dbw,
        heff_m=_listed(_around(station.heff_m)),
    )


def horizontal_share(station: Station) -> Floats:
    """Return the horizontally polarised share of the power, every 5 degrees from 0 to 360.

    With mixed polarisation, a component that is not stated has the rest of the power. If neither is
    stated, each has half.
    """
    if station.polarisation != "M":
        return np.full(len(_AZIMUTHS_DEG), float(station.polarisation == "H"))
    horizontal, vertical = (
        None if erp_dbw is None else 10 ** ((erp_dbw - station.erp_dbw) / 10)
        for erp_dbw in (station.erp_h_dbw, station.erp_v_dbw)
    )
    if horizontal is None:
        horizontal = 0.5 if vertical is None else max(1 - vertical, 0)
    if vertical is None:
        vertical = max(1 - horizontal, 0)
    h = horizontal * 10 ** (-_around(station.attenuation_h_db or station.attenuation_db) / 10)
    v = vertical * 10 ** (-_around(station.attenuation_v_db or station.attenuation_db) / 10)
    return np.asarray(h / (h + v))


def _around(pattern: tuple[float, ...]) -> Floats:
    return patterns.toward(pattern, _AZIMUTHS_DEG)


def _listed(values: Floats) -> tuple[float, ...]:
    return tuple(values[:-1].round(2).tolist())
