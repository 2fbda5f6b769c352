"""The Jinja environment, which escapes all values, and its filters for figures and text."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from wavepact.analysis.models import StationImpact
from wavepact.audit.narration import event_text
from wavepact.geo.administrations import name_of
from wavepact.proofs.notes import to_base64
from wavepact.stations import Station, administration_of
from wavepact.stations.describe import offset_text
from wavepact.wording import counted
from wavepact_portal.inputs import MAX_FILE_BYTES

_NOTHING = "–"


def _figure(value: float | None, places: int = 0, sign: str = "") -> str:
    return _NOTHING if value is None else f"{value:{sign}z,.{places}f}".replace("-", "−")


def _signed_figure(value: float | None, places: int = 0) -> str:
    """Format a figure with its sign, unless it rounds to zero."""
    return _figure(value, places, "+" if round(value or 0, places) else "")


def _carrier(station: Station) -> str:
    if station.is_television:
        return f"channel {station.channel}, offset {offset_text(station.offset_twelfths)}"
    return f"{station.frequency_khz / 1000:g} MHz" if station.frequency_khz else _NOTHING


def _moment(moment: datetime.datetime) -> str:
    return f"{moment.astimezone(datetime.UTC):%Y-%m-%d %H:%M:%S} UTC"


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].removesuffix('.')}."


def _abridged(line: str) -> str:
    """Shorten the digests and keys in a line, for lists. An entry's own page has them whole."""
    return re.sub(r"(?<= )([\w+/]{8})(?:[0-9a-f]{56}\b|[\w+/]{35}=)\.?", r"\1…", line)


def _by_owner(impacts: Iterable[StationImpact]) -> list[tuple[str, list[StationImpact]]]:
    groups = defaultdict(list)
    for impact in impacts:
        groups[administration_of(impact.station)].append(impact)
    return sorted(groups.items())


_environment = Environment(
    loader=PackageLoader("wavepact_portal"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_environment.filters |= {
    "figure": _figure,
    "db": lambda value: _figure(value, 2),
    "signed": _signed_figure,
    "counted": counted,
    "carrier": _carrier,
    "moment": _moment,
    "sentence": _sentence,
    "abridged": _abridged,
    "base64": to_base64,
    "by_owner": _by_owner,
    "country": name_of,
    "owner": administration_of,
    "event_text": event_text,
}
_environment.globals["max_file_bytes"] = MAX_FILE_BYTES


def render(template: str, /, **context: Any) -> str:
    """Render a template, named without `.html`, to text."""
    return _environment.get_template(f"{template}.html").render(context)
