"""Derivation of the station fields that a row gives indirectly, or not at all."""

import math
from functools import lru_cache
from typing import Any, Final, TypeAlias

from wavepact.errors import InputError
from wavepact.formats.cells import patterns
from wavepact.formats.faults import FaultCollector
from wavepact.formats.options import ReadOptions
from wavepact.stations import channels

Values: TypeAlias = dict[str, Any]
Faults: TypeAlias = dict[str, str]

DEFAULT_HEFF_M: Final = 150.0
SOURCES: Final = {
    "frequency_khz": ("channel",),
    "lat_deg": ("position", "northing", "easting", "datum"),
    "lon_deg": ("position", "easting", "northing", "datum"),
    "erp_dbw": ("erp_h_dbw", "erp_v_dbw"),
    "heff_m": ("heff_max",),
    "attenuation_db": ("attenuation_h_db", "attenuation_v_db"),
    "antenna_height_m": ("antenna_altitude",),
}
"""Where a field can come from, other than its own column."""

_INDIRECT_SITE = frozenset(("position", "easting", "northing", "datum"))
_COMPONENTS = frozenset(("erp_h_dbw", "erp_v_dbw", "attenuation_h_db", "attenuation_v_db"))
_INDIRECT = _INDIRECT_SITE | _COMPONENTS | {"channel", "directional", "antenna_altitude"}
_INDIRECT |= {"heff_max", "heff_assumed"}
_SAME_SITE_DEG = 1e-4
_SAME_POWER_DB = 0.2


class Derivation:
    """Fills in the fields that the rows of one file lack, and warns of each assumption."""

    def __init__(self, findings: FaultCollector, options: ReadOptions) -> None:
        self._warn = findings.warn
        self._default_heff_m = options.default_heff_m
        self._administration = options.symbol
        self._terrain = None
        if options.terrain is not None:
            from wavepact.terrain import Terrain

            self._terrain = Terrain.open(options.terrain)
        self._terrain_heights_m = lru_cache(1_024)(self._heights_from_terrain_m)

    def complete(self, row: int, values: Values, faults: Faults) -> bool:
        """Fill in the derived fields of a row, leaving only fields of `Station` in `values`.

        Problems are added to `faults`. Return True if any field may have been derived, so that the
        caller must validate the row as a whole.
        """
        if self._administration:
            values.setdefault("administration", self._administration)
        television = values.get("system") in channels.TELEVISION_SYSTEMS
        indirect = television or "heff_m" not in values or not _INDIRECT.isdisjoint(values)
        if television or "channel" in values:
            _carrier(values, faults)
        if indirect:
            self._derive(row, values, faults)
        if "polarisation" not in values and not faults:
            self._warn("no polarisation is given; H is assumed", row)
        return indirect

    def _derive(self, row: int, values: Values, faults: Faults) -> None:
        if not _INDIRECT_SITE.isdisjoint(values):
            self._site(row, values, faults)
        if not _COMPONENTS.isdisjoint(values):
            self._components(row, values, faults)
        if "directional" in values:
            self._directivity(row, values)
        if "antenna_altitude" in values:
            self._antenna_height(row, values)
        greatest_m = values.pop("heff_max", None)
        if "heff_m" not in values or values.get("heff_assumed"):
            self._effective_height(row, values, greatest_m, broken=bool(faults))

    def _site(self, row: int, values: Values, faults: Faults) -> None:
        to_wgs84, point = values.pop("datum", None), values.pop("position", None)
        grid: Any = values.pop("northing", None), values.pop("easting", None)
        columns: Any = values.get("lat_deg"), values.get("lon_deg")
        site = written = point or (grid if None in columns else columns)
        if None in site or not faults.keys().isdisjoint(_INDIRECT_SITE):
            return
        if to_wgs84 is None and site is grid:
            faults["easting"] = "a grid position needs a datum, such as EPSG:2180"
            return
        if to_wgs84 is not None:
            try:
                site = to_wgs84(*written[::-1])[::-1]
            except ValueError as error:
                faults["datum"] = str(error)
                return
            self._warn("positions were converted from another datum to WGS 84", row)
        if point is not None and None not in columns:
            # The point and the columns can disagree: a map program edits only the point, and a
            # person only the columns.
            if math.dist(site, columns) <= _SAME_SITE_DEG:
                return
            if math.dist(written, columns) > _SAME_SITE_DEG:
                faults["position"] = "lat and lon give another site; mend or remove them"
        values["lat_deg"], values["lon_deg"] = site

    def _components(self, row: int, values: Values, faults: Faults) -> None:
        """Derive the total e.r.p. and pattern from the polarisations, if the row lacks them."""
        powers, shapes = {}, {}
        for side in "hv":
            if f"erp_{side}_dbw" in values:
                powers[side] = values[f"erp_{side}_dbw"]
            if values.get(f"attenuation_{side}_db"):
                shapes[side] = values[f"attenuation_{side}_db"]
        polarisation = "M" if len(powers) == 2 else "".join(powers).upper()
        if powers and values.setdefault("polarisation", polarisation) != polarisation:
            if "erp_dbw" not in values and faults.keys().isdisjoint(_COMPONENTS):
                faults["polarisation"] = f"the e.r.p. of the components makes it {polarisation}"
            elif any(shapes.values()) and "attenuation_db" not in values:
                self._warn(
                    "patterns of components that contradict the polarisation are unused", row
                )
            values.setdefault("erp_dbw", max(powers.values()))
            return
        if not powers and "erp_dbw" in values:
            sides = {"M": "hv", "V": "v"}.get(values.get("polarisation", "H"), "h")
            powers = dict.fromkeys(sides, values["erp_dbw"] - 10 * math.log10(len(sides)))
        if shapes.keys() - powers.keys():
            self._warn("the pattern of a polarisation that radiates nothing is not used", row)
        if not powers:
            return
        shared: patterns.Values = values.get("attenuation_db", ())
        erp_dbw, pattern = patterns.combined(
            [(power, shapes.get(side, shared)) for side, power in powers.items()]
        )
        if len(powers) == 1 and "erp_dbw" not in values:
            for key in _COMPONENTS:
                values.pop(key, None)
        elif shapes and not shared and len(powers) == 2:
            # A component without a pattern would be taken to have that of the total.
            values |= {f"attenuation_{side}_db": shapes.get(side, (0.0,) * 36) for side in powers}
        total = values.setdefault("erp_dbw", erp_dbw), shared or pattern
        values["attenuation_db"] = total[1]
        if patterns.difference_db(total, (erp_dbw, pattern)) > _SAME_POWER_DB:
            self._warn(
                "the e.r.p. and pattern are not the total of the components, and prevail", row
            )

    def _directivity(self, row: int, values: Values) -> None:
        directional, patterned = values.pop("directional"), values.get("attenuation_db")
        if directional and not patterned:
            self._warn("a directional antenna has no pattern, and is taken as omnidirectional", row)
        elif not directional and any(patterned or ()):
            self._warn("an antenna marked omnidirectional has a pattern, which is used", row)

    def _antenna_height(self, row: int, values: Values) -> None:
        altitude_m = values.pop("antenna_altitude")
        if "site_altitude_m" in values:
            values.setdefault("antenna_height_m", round(altitude_m - values["site_altitude_m"], 2))
        elif "antenna_height_m" not in values:
            self._warn("an antenna's height above sea level is not used without the site's", row)

    def _effective_height(
        self, row: int, values: Values, greatest_m: float | None, *, broken: bool
    ) -> None:
        given = "heff_m" in values
        if not given and greatest_m is not None:
            values["heff_m"] = (greatest_m,)
            self._warn("only the greatest effective height is given; it is used all round", row)
            return
        mast_m = values.get("antenna_height_m")
        if broken or not {"lat_deg", "lon_deg"} <= values.keys():
            values.setdefault("heff_m", (DEFAULT_HEFF_M,))
            return
        if self._terrain is not None and mast_m is not None:
            site = values["lat_deg"], values["lon_deg"], mast_m, values.get("site_altitude_m")
            try:
                values |= {"heff_m": self._terrain_heights_m(*site), "heff_assumed": False}
                self._warn("effective heights were derived from the terrain", row)
                return
            except InputError as error:
                self._warn("the terrain gives no effective height", row, str(error))
        if given:
            self._warn("effective heights are marked as assumed", row)
            return
        if self._default_heff_m is None and mast_m is not None:
            heff_m, stated = mast_m, "the antenna's height above ground"
        else:
            heff_m = DEFAULT_HEFF_M if self._default_heff_m is None else self._default_heff_m
            stated = f"{heff_m:g} m"
        values |= {"heff_m": (heff_m,), "heff_assumed": True}
        self._warn(f"no effective height is given; {stated} is assumed, and marked so", row)

    def _heights_from_terrain_m(
        self, lat_deg: float, lon_deg: float, mast_m: float, altitude_m: float | None
    ) -> tuple[float, ...]:
        assert self._terrain is not None
        heights_m = self._terrain.effective_heights_m(
            lat_deg, lon_deg, mast_m, site_altitude_m=altitude_m
        )
        return tuple(heights_m.round(1).tolist())


def _vision_carrier_khz(system: str, frequency_khz: int) -> int:
    """Return the vision carrier of a channel that is named by its centre or by its carrier."""
    carrier_khz = frequency_khz - channels.centre_above_carrier_khz(system)
    return carrier_khz if channels.channel_of(system, carrier_khz) else frequency_khz


def _carrier(values: Values, faults: Faults) -> None:
    channel, system = values.pop("channel", None), values.get("system", "")
    if system not in channels.TELEVISION_SYSTEMS:
        if "frequency_khz" not in values and not {"system", "frequency_khz"} & faults.keys():
            faults["channel"] = "a channel needs a television system: B, D, G, I or K"
        return
    if "frequency_khz" in values:
        values["frequency_khz"] = _vision_carrier_khz(system, values["frequency_khz"])
    if channel is None:
        return
    carriers = channels.VISION_CARRIERS_KHZ[system]
    digits = channel.upper().lstrip("ERKC ").removesuffix(".0")
    carrier_khz = carriers.get(int(digits)) if digits.isdecimal() and len(digits) < 4 else None
    if carrier_khz is None:
        faults["channel"] = f"system {system} has channels {min(carriers)} to {max(carriers)}"
    elif values.setdefault("frequency_khz", carrier_khz) != carrier_khz:
        faults["channel"] = (
            f"its vision carrier is {carrier_khz / 1000:g} MHz, and the row gives another; "
            "mend or clear one of the two"
        )
