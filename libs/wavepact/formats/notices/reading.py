"""The reader of ITU notices: their stations, and the changes and suppressions they ask for."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from wavepact.errors import shorten
from wavepact.formats import limits
from wavepact.formats.cells import words
from wavepact.formats.cells.numbers import Notation
from wavepact.formats.decoding import DecodedText
from wavepact.formats.derivation import Values
from wavepact.formats.faults import BadFile, FaultCollector
from wavepact.formats.layouts.mapping import Column
from wavepact.formats.notices import syntax
from wavepact.formats.notices.syntax import NoticeSection
from wavepact.formats.notices.writing import usual_keys
from wavepact.formats.result import ChangeNotice
from wavepact.formats.rows import ColumnBinding, RowReader, bind
from wavepact.stations import Station, channels

_KEYS = {
    "administration": ("t_adm", None),
    "ref": ("t_adm_ref_id", None),
    "name": ("t_site_name", None),
    "system": ("t_tran_sys", None),
    "frequency": ("t_freq_assgn", "MHz"),
    "offset": ("t_oset_v_12", None),
    "precision_offset": ("t_freq_stabl", None),
    "lat": ("t_lat", None),
    "lon": ("t_long", None),
    "erp_h": ("t_erp_h_dbw", "dBW"),
    "erp_v": ("t_erp_v_dbw", "dBW"),
    "polarisation": ("t_polar", None),
    "directional": ("t_ant_dir", None),
    "pattern_h": ("ANT_DIAGR_H", None),
    "pattern_v": ("ANT_DIAGR_V", None),
    "heff": ("ANT_HGT", None),
    "heff_max": ("t_eff_hgtmax", None),
    "antenna_height": ("t_hgt_agl", None),
    "site_altitude": ("t_site_alt", None),
    "remarks": ("t_remarks", None),
    "agreed": ("COORD", None),
    **{field: (syntax.MARK + field, None) for field in syntax.MARKED_FIELDS},
}
_TARGET_KEYS = {
    "frequency": ("t_trg_freq_assgn", "MHz"),
    "lat": ("t_trg_lat", None),
    "lon": ("t_trg_long", None),
}
_NAMES = [key for key, _ in (*_KEYS.values(), *_TARGET_KEYS.values())]
_UNDERSTOOD = {*_NAMES, "t_action", "t_trg_adm_ref_id"}
_ACTIONS = {
    **dict.fromkeys(("T01", "T02", "G02"), ("ADD", "MODIFY")),
    "TB5": ("SUPPRESS", "WITHDRAW"),
}
_BY_AZIMUTH = {"ANT_HGT": "t_eff_hgt", "ANT_DIAGR_H": "t_attn", "ANT_DIAGR_V": "t_attn"}
_AZIMUTH_KEY = re.compile(r"(\w+)@azm([0-9]{1,3})")


class NoticeReading:
    """One pass over a file of notices. `notices` collects its changes and suppressions."""

    def __init__(
        self, text: DecodedText, findings: FaultCollector, administration: str | None
    ) -> None:
        self._text, self._collector, self._administration = text, findings, administration
        self._bindings, self._target_bindings = _bound(_KEYS), _bound(_TARGET_KEYS)
        self.notices: list[ChangeNotice] = []

    def stations(self, reader: RowReader) -> Iterator[tuple[int, Values]]:
        """Yield the row and the fields of each valid station, and fill `notices` on the way."""
        sender, uncounted = "", 0
        ended = False
        for count, section in enumerate(syntax.sections(self._text)):
            if count > limits.MAX_ROWS + 1:
                raise BadFile.whole(self._text.name, limits.TOO_MANY_ROWS)
            ended = section.name == "TAIL"
            if section.name == "HEAD":
                sender = section.get("t_adm")
            elif ended:
                self._check_count(section, uncounted)
                uncounted = 0
            else:
                uncounted += 1
                if station := self._read(section, sender, reader):
                    yield section.row, station.__dict__
        if not ended:
            raise self._cut_off(None, "there is no <TAIL> at the end")

    def _check_count(self, tail: NoticeSection, found: int) -> None:
        stated = tail.get("t_num_notices")
        if stated.lstrip("0") != str(found).lstrip("0"):
            raise self._cut_off(tail.row, f"t_num_notices is {shorten(stated)} for {found} notices")

    def _cut_off(self, row: int | None, sentence: str) -> BadFile:
        """Make the error for a truncated file, which skipping bad rows must not hide."""
        self._collector.fault(row, "", "", f"{sentence}; the file may be cut off")
        return BadFile(self._collector.faults)

    def _read(self, section: NoticeSection, sender: str, reader: RowReader) -> Station | None:
        faults = self._collector.faults
        faults_before = len(faults)
        keys, others = self._keys(section)
        keys["t_adm"] = keys.get("t_adm") or sender or section.get("t_ctry")
        kind, action = section.get("t_notice_type").upper(), keys.get("t_action", "").upper()
        station = notice = None
        if kind not in _ACTIONS:
            self._collector.fault(
                section.row, "t_notice_type", kind, "accepted are T01, T02, G02, TB5"
            )
        elif action not in _ACTIONS[kind]:
            accepted = f"a {kind} notice takes {' or '.join(_ACTIONS[kind])}"
            self._collector.fault(section.row, "t_action", action, accepted)
        else:
            notice = None if action == "ADD" else self._target(section.row, keys)
            if kind != "TB5":
                station = self._station(section.row, kind, keys, others, reader)

        rows = {key: row for key, _, row in section.entries}
        rows |= {part.name: part.row for part in section.parts}
        for index, fault in enumerate(faults[faults_before:], faults_before):
            if fault.row == section.row:
                faults[index] = replace(fault, row=rows.get(fault.column, fault.row))
        if len(faults) > faults_before:
            return None
        if notice and station:
            notice = replace(notice, becomes=station.id, keeps_ref=not section.get("t_adm_ref_id"))
        if notice:
            self.notices.append(notice)
        return station

    def _keys(self, section: NoticeSection) -> tuple[dict[str, str], list[tuple[str, str]]]:
        """Split a notice into its understood values, by key, and all the others, in order."""
        keys: dict[str, str] = {}
        others, remarks = [], []
        for key, value, row in section.entries:
            if key == "t_remarks" and value.startswith(syntax.MARK):
                key, _, value = value.partition("=")
            if key in ("t_remarks", f"{syntax.MARK}remarks"):
                remarks.append(value)
            elif key not in _UNDERSTOOD:
                others.append((key, value))
            elif keys.setdefault(key, value) != value:
                self._collector.fault(row, key, value, f"it is {shorten(keys[key])} further up")
        for part in section.parts:
            if part.name in keys and part.name != "COORD":
                self._collector.fault(part.row, part.name, "", "a notice may have only one")
            elif part.name in _BY_AZIMUTH:
                keys[part.name] = self._by_azimuth(part)
            else:
                for key, value, _ in part.entries:
                    if (part.name, key) == ("COORD", "t_adm"):
                        keys["COORD"] = f"{keys.get('COORD', '')} {value}".strip()
                    else:
                        others.append((f"{part.name}/{key}", value))
        return keys | {"t_remarks": " ".join(filter(None, remarks))}, others

    def _by_azimuth(self, part: NoticeSection) -> str:
        values: dict[int, str] = {}
        for key, value, row in part.entries:
            named = _AZIMUTH_KEY.fullmatch(key)
            if not named or named[1] != _BY_AZIMUTH[part.name] or int(named[2]) in values:
                accepted = f"accepted is {_BY_AZIMUTH[part.name]}@azm0 to @azm350, each once"
                self._collector.fault(row, key, value, accepted)
            elif value:
                values[int(named[2])] = value
        if values and sorted(values) not in (list(range(0, 360, step)) for step in (5, 10, 30)):
            accepted = f"has {len(values)} azimuths; accepted is one for each 10° from 0 to 350"
            self._collector.fault(part.row, part.name, "", accepted)
            return ""
        distinct = set(values.values())
        if part.name == "ANT_HGT" and len(distinct) == 1:
            return distinct.pop()
        return " ".join(values[azimuth] for azimuth in sorted(values))

    def _station(
        self,
        row: int,
        kind: str,
        keys: dict[str, str],
        others: list[tuple[str, str]],
        reader: RowReader,
    ) -> Station | None:
        if not keys.get("t_adm_ref_id"):
            site = "_".join(keys.get(key, "") for key in ("t_freq_assgn", "t_long", "t_lat"))
            keys["t_adm_ref_id"] = keys.get("t_trg_adm_ref_id") or site
            if keys["t_action"].upper() == "ADD":
                self._collector.warn("a notice without a ref is named by frequency and site", row)
        system = keys.get("t_tran_sys", "").upper()
        if not system and kind == "T01":
            keys["t_tran_sys"] = "4"
            self._collector.warn("no transmission system is given; 4 is assumed", row)
        if (system in channels.TELEVISION_SYSTEMS) != (kind != "T01"):
            systems = channels.FM_SYSTEMS if kind == "T01" else channels.TELEVISION_SYSTEMS
            accepted = f"a {kind} notice takes {', '.join(systems)}"
            self._collector.fault(row, "t_tran_sys", system, accepted)
            return None
        values = reader.station(row, [keys.get(name, "") for name in _NAMES], self._bindings, {})
        if values is None:
            return None
        usual = usual_keys(values["administration"], values["system"])
        extras = tuple((key, value) for key, value in others if usual.get(key) != value)
        try:
            return Station.model_validate(values | {"extras": extras})
        except ValueError:
            accepted = "accepted are 200 further keys, each with a line of 1,000 characters"
            self._collector.fault(row, "NOTICE", "", accepted)
            return None

    def _target(self, row: int, keys: dict[str, str]) -> ChangeNotice | None:
        try:
            symbol = words.administration(keys["t_adm"] or self._administration or "")
        except ValueError as error:
            self._collector.fault(row, "t_adm", keys["t_adm"], str(error))
            return None
        cells = [keys.get(name, "") for name in _NAMES]
        by_site = any(binding.text(cells) for binding in self._target_bindings)
        ref = keys.get("t_trg_adm_ref_id")
        if not ref and not by_site:
            ref = keys.get("t_adm_ref_id")
        if ref:
            return ChangeNotice(row=row, administration=symbol, ref=ref)
        site: dict[str, Any] = {}
        for binding in self._target_bindings:
            try:
                site[binding.key] = binding.parse(binding.text(cells))
                if site[binding.key] is None:
                    raise ValueError("a value is needed, unless t_trg_adm_ref_id names the target")
            except ValidationError:
                self._collector.fault(row, binding.label, binding.text(cells), "it is out of range")
            except ValueError as error:
                self._collector.fault(row, binding.label, binding.text(cells), str(error))
        return ChangeNotice(row=row, administration=symbol, **site)


def _bound(keys: dict[str, tuple[str, str | None]]) -> list[ColumnBinding]:
    return [
        bind(field, Column(column=(key,), unit=unit), _NAMES, [_NAMES.index(key)], Notation("."))
        for field, (key, unit) in keys.items()
    ]
