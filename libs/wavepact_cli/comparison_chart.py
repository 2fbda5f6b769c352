"""The chart that compares scenarios for one administration."""

import io
from collections.abc import Sequence
from statistics import fmean

import matplotlib
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from wavepact.pictures import style
from wavepact_client.simulation.outcomes import Run

_PANELS = {
    "in_plan_pct": "Stations in the Plan, %",
    "mean_usable_dbuv_m": "Mean usable field, dB(µV/m)\nlower is better",
    "concessions_made": "Concessions made",
    "concessions_won": "Concessions won",
}


def chart_png(administration: str, runs: Sequence[Run]) -> bytes:
    """Draw an administration's outcomes as a PNG, with a row per scenario and a dot per seed."""
    runs = [run for run in runs if administration in run.outcomes]
    scenarios = list(dict.fromkeys(run.scenario for run in runs))
    ours = [run.outcomes[administration] for run in runs]
    most_concessions = max(max(one.concessions_made, one.concessions_won) for one in ours)
    out = io.BytesIO()
    with matplotlib.rc_context(style.SETTINGS):
        figure = style.titled_figure(f"{administration} by scenario", 11, 1 + 0.45 * len(scenarios))
        panels = figure.subplots(1, len(_PANELS), sharey=True)
        for axes, (name, title) in zip(panels, _PANELS.items(), strict=True):
            for place, scenario in enumerate(scenarios):
                seeds = [run.outcomes[administration] for run in runs if run.scenario == scenario]
                values = [getattr(outcome, name) for outcome in seeds]
                # Each seed has a line of its own, so that equal results do not hide each other.
                heights = [place + 0.5 * ((k + 0.5) / len(seeds) - 0.5) for k in range(len(seeds))]
                axes.plot(values, heights, "o", color=style.BLUE, alpha=0.6, ms=4, clip_on=False)
                axes.plot(fmean(values), place, "|", color=style.INK, ms=22, mew=1.5, clip_on=False)
            if name.startswith("concessions"):
                axes.set_xlim(0, 1.1 * max(most_concessions, 1))
            elif name == "in_plan_pct":
                axes.set_xlim(max(min(axes.get_xlim()[0], 95), 0), 100)
            is_count = name.startswith("concessions")
            axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=is_count))
            axes.ticklabel_format(axis="x", useOffset=False)
            axes.set_title(title)
            axes.grid(axis="x")
        panels[0].set_yticks(range(len(scenarios)), map(style.label, scenarios), color=style.INK)
        panels[0].set_ylim(len(scenarios) - 0.5, -0.5)
        style.legend(
            figure,
            [
                Line2D([], [], ls="", marker="o", color=style.BLUE, alpha=0.6, label="one seed"),
                Line2D([], [], ls="", marker="|", color=style.INK, ms=12, label="mean"),
            ],
        )
        figure.savefig(out, format="png", metadata={"Software": None})
    return out.getvalue()
