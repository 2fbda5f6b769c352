"""Parsers and arithmetic for values by azimuth: antenna patterns and effective heights."""

import math
import re
from collections.abc import Sequence
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavepact.formats.cells import numbers
from wavepact.formats.cells.numbers import Notation
from wavepact.stations.patterns import sampled

Values: TypeAlias = tuple[float, ...]
Component: TypeAlias = tuple[float, Values]
"""One polarisation, or the total: the greatest e.r.p. in dBW, and attenuations by azimuth."""

UNITS: Final = ("attenuation", "gain", "field", "percent", "dBW")
NO_PATTERN: Final = frozenset(("nd", "omni", "omnidirectional"))
DEEPEST_DB: Final = 100.0

_SIMPLE_DECIMALS = re.compile(r"[0-9. -]*")
_SEPARATOR = re.compile(r"\s*[;|]\s*|,\s+|\s+")


def heights_m(text: str, unit: str | None, columns: int, notation: Notation) -> Values:
    """Parse one effective height, or one for each azimuth, into metres.

    `columns` is the number of columns that were joined into `text`. Unless it is 1 or 12, the
    values are resampled to 36 azimuths.
    """
    if columns == 1 and len(text) < 20 and re.fullmatch(r"[^\s;|]+(\s*[A-Za-z]+)?", text):
        return (numbers.metres(text.strip("[]"), unit, notation),)
    values = _values(text, columns)
    if unit == "ft":
        values = tuple(numbers.in_metres(value, unit) for value in values)
    return values if columns in (1, 12) else resampled(values, 36)


def attenuations_db(text: str, unit: str | None, columns: int) -> Values:
    """Parse an antenna pattern in one of `UNITS` into attenuations in dB.

    Without a `unit` the values must look like attenuations; nothing else is guessed. `columns` is
    the number of columns that were joined into `text`.
    """
    values = _values(text, columns)
    least, most = min(values, default=0), max(values, default=0)
    if unit in ("field", "percent"):
        full = 1 if unit == "field" else 100
        if least < 0 or not 0 < most <= full:
            raise ValueError(f"accepted is a relative field of 0 to {full}")
        values = tuple(_field_db(value / full) for value in values)
    elif unit in ("gain", "dBW"):
        values = tuple(round(most - value, 4) for value in values)
    elif least < 0:
        raise ValueError(
            "an attenuation cannot be negative; "
            'if these are gains, give the pattern unit = "gain" in a mapping'
        )
    elif unit is None and most == 1 and _lacks_main_lobe(values):
        raise ValueError(
            "this looks like a relative field, not attenuations in dB; "
            'give the pattern unit = "field" or "attenuation" in a mapping'
        )
    if columns > 1 and not any(values):
        return ()
    return values if columns in (1, 12, 36) else resampled(values, 72)


def resampled(values: Values, count: int) -> Values:
    """Interpolate values to `count` azimuths, linearly, as the calculation does."""
    return values if len(values) == count else tuple(sampled(values, count).round(3).tolist())


def combined(components: Sequence[Component]) -> Component:
    """Add the powers of a station's polarisations, whose maxima may point different ways."""
    if len(components) == 1:
        return components[0]
    count = max(len(pattern) for _, pattern in components)
    return _component(sum(_watts(each, count or 1) for each in components), directional=count > 0)


def difference_db(one: Component, other: Component) -> float:
    """Return the greatest difference in e.r.p. between two components over all azimuths."""
    if one == other:
        return 0.0
    return float(np.abs(10 * np.log10(_watts(one, 72) / _watts(other, 72))).max())


def split(total: Component, horizontal: Component, vertical: Component) -> list[Component]:
    """Scale two components to add up to `total`, keeping their proportion at each azimuth."""
    directional = bool(total[1] or horizontal[1] or vertical[1])
    total_w, *parts_w = (_watts(each, 36) for each in (total, horizontal, vertical))
    scale = total_w / sum(parts_w)
    if np.allclose(scale, 1, atol=0.002):
        return [horizontal, vertical]
    return [_component(part_w * scale, directional=directional) for part_w in parts_w]


def _lacks_main_lobe(values: Values) -> bool:
    """Tell whether the values never reach 0, as attenuations do around the main lobe.

    A relative field is 1 there, and 0 only in nulls.
    """
    return 0 < min(values) < 1


def _values(text: str, columns: int) -> Values:
    try:
        if not _SIMPLE_DECIMALS.fullmatch(text):
            raise ValueError
        values = tuple(map(float, text.split()))
    except ValueError:
        values = _spelled_values(text.strip("[](){};| "))
    if columns > 1 and len(values) != columns:
        raise ValueError(f"has {len(values)} values in {columns} columns; fill in all or none")
    if not math.isfinite(sum(values)):
        raise ValueError("accepted are numbers with spaces between them")
    return values


def _spelled_values(text: str) -> Values:
    parts = _SEPARATOR.split(text) if text else []
    if len(parts) == 1 and text.count(",") > 1:
        parts = text.split(",")
    try:
        return tuple(map(numbers.small_number, parts))
    except ValueError:
        raise ValueError("accepted are numbers with spaces between them") from None


def _field_db(field: float) -> float:
    return min(round(20 * math.log10(1 / field), 3), DEEPEST_DB) if field else DEEPEST_DB


def _watts(component: Component, count: int) -> NDArray[np.float64]:
    erp_dbw, pattern = component
    return 10 ** ((erp_dbw - sampled(pattern, count)) / 10)


def _component(watts: NDArray[np.float64] | int, *, directional: bool) -> Component:
    erp_dbw = 10 * np.log10(watts)
    pattern = np.minimum(erp_dbw.max() - erp_dbw, DEEPEST_DB).round(3)
    return round(float(erp_dbw.max()), 3), tuple(pattern.tolist()) if directional else ()
