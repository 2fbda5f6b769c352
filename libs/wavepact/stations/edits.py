"""Edits of a station that keep its dependent fields consistent."""

import math
from typing import Any

import numpy as np

from wavepact.errors import InputError, shorten
from wavepact.stations import channels
from wavepact.stations.model import Station
from wavepact.stations.patterns import sampled

_COMPONENT_POWERS = ("erp_h_dbw", "erp_v_dbw")
_COMPONENT_PATTERNS = ("attenuation_h_db", "attenuation_v_db")


def edited(
    station: Station,
    *,
    frequency_mhz: float | None = None,
    channel: int | None = None,
    **fields: Any,
) -> Station:
    """Return a station with some fields changed, and the fields that depend on them adjusted.

    Unless they are given too, the horizontal and vertical components follow a new e.r.p. and are
    dropped with a new polarisation, and a new effective height is no longer marked as assumed.

    Args:
        station: The station as it stands.
        frequency_mhz: A new carrier.
        channel: A new television channel, of the new system if one is given.
        **fields: New values of fields of `Station`.

    Raises:
        InputError: A value is not accepted.
    """
    if frequency_mhz is not None:
        fields["frequency_khz"] = _carrier_khz(station, frequency_mhz)
    if channel is not None:
        system = fields.get("system", station.system)
        fields["frequency_khz"] = _vision_carrier_khz(station, system, channel)
    if "heff_m" in fields:
        fields.setdefault("heff_assumed", False)
    new = station.replace(**fields)

    dependent: dict[str, Any] = {}
    if new.polarisation != station.polarisation:
        dependent = dict.fromkeys(_COMPONENT_POWERS) | dict.fromkeys(_COMPONENT_PATTERNS, ())
    elif new.erp_dbw != station.erp_dbw and fields.keys().isdisjoint(_COMPONENT_POWERS):
        dependent = _component_powers(station, new.erp_dbw)
    return station.replace(**dependent | fields)


def with_power(station: Station, erp_dbw: float) -> Station:
    """Return the station with a new total e.r.p. Its components move by as many dB."""
    return station.replace(erp_dbw=erp_dbw, **_component_powers(station, erp_dbw))


def with_sector(station: Station, added_db: float, *, from_deg: float, to_deg: float) -> Station:
    """Return the station with more attenuation, clockwise from one azimuth to another.

    The sector is widened to the pattern's own azimuths, so that all of it gets the full amount.
    """
    end_deg = to_deg + 360 if to_deg < from_deg else to_deg
    stated = [name for name in _COMPONENT_PATTERNS if getattr(station, name)]
    patterns = {}
    for name in ("attenuation_db", *stated):
        count = max(36, len(getattr(station, name)))
        values_db, step_deg = sampled(getattr(station, name), count), 360 / count
        places = range(math.floor(from_deg / step_deg), math.ceil(end_deg / step_deg) + 1)
        values_db[list({place % count for place in places})] += added_db
        patterns[name] = tuple(np.minimum(values_db, 100).round(6).tolist())
    return station.replace(**patterns)


def _component_powers(station: Station, erp_dbw: float) -> dict[str, float]:
    step_db = erp_dbw - station.erp_dbw
    powers_dbw = {name: getattr(station, name) for name in _COMPONENT_POWERS}
    return {name: round(dbw + step_db, 6) for name, dbw in powers_dbw.items() if dbw is not None}


def _carrier_khz(station: Station, frequency_mhz: float) -> int:
    if not 0 < frequency_mhz <= 1_000:
        raise InputError(
            f"{station.id}: frequency_mhz is {shorten(frequency_mhz)}; accepted is up to 1000"
        )
    return round(1_000 * frequency_mhz)


def _vision_carrier_khz(station: Station, system: str, channel: int) -> int:
    carriers_khz = channels.VISION_CARRIERS_KHZ.get(system, {})
    if channel not in carriers_khz:
        accepted = f"{min(carriers_khz)} to {max(carriers_khz)}" if carriers_khz else "none"
        raise InputError(f"{station.id}: channel is {channel}; its system has {accepted}")
    return carriers_khz[channel]
