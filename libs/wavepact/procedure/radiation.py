"""How two versions of a station compare, from their figures alone."""

import operator

import numpy as np
from numpy.typing import NDArray

from wavepact.stations import Station, patterns

_ROUNDING_DB = 1e-6
_all_but_the_pattern = operator.attrgetter(
    "heff_m", "erp_dbw", "erp_h_dbw", "erp_v_dbw", "attenuation_h_db", "attenuation_v_db"
)


def _carrier_and_site(station: Station) -> tuple[object, ...]:
    """Return the values that fix a station's frequency and site."""
    carrier = station.frequency_khz, station.offset_twelfths, station.is_television
    return *carrier, station.lat_deg, station.lon_deg


def receives_alike(old: Station, new: Station) -> bool:
    """Tell whether a change leaves every other station's nuisance field at this one as it is."""
    same_signal = (old.system, old.precision_offset) == (new.system, new.precision_offset)
    return same_signal and _carrier_and_site(old) == _carrier_and_site(new)


def keeps_acceptances(old: Station, new: Station) -> bool:
    """Tell whether a change keeps the frequency, site and polarisation, as acceptances require."""
    return _carrier_and_site(old) == _carrier_and_site(new) and old.polarisation == new.polarisation


def radiates_more(old: Station, new: Station) -> bool:
    """Tell whether a change can raise the interference that a station causes.

    It can with more power or height in any direction, with another frequency, site or polarisation,
    and for television with another system or precision of offset.
    """
    if not keeps_acceptances(old, new) or (old.is_television and not receives_alike(old, new)):
        return True
    if _is_only_attenuated(old, new):
        return False
    return bool(np.any(_values_by_azimuth(new) > _values_by_azimuth(old) + _ROUNDING_DB))


def _is_only_attenuated(old: Station, new: Station) -> bool:
    """Tell whether a change only adds attenuation. This commonest case needs no resampling."""
    before_db = old.attenuation_db or (0.0,) * len(new.attenuation_db)
    return (
        _all_but_the_pattern(old) == _all_but_the_pattern(new)
        and len(before_db) == len(new.attenuation_db)
        and all(map(operator.le, before_db, new.attenuation_db))
    )


def _values_by_azimuth(station: Station) -> NDArray[np.float64]:
    """Return the height, the total e.r.p. and each polarisation's e.r.p., every 5°."""
    total_dbw = station.erp_dbw - at_every_5_deg(station.attenuation_db)
    figures = [at_every_5_deg(station.heff_m), total_dbw]
    for erp_dbw, pattern_db in (
        (station.erp_h_dbw, station.attenuation_h_db),
        (station.erp_v_dbw, station.attenuation_v_db),
    ):
        pattern_db = pattern_db or station.attenuation_db
        figures.append(
            (station.erp_dbw if erp_dbw is None else erp_dbw) - at_every_5_deg(pattern_db)
        )
    return np.concatenate(figures)


def at_every_5_deg(values: tuple[float, ...]) -> NDArray[np.float64]:
    """Sample a pattern every 5°. That includes all its own azimuths, and so all its extremes."""
    return patterns.sampled(values, 72)
