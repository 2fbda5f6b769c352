"""An administration that asks for a great deal waits for itself, and the others do not."""

import asyncio
from collections import deque
from types import SimpleNamespace

from wavepact_conference.desk import _next_batch, _QueuedSubmission
from wavepact_runtime import access
from wavepact_runtime.follower import FollowedConference


def test_questions_are_answered_in_turns_by_administration():
    followed, order = FollowedConference("busy"), []
    holder = SimpleNamespace(holder=lambda key: key.partition("-")[0])
    followed.conference = SimpleNamespace(members=holder)

    async def ask(key):
        access._caller.set(access.Caller(key))
        await followed.run(order.append, key)

    async def everybody():
        await asyncio.gather(*map(ask, [*(f"POL-{number}" for number in range(20)), "CZE"]))

    asyncio.run(everybody())
    assert (order.index("CZE"), len(order)) == (1, 21)


def test_a_backlog_of_forms_leaves_room_in_each_batch_for_the_others():
    async def batches():
        arrivals = [("POL", 1_000), ("POL", 600), ("POL", 400), ("POL", 1), ("CZE", 1), ("D", 9)]
        errands = deque(
            _QueuedSubmission(list, party=party, forms=forms) for party, forms in arrivals
        )
        return [[errand.forms for errand in _next_batch(errands)] for _ in range(3)]

    assert asyncio.run(batches()) == [[1_000, 1, 9], [600, 400], [1]]
