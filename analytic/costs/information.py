"""How much of the demand each stage has ordered for, under any calendar."""

import math
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from supplymodel.arrays import Ints
from supplymodel.policies.rules import STPolicy
from supplymodel.scenario import Scenario

Times = TypeVar("Times", int, Ints)
"""One period, or an array of them."""
_NO_WAIT: Ints = np.zeros(1, dtype=np.int64)


class Information:
    """e_j(t) and τ_j(t). Stages are indexed from 0, and calendars extend back before period 0.

    All but `last_epoch` is for scenarios with one store: chains and assembly.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._policy = scenario.require_policy()
        self._scenario, self._waited = scenario, []
        for interval, days in zip(scenario.calendar.interval, scenario.calendar.order_days, strict=True):
            if interval == 1:
                self._waited.append(_NO_WAIT)
                continue
            epochs, today = np.array([days[-1] - interval, *days]), np.arange(interval)
            self._waited.append(today - epochs[epochs.searchsorted(today, side="right") - 1])
        self._ages: list[Ints] = []

    def last_epoch(self, index: int, periods: Times) -> Times:
        """e_j(t): the stage's last order epoch at or before t."""
        waited = self._waited[index]
        return periods if len(waited) == 1 else _less(periods, waited)

    def known_until(self, index: int, period: Times) -> Times:
        """τ_j(t): after ordering in period t, the stage has ordered for all demand before this period."""
        return _less(period, self._age(index))

    def _age(self, index: int) -> Ints:
        """t − τ_j(t), over one cycle of the calendars that it depends on."""
        for j in range(len(self._ages), index + 1):
            age = self._waited[j]
            if j and not self._policy.sees_echelon(j):
                (customer,) = self._scenario.network.customers[j]
                below, delay = self._ages[customer], self._scenario.order_delays[customer]
                if len(below) == 1:
                    age = age + (delay + below[0])
                else:
                    periods = np.arange(math.lcm(len(age), len(below)))
                    sent = self.last_epoch(j, periods) - delay
                    age = periods - sent + below[sent % len(below)]
            self._ages.append(age)
        return self._ages[index]

    def limits(self, index: int, periods: Times) -> list[Times]:
        """The a of each pair in A_j(t), for the stages of `network.upstream[index]`.

        All that has reached the stage by t is the least of S + D[0, a) over those pairs.
        """
        scenario, known, lefts = self._scenario, [], {index: periods}
        for upper in scenario.network.upstream[index]:
            delay = scenario.order_delays[upper]
            ordered = lefts[upper] - (scenario.lead_times[upper] + delay)
            if not scenario.calendar.ships_any_day:
                ordered = self.last_epoch(upper, ordered)
            known.append(self.known_until(upper, ordered))
            for supplier in scenario.network.suppliers[upper]:
                lefts[supplier] = ordered + delay if delay else ordered
        return known


def echelon_levels(scenario: Scenario) -> list[int]:
    """S_j under base stock. A stage with local information adds its level to those of its customers."""
    policy, levels = scenario.policy, list[int]()
    assert isinstance(policy, STPolicy)
    for j, (own, customers) in enumerate(zip(policy.base_stock, scenario.network.customers, strict=True)):
        levels.append(own if policy.sees_echelon(j) else own + sum(levels[each] for each in customers))
    return levels


def _less(periods: Times, cyclic: Ints) -> Times:
    """Each period, less its entry in a table that repeats."""
    if isinstance(periods, np.ndarray):
        return periods - cyclic[periods % len(cyclic) if len(cyclic) > 1 else 0]
    return int(periods - cyclic.item(periods % len(cyclic)))


def ages(scenario: Scenario, sees_echelon: Sequence[bool]) -> tuple[list[int], list[int]]:
    """For stages that may order in every period: how old the demand behind an arriving order is.

    The first list has that age. The second has its *gap*: by how much it exceeds the age of the order from
    below that the stage passes on at once. Without order delays both are the lead times.
    """
    arriving, gaps, passed_on = [], [], 0
    for lead_time, delay, is_echelon in zip(
        scenario.lead_times, scenario.order_delays, sees_echelon, strict=True
    ):
        ordered = delay + (0 if is_echelon else passed_on)
        arriving.append(ordered + lead_time)
        gaps.append(arriving[-1] - passed_on)
        passed_on = ordered
    return arriving, gaps
