"""The writer of stations, changes and suppressions as ITU notices."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import groupby

from wavepact.formats.cells import coordinates, patterns
from wavepact.formats.export import as_text
from wavepact.formats.layouts.fields import FIELDS
from wavepact.formats.notices import syntax
from wavepact.formats.result import ChangeNotice
from wavepact.stations import Station, channels

_HALF_DB = 3.0103
_EXTRA_KEY = re.compile(r"(?:(?!(?i:HEAD|NOTICE|TAIL|ANT_HGT|ANT_DIAGR_[HV])/)(\w+)/)?([^=<]+)")
_RESERVED_KEY = re.compile(r"t_(action|adm|trg_.*)")


def usual_keys(administration: str, system: str) -> dict[str, str]:
    """Return the default keys of a notice for such a station. Its `extras` may override them."""
    keys = {"t_notice_type": "T02", "t_fragment": "ST61", "t_ctry": administration}
    if system in channels.FM_SYSTEMS:
        bandwidth_khz = {"1": "180", "2": "130"}.get(system, "300")
        keys |= {"t_notice_type": "T01", "t_fragment": "GE84", "t_bdwdth": bandwidth_khz}
    return keys


def notices_bytes(
    stations: Sequence[Station],
    agreed: Mapping[str, Sequence[str]],
    notices: Sequence[ChangeNotice],
) -> bytes:
    """Return stations and suppressions as a file of ITU notices.

    A station is an ADD, unless one of `notices` makes it a MODIFY. `agreed` gives the
    administrations that agreed, by station id. Each administration's notices have a HEAD and a TAIL
    of their own.
    """
    targets = {notice.becomes: notice for notice in notices}
    texts = [
        (each.administration, _lines(_notice(each, targets.get(each.id), agreed.get(each.id, ()))))
        for each in stations
    ]
    texts += [
        (notice.administration, _lines(_suppression(notice)))
        for notice in notices
        if notice.becomes is None
    ]
    latin = all(text.isascii() or max(text) <= "\xff" for _, text in texts)
    encoding = "ISO-8859-1" if latin else "UTF-8"
    files = [(symbol, [text for _, text in run]) for symbol, run in groupby(texts, lambda t: t[0])]
    return b"".join(
        text.encode(encoding)
        for symbol, bodies in files or [("", [])]
        for text in (_head(symbol, encoding), *bodies, _tail(len(bodies)))
    )


def _head(symbol: str, encoding: str) -> str:
    keys = {"t_char_set": encoding, "t_d_sent": datetime.now(UTC).date(), "t_adm": symbol}
    return _lines(_section("HEAD", keys.items()))


def _tail(count: int) -> str:
    return _lines(_section("TAIL", [("t_num_notices", count)]))


def _notice(station: Station, target: ChangeNotice | None, agreed: Sequence[str]) -> Iterator[str]:
    components = _components(station)
    usual = usual_keys(station.administration, station.system)
    keys = usual | _station_keys(station, components, target)
    further: dict[str, list[tuple[str, object]]] = {"": [], "COORD": [("t_adm", a) for a in agreed]}
    for name, value in station.extras:
        if not (parts := _EXTRA_KEY.fullmatch(name)):
            continue
        if name in usual:
            keys[name] = value
        elif name not in keys and not _RESERVED_KEY.fullmatch(name):
            further.setdefault(parts[1] or "", []).append((parts[2], value))

    yield "<NOTICE>"
    yield from (f"{key}={as_text(value)}" for key, value in keys.items() if value not in (None, ""))
    for field in syntax.MARKED_FIELDS:
        value = getattr(station, FIELDS[field].key)
        if value is not False and as_text(value):
            yield f"t_remarks={syntax.MARK}{field}={as_text(value)}"
    yield from (f"{key}={value}" for key, value in further.pop(""))
    yield from _by_azimuth("ANT_HGT", "t_eff_hgt", station.heff_m)
    for side, (_, pattern) in components.items():
        if pattern:
            yield from _by_azimuth(f"ANT_DIAGR_{side}", "t_attn", pattern)
    for name, entries in further.items():
        if entries:
            yield from _section(name, entries)
    yield "</NOTICE>"


def _station_keys(
    station: Station, components: dict[str, patterns.Component], target: ChangeNotice | None
) -> dict[str, object]:
    centre_khz = channels.centre_above_carrier_khz(station.system)
    television = station.is_television
    usual_stability = "NORMAL" if television else ""
    remarks = station.remarks
    if remarks.startswith(syntax.MARK):  # or it would be read back as a marked field
        remarks = f"{syntax.MARK}remarks={remarks}"
    return {
        "t_action": "MODIFY" if target else "ADD",
        "t_adm_ref_id": None if target and target.keeps_ref else station.ref,
        **(_target_keys(target) if target else {}),
        "t_freq_assgn": station.frequency_khz and (station.frequency_khz + centre_khz) / 1000,
        "t_site_name": station.name,
        "t_long": coordinates.packed(station.lon_deg, 3),
        "t_lat": coordinates.packed(station.lat_deg, 2),
        "t_site_alt": station.site_altitude_m,
        "t_hgt_agl": station.antenna_height_m,
        "t_eff_hgtmax": max(station.heff_m),
        "t_polar": station.polarisation,
        **{f"t_erp_{s.lower()}_dbw": round(erp_dbw, 4) for s, (erp_dbw, _) in components.items()},
        "t_ant_dir": "D" if any(pattern for _, pattern in components.values()) else "ND",
        "t_tran_sys": station.system,
        "t_oset_v_12": station.offset_twelfths or (0 if television else None),
        "t_freq_stabl": "PRECISION" if station.precision_offset else usual_stability,
        "t_remarks": remarks,
    }


def _components(station: Station) -> dict[str, patterns.Component]:
    """Return a station's radiation by polarisation.

    Notices have no key for the total, so the components are made to add up to it.
    """
    total = station.erp_dbw, station.attenuation_db
    if station.polarisation != "M":
        return {station.polarisation: total}
    half_dbw = station.erp_dbw - _HALF_DB
    horizontal, vertical = (
        (half_dbw if erp_dbw is None else erp_dbw, pattern or station.attenuation_db)
        for erp_dbw, pattern in (
            (station.erp_h_dbw, station.attenuation_h_db),
            (station.erp_v_dbw, station.attenuation_v_db),
        )
    )
    return dict(zip("HV", patterns.split(total, horizontal, vertical), strict=True))


def _suppression(notice: ChangeNotice) -> Iterator[str]:
    keys = {"t_notice_type": "TB5", "t_action": "SUPPRESS"} | _target_keys(notice)
    return _section("NOTICE", keys.items())


def _target_keys(notice: ChangeNotice) -> dict[str, object]:
    if notice.ref:
        return {"t_trg_adm_ref_id": notice.ref}
    return {
        "t_trg_freq_assgn": notice.frequency_khz / 1000,
        "t_trg_long": coordinates.packed(notice.lon_deg, 3),
        "t_trg_lat": coordinates.packed(notice.lat_deg, 2),
    }


def _by_azimuth(name: str, key: str, values: patterns.Values) -> Iterator[str]:
    steps = enumerate(patterns.resampled(values, 36))
    return _section(name, ((f"{key}@azm{10 * step}", value) for step, value in steps))


def _section(name: str, entries: Iterable[tuple[str, object]]) -> Iterator[str]:
    yield f"<{name}>"
    yield from (f"{key}={as_text(value)}" for key, value in entries)
    yield f"</{name}>"


def _lines(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"
