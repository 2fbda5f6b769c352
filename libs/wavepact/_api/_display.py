"""How results show themselves: a summary first, and then the start of their main table."""

from __future__ import annotations

import html
import io
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

from wavepact.result_table import ResultTable
from wavepact.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Summarised(ABC):
    """A result that prints as a few sentences and one table."""

    @abstractmethod
    def _overview(self) -> tuple[list[str], ResultTable | None]: ...

    def __repr__(self) -> str:
        sentences, table = self._overview()
        lines = list(map(printable, sentences))
        if table:
            lines += ["", repr(table)]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        sentences, table = self._overview()
        text = f"<p>{'<br>'.join(map(html.escape, sentences))}</p>"
        return text + table._repr_html_() if table else text


def figure_of(draw: Callable[[], Figure]) -> Figure:
    """Draw a figure in the project's style. A notebook shows it even without pyplot."""
    from wavepact.pictures import style

    with style.applied():
        figure = draw()

    def png() -> bytes:
        out = io.BytesIO()
        with style.applied():
            figure.savefig(out, format="png")
        return out.getvalue()

    figure._repr_png_ = png  # type: ignore[attr-defined]
    return figure
