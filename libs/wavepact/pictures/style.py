"""One look for every picture. The colours stay apart for readers with colour blindness."""

import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Final

import matplotlib
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

INK: Final = "#25303b"
MUTED: Final = "#75808b"
FAINT: Final = "#dde2e6"
LAND: Final = "#f6f4ee"
SEA: Final = "#e2edf5"
GOOD: Final = "#2a8c82"
SERVED: Final = "#b5ddd3"
BAD: Final = "#dd6b20"
GAP: Final = "#f0a469"
BLUE: Final = "#2f66a8"
STRONG: Final = (BLUE, BAD, GOOD, "#a1509a", "#b8930a", "#8a5a3c")
PALE: Final = ("#a9cbe8", "#b5ddd3", "#f1e0a0", "#d9c2e3", "#c9dfa0", "#f3c4cf", "#c8c3b4")

_LEGEND_IN = 0.35

SETTINGS: Final[dict[Any, Any]] = {
    "font.size": 9,
    "text.parse_math": False,  # a dollar sign in a station's name is a dollar sign
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "grid.linewidth": 0.6,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "savefig.dpi": 130,
    "svg.hashsalt": "wavepact",
    "svg.fonttype": "none",
}
_SETTINGS_LOCK = threading.Lock()  # Matplotlib's settings belong to the whole process


@contextmanager
def applied() -> Iterator[None]:
    """Draw and save figures in this style within the block, in one thread at a time."""
    with _SETTINGS_LOCK, matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def titled_figure(title: str, width_in: float, height_in: float, credit: str = "") -> Figure:
    """Make a figure with a title on top, and room below for a legend and the credit.

    `height_in` is the height of the panels alone, in inches.
    """
    lines = textwrap.wrap(credit, round(width_in * 19))
    top_in, bottom_in = 0.45, _LEGEND_IN + 0.12 * len(lines)
    total_in = top_in + height_in + bottom_in
    panels = (0.005, bottom_in / total_in, 0.985, height_in / total_in)
    figure = Figure((width_in, total_in), layout=ConstrainedLayoutEngine(rect=panels))
    inches = figure.dpi_scale_trans
    figure.text(0.1, total_in - 0.3, title, transform=inches, fontsize=12, fontweight="bold")
    figure.text(0.1, 0.05, "\n".join(lines), transform=inches, color=MUTED, fontsize=6.5)
    return figure


def legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """Add a legend in one row below the panels of a figure that `titled_figure` made."""
    credit_lines = len(figure.texts[1].get_text().splitlines())
    figure.legend(
        handles=handles,
        loc="lower left",
        ncols=len(handles),
        bbox_to_anchor=(0, 0.12 * credit_lines),
        bbox_transform=figure.dpi_scale_trans,
    )


def label(station_id: str, name: str = "", frequency_khz: int | None = None) -> str:
    """Format a station's id and name, cut to 40 characters, and its frequency in MHz if given."""
    text = f"{station_id} {name}".strip()
    text = text if len(text) <= 40 else f"{text[:39]}…"
    return f"{text}, {frequency_khz / 1_000:g} MHz" if frequency_khz else text
