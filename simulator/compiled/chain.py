"""The compiled engine: lays a scenario out for the kernel, and reads the kernel's results."""

from itertools import accumulate

import numpy as np

from serialchain.demand import Floats, Ints
from serialchain.errors import LimitError
from serialchain.policies import Policy
from serialchain.rulebook import BuiltInPolicy
from serialchain.scenario import Scenario
from serialchain.start import starting_positions, starting_stock
from simulator.compiled import kernel
from simulator.simpy_model.links import daily_allowances
from simulator.totals import CHAIN_TOTALS, STAGE_TOTALS

_BLOCK = 504  # near the size of the first-level cache, and no power of two, whose rows would collide in it
_LARGEST_SAFE = 2**62 // _BLOCK // 4


def _thresholds(policy: Policy, index: int) -> tuple[int, int, int]:
    assert isinstance(policy, BuiltInPolicy)
    return policy.thresholds(index) or (0, 0, 0)


class CompiledChain:
    """The same chain as `SimPyChain`, with its whole state in one row of integers."""

    def __init__(self, scenario: Scenario) -> None:
        policy, calendar = scenario.require_policy(), scenario.calendar
        indexes = range(len(scenario.stages))
        watches = [index == 0 or policy.sees_echelon(index) for index in indexes]
        first_days = [0, *accumulate(calendar.interval)]
        pipelines = list(
            accumulate([kernel.FIRST_STAGE + kernel.STAGE_FIELDS * len(indexes), *scenario.lead_times])
        )
        plan = [
            (
                *_thresholds(policy, j),
                watches[j],
                calendar.interval[j],
                first_days[j],
                scenario.lead_times[j],
                pipelines[j],
            )
            for j in indexes
        ]
        self._loses_sales = scenario.lost_sale_cost is not None
        self._work = np.zeros(
            (len(indexes) + 1, kernel.WORK_ROWS, 1 if self._loses_sales else _BLOCK), np.int64
        )
        self._layout = (
            np.array(plan, dtype=np.int64),
            np.concatenate([calendar.order_mask(index) for index in indexes], dtype=np.int64),
            np.concatenate([daily_allowances(scenario, index) for index in indexes], dtype=np.int64),
            calendar.cycle,
            self._loses_sales,
            self._work,
        )
        self._width = len(CHAIN_TOTALS) + len(STAGE_TOTALS) * len(indexes)
        self.state = np.zeros(pipelines[-1], dtype=np.int64)
        stock, local = np.array([*starting_stock(scenario), 0]), starting_positions(scenario)
        self._field(self.state, kernel.POSITION)[:] = np.where(watches, np.cumsum(local), local)
        self._field(self.state, kernel.ON_HAND)[:] = np.maximum(stock[:-1], 0)
        self._field(self.state, kernel.DUE)[:] = np.maximum(-stock[1:], 0)
        self.state[kernel.BACKORDERS] = max(-stock[0], 0)

    def _field(self, states: Ints, field: int) -> Ints:
        """One field of every stage."""
        end = kernel.FIRST_STAGE + kernel.STAGE_FIELDS * (len(self._work) - 1)
        return states[..., kernel.FIRST_STAGE + field : end : kernel.STAGE_FIELDS]

    def advance(self, demand: Ints) -> Floats:
        """Play one period for each demand, and return their totals."""
        totals = np.zeros(self._width)
        kernel.advance(demand, self.state, *self._layout, totals)
        if np.abs(self.state).max() > _LARGEST_SAFE:
            raise LimitError(
                "policy", f"lets stock or backorders pass {_LARGEST_SAFE:.0e}; use smaller levels"
            )
        return totals

    def step_each(self, states: Ints, demand: Ints) -> tuple[Ints, Floats]:
        """The state after one period, and that period's totals, for each pair of state and demand."""
        following, totals = states.copy(), np.zeros((len(states), self._width))
        kernel.step_each(demand, following, *self._layout, totals)
        return following, totals

    def unshipped(self, states: Ints) -> Ints:
        """By state, the most that any supplier owes the stage below it."""
        return np.asarray(self._field(states, kernel.DUE).max(axis=-1))

    def trace_columns(self, demand: Ints) -> dict[str, Ints]:
        """Play the periods block by block, and return what `Trace.columns` holds for the SimPy model."""
        backorders = [self.state[kernel.BACKORDERS]]
        blocks = []
        for start in range(0, len(demand), self._work.shape[2]):
            block = demand[start : start + self._work.shape[2]]
            self.advance(block)
            blocks.append(self._work[:-1, :, : len(block)].T.copy())
        work = np.concatenate(blocks).swapaxes(0, 1)

        def after_store(first: Ints, rest: Ints) -> Ints:
            """Stage 1's own values, then for each other stage those of the link below it."""
            return np.column_stack([first, rest[:, :-1]])

        owed = after_store(work[kernel.OWED, :, 0], work[kernel.DUE])
        lost = np.zeros_like(owed)
        lost[:, 0] = (demand - work[kernel.SOLD, :, 0]) * self._loses_sales
        local = work[kernel.ON_HAND] + work[kernel.IN_TRANSIT] + work[kernel.DUE] - owed
        local[:, 0] += demand - lost[:, 0]
        delivered = demand - lost[:, 0] - np.diff(owed[:, 0], prepend=backorders)
        return {
            "demand": after_store(demand, work[kernel.ORDER]),
            "order": work[kernel.ORDER],
            "local_position": local,
            "echelon_position": np.cumsum(local, axis=1),
            "received": work[kernel.RECEIVED],
            "shipped": after_store(delivered, work[kernel.SENT]),
            "on_hand": work[kernel.ON_HAND],
            "owed": owed,
            "in_transit": work[kernel.IN_TRANSIT],
            "lost": lost,
        }
