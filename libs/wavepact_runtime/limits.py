"""Rate limits."""

import time

from wavepact.errors import Overloaded

_MAX_KEYS = 20_000


class RateLimiter:
    """A token bucket for each key: `per_s` on average, and `burst_s` seconds' worth at once."""

    def __init__(self, what: str, *, per_s: float, burst_s: float) -> None:
        self._what, self._per_s, self._capacity = what, per_s, max(per_s * burst_s, 1)
        self._buckets: dict[str, tuple[float, float]] = {}

    def take(self, key: str, cost: float = 1) -> None:
        """Count a request, or raise Overloaded. A cost above the capacity takes a full bucket."""
        now, cost = time.monotonic(), min(cost, self._capacity)
        level, then = self._buckets.pop(key, (self._capacity, now))
        level = min(self._capacity, level + (now - then) * self._per_s)
        self._buckets[key] = (level - cost if level >= cost else level, now)
        if len(self._buckets) > _MAX_KEYS:
            del self._buckets[next(iter(self._buckets))]  # the one idle for longest
        if level < cost:
            raise Overloaded(f"{key} is past its limit of {self._per_s:g} {self._what} a second")
