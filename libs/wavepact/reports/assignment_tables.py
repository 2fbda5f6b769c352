"""The table that sums up an assignment, for `wavepact assign` and for Python."""

from wavepact.planning import Report


def administration_rows(report: Report) -> list[dict[str, object]]:
    """Return each administration's figures before and after, and last those of all together."""
    figures = [(each.administration, each.before, each.after) for each in report.administrations]
    return [
        {
            "administration": name,
            "assigned": after.assigned,
            "usable_before": _rounded(before.mean_usable_dbuv_m),
            "usable_after": _rounded(after.mean_usable_dbuv_m),
            "collisions_before": before.collisions,
            "collisions_after": after.collisions,
        }
        for name, before, after in [*figures, ("all", report.before, report.after)]
    ]


def _rounded(level_dbuv_m: float | None) -> float | None:
    return None if level_dbuv_m is None else round(level_dbuv_m, 2)
