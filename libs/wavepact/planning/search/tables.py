"""Compiled steps on a vertex-by-channel table, shared by the searches."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavepact._jit.compiler import noalloc_kernel
from wavepact._jit.simd import inlined
from wavepact.planning.problem import Conflicts, IntermodulationGroups, Plan

Table: TypeAlias = NDArray[np.int32]
RandomState: TypeAlias = NDArray[np.uint64]
"""The one word of state of a random generator that kernels can use without allocating."""

NEVER = 2**30
"""The end of the tabu on a channel that is not allowed, and a cost above all others."""


def random_state_of(rng: np.random.Generator) -> RandomState:
    """Seed a kernel's random generator from a NumPy one."""
    return rng.integers(1, 2**63, 1, np.uint64)


@noalloc_kernel
def next_random(dice: RandomState) -> float:
    """Draw a number from 0 to below 1 by Knuth's 64-bit linear congruential generator.

    `dice` is the generator's state, and is advanced in place. Only its high bits are used.
    """
    dice[0] = dice[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(dice[0] >> np.uint64(24))) / 2**40


@inlined
def signed(index: Any) -> int:
    """Convert an unsigned index to a signed one, so that Numba can keep both in one variable."""
    return np.int64(index)  # type: ignore[return-value]


@noalloc_kernel
def spread(conflicts: Conflicts, table: Table, vertex: int, channel: int, amount: int) -> None:
    """Add `amount` to every choice that `vertex` on `channel` bars."""
    starts, others, kinds, first_run, low, high = conflicts
    width, here, after = np.uint32(table.shape[1]), np.uint32(channel), np.uint32(channel + 1)
    for edge in range(starts[vertex], starts[vertex + 1]):
        other, kind = others[edge], kinds[edge]
        for run in range(first_run[kind, here], first_run[kind, after]):
            for barred in range(low[run], min(high[run], width)):
                table[other, barred] += amount


@noalloc_kernel
def cheapest(costs: Table, tabu_until: Table, move: int) -> int:
    """Return the least cost among a row's channels that are not tabu, or `NEVER` if all are."""
    least, now = np.int32(NEVER), np.int32(move)
    for channel in range(len(costs)):
        cost = costs[channel]
        least = min(least, cost if tabu_until[channel] <= now else np.int32(NEVER))
    return int(least)


@noalloc_kernel
def pick_cheapest(costs: Table, tabu_until: Table, move: int, dice: RandomState) -> int:
    """Pick at random one of the cheapest channels of a row that are not tabu."""
    least, now, ties = np.int32(cheapest(costs, tabu_until, move)), np.int32(move), 0
    for channel in range(len(costs)):
        ties += (costs[channel] == least) & (tabu_until[channel] <= now)
    skip = int(next_random(dice) * ties)
    for channel in range(len(costs)):
        skip -= (costs[channel] == least) & (tabu_until[channel] <= now)
        if skip < 0:
            break
    return channel


@noalloc_kernel
def mark_products(
    sites: IntermodulationGroups, plan: Plan, vertex: int, row: Table, mark: int
) -> None:
    """Set `row` to `mark` wherever `vertex` would meet a third-order product, or make one."""
    first_group, groups, first_member, members, carrier_khz, _ = sites
    for group in groups[first_group[vertex] : first_group[vertex + 1]]:
        mates = members[first_member[group] : first_member[group + 1]]
        for place, one in enumerate(mates):
            if one == vertex or plan[one] < 0:
                continue
            for two in mates[: place + 1]:
                if two == vertex or plan[two] < 0:
                    continue
                total_khz = carrier_khz[plan[one]] + carrier_khz[plan[two]]
                if one != two and total_khz % 2 == 0:
                    _mark(sites, total_khz // 2, row, mark)
                for third in mates:
                    if third != one and third != two and third != vertex and plan[third] >= 0:
                        _mark(sites, total_khz - carrier_khz[plan[third]], row, mark)


@inlined
def _mark(sites: IntermodulationGroups, frequency_khz: int, row: Table, mark: int) -> None:
    channel_at = sites.channel_at
    if 0 <= frequency_khz < len(channel_at) and 0 <= channel_at[frequency_khz] < len(row):
        row[channel_at[frequency_khz]] = mark
