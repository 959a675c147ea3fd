"""The record of one sample path."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from simulator.costs import holding_rates, shortage_cost
from simulator.simpy_model.recording import EVENTS, LOG_COLUMNS, EventKind
from supplymodel.arrays import Ints
from supplymodel.results.base import Result
from supplymodel.scenario import Scenario
from supplymodel.start import starting_orders

if TYPE_CHECKING:
    import pandas as pd

_SHORT_HEADINGS = {
    "period": "t",
    "demand": "asked",
    "local_position": "local",
    "echelon_position": "echelon",
    "received": "in",
    "shipped": "out",
    "on_hand": "stock",
}


@dataclass(frozen=True, eq=False, repr=False)
class Trace(Result):
    """A sample path of the SimPy model: `rows` by period and stage, `events` by step, and `shipments`."""

    scenario: Scenario
    seed: int | None
    demand: tuple[int, ...]
    _logs: Sequence[Ints]
    _departures: Sequence[tuple[int, int, int, int]]

    def __repr__(self) -> str:
        return f"Trace({self.periods} periods, {len(self.scenario.stages)} stages)"

    @property
    def periods(self) -> int:
        return len(self.demand)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.scenario.demand.notes

    def _logged(self, event: int, column: str) -> Ints:
        """One column of the log by period and stage. Event −1 is each stage's last of the period."""
        return np.stack([log[:, event, LOG_COLUMNS.index(column)] for log in self._logs], axis=1)

    @cached_property
    def columns(self) -> dict[str, Ints]:
        """The whole-number columns of `rows`, each as an array by period and stage."""
        demand = np.array(self.demand, dtype=np.int64)
        sold = self._logs[0][:, EventKind.CUSTOMER_DEMAND, 0]
        asked, shipped = (
            self._logged(EventKind.RECEIVE_ORDER, "quantity"),
            self._logged(EventKind.SHIP, "quantity"),
        )
        asked[:, 0] = demand
        shipped[:, 0] += sold
        lost = np.zeros_like(asked)
        if self.scenario.lost_sale_cost is not None:
            lost[:, 0] = demand - sold
        return {
            "demand": asked,
            "order": self._logged(EventKind.PLACE_ORDER, "quantity"),
            "local_position": self._logged(EventKind.PLACE_ORDER, "local_position"),
            "echelon_position": self._logged(EventKind.PLACE_ORDER, "echelon_position"),
            "received": self._logged(EventKind.RECEIVE_SHIPMENT, "quantity"),
            "shipped": shipped,
            **{name: self._logged(-1, name) for name in ("on_hand", "owed", "in_transit")},
            "lost": lost,
        }

    @cached_property
    def sent(self) -> Ints:
        """By period and stage, what leaves for the stage."""
        sent = np.zeros((self.periods, len(self._logs)), dtype=np.int64)
        for period, stage, quantity, _ in self._departures:
            if period >= 0:
                sent[period, stage - 1] = quantity
        return sent

    @cached_property
    def in_mail(self) -> Ints:
        """By period and stage, its orders that have not reached the supplier at the period's end."""
        columns = []
        for own, earlier in zip(self.columns["order"].T, starting_orders(self.scenario), strict=True):
            posted = np.concatenate([np.array(earlier, dtype=np.int64), own]).cumsum()
            columns.append(posted[len(earlier) :] - posted[: self.periods])
        return np.column_stack(columns)

    @cached_property
    def order_days(self) -> NDArray[np.bool_]:
        """By period and stage, whether the stage may order."""
        masks = map(self.scenario.calendar.order_mask, range(len(self._logs)))
        return np.column_stack([np.resize(mask, self.periods) for mask in masks]).astype(bool)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """One row for each period and stage: positions after ordering, stock and cost at the period's end."""
        import pandas as pd

        scenario, columns, count = self.scenario, self.columns, len(self._logs)
        on_hand_rates, transit_rates = holding_rates(scenario)
        cost = columns["on_hand"] * on_hand_rates + columns["in_transit"] * transit_rates
        cost += (columns["order"] > 0) * np.array(scenario.order_costs)
        cost += (self.sent > 0) * np.array(scenario.shipment_costs) + columns["owed"] * np.array(
            scenario.backlog_costs
        )
        if any(scenario.order_delays):
            columns = columns | {"in_mail": self.in_mail}
        cost[:, 0] += shortage_cost(scenario, columns["owed"][:, 0], columns["lost"][:, 0])
        return pd.DataFrame(
            {
                "period": np.repeat(np.arange(self.periods), count),
                "stage": np.tile(np.arange(1, count + 1), self.periods),
                "order_day": self.order_days.ravel(),
                **{name: values.ravel() for name, values in columns.items()},
                "cost": cost.ravel(),
            }
        )

    @cached_property
    def events(self) -> pd.DataFrame:
        """One row for each step, in the order in which they happen, with its stage's state afterwards."""
        import pandas as pd

        indexes = range(len(self._logs))
        steps = [
            (index, event) for index in indexes for event in (EventKind.RECEIVE_ORDER, EventKind.PLACE_ORDER)
        ]
        steps += [
            (index, event)
            for index in indexes[::-1]
            for event in (EventKind.RECEIVE_SHIPMENT, EventKind.SHIP)
        ]
        # Stage 1 has no downstream order to receive: its customers come at the end of the period.
        steps = [*steps[1:], (0, EventKind.CUSTOMER_DEMAND)]
        logged = np.stack([self._logs[index][:, event] for index, event in steps], axis=1)
        logged[:, -1, 0] = self.demand
        return pd.DataFrame(
            {
                "period": np.repeat(np.arange(self.periods), len(steps)),
                "stage": np.tile([index + 1 for index, _ in steps], self.periods),
                "event": np.tile([EVENTS[event] for _, event in steps], self.periods),
                **{name: logged[:, :, place].ravel() for place, name in enumerate(LOG_COLUMNS)},
            }
        )

    @cached_property
    def shipments(self) -> pd.DataFrame:
        """One row for each shipment: the period it left, the stage it goes to, its size and its arrival.

        One that was under way at the start left in a negative period.
        """
        import pandas as pd

        return pd.DataFrame(
            self._departures, columns=["period", "stage", "quantity", "arrival"], dtype=np.int64
        )

    @property
    def cost_by_stage(self) -> tuple[float, ...]:
        """Each stage's cost over all periods."""
        return tuple(self.rows["cost"].to_numpy().reshape(self.periods, len(self._logs)).sum(axis=0).tolist())

    @property
    def total_cost(self) -> float:
        return sum(self.cost_by_stage)

    def to_frame(self) -> pd.DataFrame:
        return self.rows.copy()

    def _for_paper(self) -> pd.DataFrame:
        rows = self.rows.rename(columns=_SHORT_HEADINGS)
        return rows if self.scenario.lost_sale_cost is not None else rows.drop(columns="lost")

    def _keys(self) -> dict[str, Any]:
        return {
            "rows": self.rows.to_dict("records"),
            "demand": list(self.demand),
            "seed": self.seed,
            "notes": list(self.notes),
            "scenario": self.scenario.to_dict(),
            "cost_by_stage": list(self.cost_by_stage),
            "total_cost": self.total_cost,
        }
