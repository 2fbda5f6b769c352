"""The budget of an interference path, laid out so that a reader can add it up."""

from wavepact.compatibility.results import Explanation, PathBudget

_FIELD = "dB(µV/m)"


def budget_text(budget: PathBudget) -> str:
    """Lay out a path's budget as lines of text. Steps that do not apply are left out."""
    sea = f"%, {'warm' if budget.warm_sea else 'cold'}" if budget.sea_share else "%"
    height = "m, assumed" if budget.heff_assumed else "m"
    lines = [
        f"{budget.interferer} into {budget.victim}",
        "",
        *_line("Carrier spacing", budget.spacing_khz, "kHz", "+d"),
        *_line("Distance", budget.distance_km, "km"),
        *_line("Azimuth", budget.azimuth_deg, "degrees", ".1f"),
        *_line("E.r.p. toward the victim", budget.erp_dbw, "dBW"),
        *_line("Effective height", budget.heff_m, height, ".0f"),
        *_line("Sea share", 100 * budget.sea_share, sea, ".1f"),
    ]
    cases = (
        ("steady", budget.median_dbuv_m, budget.steady_ratio_db),
        ("tropospheric", budget.tropospheric_dbuv_m, budget.tropospheric_ratio_db),
    )
    if budget.governing:
        lines += ["", f"{'':<26}{'Field':>9}{'Ratio':>9}{'Sum':>9}"]
    for case, field, ratio in cases:
        if field is not None and ratio is not None:
            mark = "  governs" if case == budget.governing else ""
            figures = f"{field:9.2f}{ratio:9.2f}{field + ratio:9.2f}"
            lines.append(f"{case.capitalize():<26}{figures}{mark}")
    if budget.nuisance_dbuv_m is not None:
        lines += [
            "",
            *_line("Nuisance field", budget.nuisance_dbuv_m, _FIELD),
            *_line("Threshold", budget.threshold_dbuv_m, _FIELD),
            *_line("Margin", budget.margin_db, "dB", "+.2f"),
        ]
    return "\n".join(lines)


def explanation_text(explanation: Explanation) -> str:
    """Lay out a path's budget, the victim's usable field, and why the pair collides or not."""
    verdict = "A collision" if explanation.collides else "No collision"
    lines = [
        budget_text(explanation.budget),
        "",
        *_line("Victim's usable field", explanation.usable_dbuv_m, _FIELD),
        *_line("In the reference situation", explanation.reference_dbuv_m, _FIELD),
        *_line("Rise by this interferer", explanation.rise_db, "dB"),
        *_line("Rise by all together", explanation.combined_rise_db, "dB"),
        "",
        f"{verdict}: {explanation.reason}.",
    ]
    return "\n".join(lines)


def _line(name: str, value: float | None, unit: str, style: str = ".2f") -> list[str]:
    return [] if value is None else [f"{name:<26}{format(value, style):>9} {unit}"]
