"""Copies of a chain that pause at some stages' orders: for learning agents, Markov chains and checks."""

from collections.abc import Collection
from dataclasses import replace
from typing import NoReturn

import numpy as np

from simulator.compiled.kernel import loops
from simulator.compiled.kernel.tables import HEADER, SIGHT, UNLIMITED
from simulator.compiled.layout import Layout
from simulator.rules.views import Facts
from supplymodel.arrays import Floats, Ints

PERIOD, ORIGIN, NEXT_STAGE, STOPS_AT = map(HEADER.index, ("period", "origin", "next_stage", "stops_at"))
_FACTS, _SUPPLIER_STOCK = Facts._fields.index("arriving"), SIGHT.index("supplier_stock")


class Copies:
    """Each row of `words` is a copy, with its own period. It pauses at the indexes in `waits`."""

    def __init__(self, layout: Layout, words: Ints, waits: Collection[int] = ()) -> None:
        self.layout, self.words, shape = layout, words, replace(layout.shape, stages=())
        if layout.decisions.keys() <= set(waits):  # one kernel then serves whatever the rules are
            shape = replace(shape, kinds=tuple(replace(kind, rule=None) for kind in shape.kinds))
        self._kernel = loops.playing_on(shape)
        self._survey = len(SIGHT) + max(layout.slots)
        width = self._survey + layout.survey_length * any(rule.sees_chain for rule in layout.rules)
        self.sights = np.zeros((len(words), width), np.int64)
        self.totals: Floats = np.zeros((len(words) + 1, layout.totals_width))
        self.period, self.index = words[:, PERIOD], words[:, NEXT_STAGE]
        self._plan, self._orders = layout.plan_that_waits(waits), np.zeros(len(words), np.int64)
        assert words.flags.c_contiguous
        self._addresses = [
            each.ctypes.data for each in (self._plan, words, self._orders, self.totals, self.sights)
        ]

    def __reduce__(self) -> NoReturn:
        raise TypeError("this holds raw addresses, so it cannot be copied; build another from the scenario")

    @staticmethod
    def for_one_period(
        layout: Layout, words: Ints, periods: Ints | int, waits: Collection[int] = ()
    ) -> "Copies":
        """The words lie as they do at the start of a run, but the calendar stands at `periods`."""
        words[:, PERIOD], words[:, ORIGIN], words[:, STOPS_AT] = periods, periods, periods + 1
        return Copies(layout, words, waits)

    def play_on(self, orders: Ints | int, demand: Ints, counted: int = UNLIMITED) -> int | None:
        """Place each copy's order, or IDLE or UNASKED, and play on. Returns a copy whose rule failed, if any.

        `demand` is by period and copy, or by copy alone. Periods before `counted` are added to `totals`.
        """
        count, done, demand = len(self.words), 0, np.ascontiguousarray(demand, np.int64)
        assert demand.shape[-1] == count
        self._orders[:], sizes = orders, (count, self.sights.shape[1], count * (demand.ndim > 1), counted)
        while 0 <= done < count:
            done = self._kernel.run(*self._addresses, demand.ctypes.data, done, *sizes)
        return -1 - done if done < 0 else None

    def seen(self, index: int) -> dict[str, Ints]:
        """For the copies that wait at this stage: the fields of `EchelonObservation` that tell of stock."""
        seen = {name: self.sights[:, place] for place, name in enumerate(SIGHT)}
        del seen["period"], seen["stage"], seen["periods"]
        arriving = self.sights[:, len(SIGHT) : len(SIGHT) + self.layout.slots[index]]
        return seen | {"arriving": arriving}

    def facts(self, copies: Ints | list[int]) -> list[Facts]:
        """What these copies' rules see where they wait."""
        found, road, slots, rules = [], len(SIGHT), self.layout.slots, self.layout.rules
        for row in self.sights[copies].tolist():
            index = row[1] - 1
            survey = tuple(row[self._survey :]) if rules[index].sees_chain else ()
            arriving = tuple(row[road : road + slots[index]])
            found.append(Facts._make((*row[:_FACTS], arriving, survey, row[_SUPPLIER_STOCK])))
        return found
