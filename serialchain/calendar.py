"""When each stage orders, and when its supplier ships to it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise


@dataclass(frozen=True)
class Calendar:
    """The stage at index j orders in period t if t mod `interval[j]` is in `order_days[j]`."""

    interval: tuple[int, ...]
    order_days: tuple[tuple[int, ...], ...]
    ships_any_day: bool

    @property
    def cycle(self) -> int:
        """The periods after which every stage's calendar repeats."""
        return math.lcm(*self.interval)

    def orders_in(self, index: int, period: int) -> bool:
        return period % self.interval[index] in self.order_days[index]

    def order_mask(self, index: int) -> list[bool]:
        """For each day of the stage's interval, whether it orders."""
        days = set(self.order_days[index])
        return [day in days for day in range(self.interval[index])]

    def shipping_mask(self, index: int) -> list[bool]:
        """For each day of the stage's interval, whether its supplier may ship to it."""
        return [True] * self.interval[index] if self.ships_any_day else self.order_mask(index)


def synchronized_days(interval: tuple[int, ...], lead_times: tuple[int, ...]) -> tuple[tuple[int, ...], ...]:
    """The last stage orders in period 0, and every other one when its supplier receives."""
    return tuple((sum(lead_times[index + 1 :]) % length,) for index, length in enumerate(interval))


def is_nested(sizes: tuple[int, ...]) -> bool:
    """Whether each interval or batch size is a multiple of the one before it."""
    return all(upper % lower == 0 for lower, upper in pairwise(sizes))


@lru_cache(maxsize=4096)
def divisors(size: int) -> tuple[int, ...]:
    """The sizes that nest below this one, smallest first."""
    small = [each for each in range(1, math.isqrt(size) + 1) if size % each == 0]
    return tuple(sorted({*small, *(size // each for each in small)}))
