"""The site rules for two carriers, each written once for single values and for arrays."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from wavepact._arrays import Bools, Ints
from wavepact.basis.sections import SiteRuleSettings
from wavepact.compatibility.results import SiteRule
from wavepact.stations import channels

_CHANNEL_EDGE_KHZ = 1_250  # a television channel begins this far below its vision carrier

Test: TypeAlias = tuple[SiteRule, Any, str]
"""A rule, whether it is broken, and a clause that says how, to be completed by `str.format`."""


def tests(
    rules: SiteRuleSettings,
    systems: tuple[str, str],
    carriers_khz: tuple[Any, Any],
    *,
    one_site: bool,
    one_antenna: bool,
) -> Iterator[Test]:
    """Apply each rule for two stations that serve one area, the most important first."""
    first_is_fm, second_is_fm = systems[0] in channels.FM_SYSTEMS, systems[1] in channels.FM_SYSTEMS
    apart_khz = abs(carriers_khz[0] - carriers_khz[1])
    if first_is_fm and second_is_fm:
        return _fm_with_fm(rules, apart_khz, one_site, one_antenna)
    if first_is_fm:
        return _fm_with_television(rules, *carriers_khz, systems[1], one_site)
    if second_is_fm:
        return _fm_with_television(rules, *carriers_khz[::-1], systems[0], one_site)
    return _television_with_television(rules, systems, apart_khz)


def _fm_with_fm(
    rules: SiteRuleSettings, apart_khz: Any, one_site: bool, one_antenna: bool
) -> Iterator[Test]:
    yield (
        "intermediate_frequency",
        abs(apart_khz - rules.intermediate_frequency_khz) <= rules.intermediate_tolerance_khz,
        "{apart} apart, about a receiver's intermediate frequency",
    )
    if one_site and one_antenna:
        too_close = apart_khz < rules.same_antenna_spacing_khz
        yield "antenna_spacing", too_close, "{apart} apart; one antenna needs {antenna_spacing}"
    elif one_site:
        too_close = apart_khz < rules.same_site_spacing_khz
        yield "site_spacing", too_close, "{apart} apart; one site needs {site_spacing}"


def _fm_with_television(
    rules: SiteRuleSettings, fm_khz: Any, vision_khz: Any, system: str, one_site: bool
) -> Iterator[Test]:
    def in_channel(frequency_khz: Any) -> Any:
        above_edge_khz = frequency_khz - (vision_khz - _CHANNEL_EDGE_KHZ)
        return (above_edge_khz >= 0) & (above_edge_khz < channels.CHANNEL_WIDTH_KHZ[system])

    if one_site:
        yield "harmonic", in_channel(2 * fm_khz), "twice {fm} falls in channel {channel}"
    oscillator_khz = fm_khz + rules.intermediate_frequency_khz
    how = "the oscillator of a receiver on {fm} falls in channel {channel}"
    yield "oscillator", in_channel(oscillator_khz), how
    is_harmful = fm_khz <= rules.oscillator_harmless_above_khz
    yield "oscillator", is_harmful & in_channel(2 * oscillator_khz), f"twice {how}"


def _television_with_television(
    rules: SiteRuleSettings, systems: tuple[str, str], apart_khz: Any
) -> Iterator[Test]:
    how = "one area is served on channels n and n +"
    for system in dict.fromkeys(systems):
        width_khz = channels.CHANNEL_WIDTH_KHZ[system]
        yield "television_taboo", apart_khz < width_khz, f"{how} 0"
        for steps in rules.television_taboos[system]:
            yield "television_taboo", apart_khz == steps * width_khz, f"{how} {steps}"


def clashes_on_site(
    rules: SiteRuleSettings,
    systems: tuple[str, str],
    carriers_khz: tuple[Ints, Ints],
    *,
    one_antenna: bool,
) -> Bools:
    """Tell where two stations on one site would break a rule. Their carriers broadcast."""
    found = tests(rules, systems, carriers_khz, one_site=True, one_antenna=one_antenna)
    return np.asarray(reduce(np.logical_or, (is_broken for _, is_broken, _ in found)))


def can_share_antenna(rules: SiteRuleSettings, carriers_khz: Ints) -> bool:
    """Tell whether the FM carriers in each column keep every rule on one antenna."""
    first, second = np.triu_indices(len(carriers_khz), 1)
    pairs_khz = carriers_khz[first], carriers_khz[second]
    if clashes_on_site(rules, ("4", "4"), pairs_khz, one_antenna=True).any():
        return False
    # f1 + f2 − f3 = f4 just when f1 + f2 = f3 + f4, so no two pairs may have the same sum.
    sums_khz = np.sort(np.concatenate([np.add(*pairs_khz), 2 * carriers_khz]), axis=0)
    return bool(np.diff(sums_khz, axis=0).all())
