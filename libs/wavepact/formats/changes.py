"""The changes that a file asks for: an edited export, or ITU notices."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import isclose
from typing import NamedTuple

from wavepact.formats.faults import BadFile, FaultCollector
from wavepact.formats.options import ReadOptions
from wavepact.formats.reading import read_stations
from wavepact.formats.result import ChangeNotice, Reading
from wavepact.formats.source import NamedBytes
from wavepact.formats.writing import stations_bytes
from wavepact.stations import Station, channels

_ARC_SECOND_DEG = 1 / 3600
# A spreadsheet saves about ten digits of a number.
_SAME_NUMBER = 1e-6
# Notices split mixed polarisation into these, so an edit to one restates them all.
_COMPONENTS = {"erp_h_dbw", "erp_v_dbw", "attenuation_h_db", "attenuation_v_db"}


class RequestedChange(NamedTuple):
    """A change to one station. `before` is None for a new one, and `after` for a withdrawal."""

    station_id: str
    before: Station | None
    after: Station | None


def requested_changes(
    current: Mapping[str, Station], reading: Reading, *, withdraw_missing: bool
) -> list[RequestedChange]:
    """Find the changes that would turn the current stations into those of a file.

    A value that the format merely rounded is no change, nor is a column that the file lacks, nor
    `protected`.

    Args:
        current: The stations on file, by id.
        reading: The result of `read_stations` for the edited file.
        withdraw_missing: Withdraw the stations that the file leaves out. This is ignored if it
            holds MODIFY or SUPPRESS notices: such a file lists changes, not all stations.

    Returns:
        The new and changed stations, and then the withdrawals.

    Raises:
        BadFile: A notice's target is not among `current`, or `withdraw_missing` is set and
            rows were skipped.
    """
    if withdraw_missing and reading.faults:
        sentence = "rows were skipped, and their stations would be withdrawn; mend them first"
        raise BadFile.whole(reading.file, sentence)
    read = {station.id: station for station in reading.stations}
    withdrawn = _follow_notices(current, reading, read)
    _restore_leading_zeros(current, read)
    if withdraw_missing and not reading.notices:
        withdrawn = [station_id for station_id in current if station_id not in read]

    differing = [current[key] for key, new in read.items() if current.get(key, new) != new]
    exported = _round_trip(differing, reading.format)
    changes = []
    for station_id, after in read.items():
        before = current.get(station_id)
        if before is not None and before != after:
            after = _edited(before, exported.get(station_id, before), after, reading)
        if before != after:
            changes.append(RequestedChange(station_id, before, after))
    return changes + [RequestedChange(key, current[key], None) for key in withdrawn]


def change_notices(changes: Sequence[RequestedChange]) -> list[ChangeNotice]:
    """Return the MODIFY and SUPPRESS notices that `write_stations` needs for these changes."""
    return [
        ChangeNotice(
            row=0,
            administration=before.administration,
            ref=before.ref,
            becomes=after.id if after else None,
        )
        for _, before, after in changes
        if before is not None
    ]


def _follow_notices(
    current: Mapping[str, Station], reading: Reading, read: dict[str, Station]
) -> list[str]:
    """Return the ids that the notices withdraw.

    In `read`, a new version that came without a ref gets its target's.
    """
    collector = FaultCollector(reading.file)
    rows: dict[str, int] = {}
    withdrawn = []
    for notice in reading.notices:
        targets = _targets(current, notice)
        named = notice.ref or f"{notice.frequency_khz / 1000:g}"
        column = "t_trg_adm_ref_id" if notice.ref else "t_trg_freq_assgn"
        if len(targets) != 1:
            accepted = f"it must name one station of {notice.administration}, not {len(targets)}"
            collector.fault(notice.row, column, named, accepted)
            continue
        target = targets[0]
        if rows.setdefault(target.id, notice.row) != notice.row:
            collector.fault(notice.row, column, named, f"row {rows[target.id]} has the same target")
        elif notice.becomes != target.id and target.id in read:
            collector.fault(notice.row, column, named, "another notice gives this station too")
        elif notice.becomes and notice.keeps_ref:
            read[target.id] = read.pop(notice.becomes).replace(ref=target.ref)
        elif notice.becomes != target.id:
            withdrawn.append(target.id)
    if collector.faults:
        raise BadFile(collector.faults)
    return withdrawn


def _targets(current: Mapping[str, Station], notice: ChangeNotice) -> list[Station]:
    if notice.ref:
        found = current.get(f"{notice.administration}/{notice.ref}")
        return [found] if found else []
    return [
        station
        for station in current.values()
        if abs(station.lat_deg - notice.lat_deg) <= _ARC_SECOND_DEG
        and abs(station.lon_deg - notice.lon_deg) <= _ARC_SECOND_DEG
        and station.administration == notice.administration
        and (station.frequency_khz or 0) + channels.centre_above_carrier_khz(station.system)
        == notice.frequency_khz
    ]


def _restore_leading_zeros(current: Mapping[str, Station], read: dict[str, Station]) -> None:
    """Restore in `read` the refs that a spreadsheet shortened, such as 0042 saved as 42."""
    lost = defaultdict(list)
    for station_id, station in current.items():
        if station_id not in read and station.ref.isdecimal():
            lost[f"{station.administration}/{int(station.ref)}"].append(station)
    for station_id, stations in lost.items():
        if len(stations) == 1 and station_id in read and station_id not in current:
            read[stations[0].id] = read.pop(station_id).replace(ref=stations[0].ref)


def _round_trip(stations: list[Station], format_name: str) -> dict[str, Station]:
    """Export the stations in this format and read them back, to see what the format rounds."""
    if not stations:
        return {}
    export = NamedBytes("export", stations_bytes(format_name, stations))
    try:
        exported = read_stations(export, ReadOptions(skip_bad_rows=True)).stations
    except BadFile:
        return {}
    return {station.id: station for station in exported}


def _edited(before: Station, exported: Station, read: Station, reading: Reading) -> Station:
    """Apply to `before` the fields that differ from both it and its unedited export."""
    edits = {
        name
        for name in reading.fields - {"protected"}
        if not any(_same(getattr(read, name), getattr(old, name)) for old in (exported, before))
    }
    if reading.format == "txt" and edits & _COMPONENTS:
        edits |= _COMPONENTS
    if "heff_m" in edits and "heff_assumed" not in reading.fields:
        edits.add("heff_assumed")
    return before.replace(**{name: getattr(read, name) for name in edits})


def _same(one: object, other: object) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return isclose(one, other, abs_tol=_SAME_NUMBER)
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return one == other
