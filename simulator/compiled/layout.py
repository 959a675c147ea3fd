"""Lays a scenario out in the kernel's arrays."""

from collections.abc import Sequence

import numpy as np
from numba.core import config

from simulator import totals
from simulator.compiled import kernel
from simulator.rules.stage_rule import StageRule
from simulator.sampling import Purpose, Streams
from simulator.simpy_model.links import daily_allowances
from supplymodel.arrays import Ints
from supplymodel.checks.errors import EchelonlabError
from supplymodel.scenario import Scenario
from supplymodel.start import starting_orders, starting_positions, starting_shipments, starting_stock


class Layout:
    """The `plan`, and in `start` the words of a chain at period 0: its stage records, then its lanes."""

    def __init__(self, scenario: Scenario, rules: Sequence[StageRule], block: int) -> None:
        if vars(config)["DISABLE_JIT"]:
            raise EchelonlabError(
                "this needs the compiled engine, which NUMBA_DISABLE_JIT switches off; "
                "unset that environment variable"
            )
        self._block, self._lanes, self._table = block, list[int](), list[tuple[int, int]]()
        self._count, calendar = len(rules), scenario.calendar
        self._lane([0])
        self._lane([0] * totals.cycle_lag(scenario))
        stages = np.zeros(self._count + 1, kernel.STAGE)
        stock, positions = starting_stock(scenario), starting_positions(scenario)
        shipments, orders = starting_shipments(scenario), starting_orders(scenario)
        first_day = 0
        for j, (stage, rule) in enumerate(zip(scenario.stages, rules, strict=True)):
            low, high, batch = rule.thresholds or (0, 0, 0)
            delay = max(stage.delay.values) if stage.delay else 0
            values = {
                "on_hand": max(stock[j], 0),
                "owed": max(-stock[j], 0),
                "on_order": positions[j] - stock[j],
                "in_transit": sum(shipments[j]),
                "in_mail": sum(orders[j]),
                "low": low,
                "high": high,
                "batch": batch,
                "cap": kernel.UNLIMITED if rule.cap is None else rule.cap,
                "sees_echelon": rule.sees_echelon,
                "number": j + 1,
                "interval": calendar.interval[j],
                "first_day": first_day,
                "lead_time": stage.lead_time,
                "order_delay": stage.order_delay,
                "is_random": bool(stage.delay or stage.disruption),
                "queues": bool(stage.delay and not stage.delay.overtaking),
                "road": self._lane(shipments[j] or [0]),
                "docks": self._lane(shipments[j] + [0] * delay) if delay else 0,
                "mail": self._lane(orders[j]) if stage.order_delay else 0,
            }
            stages[j] = tuple(values.get(name, 0) for name in kernel.STAGE.names or ())
            first_day += calendar.interval[j] + block
        self._stage_words = stages.view(np.int64).size
        self.start = np.concatenate([stages.view(np.int64), np.array(self._lanes, np.int64)])
        self.plan = kernel.Plan(
            self._repeated([calendar.order_mask(j) for j in range(self._count)]),
            self._repeated([daily_allowances(scenario, j) for j in range(self._count)]),
            np.array(self._table, np.int64),
            scenario.lost_sale_cost is not None,
            totals.counts_empty_cycles(scenario),
            np.zeros(sum(1 + max(lead_time, 1) for lead_time in scenario.lead_times), np.int64),
        )
        self.work_shape = (self._count + 1, kernel.WORK_ROWS, block)
        self.totals_width = len(totals.CHAIN_TOTALS) + len(totals.STAGE_TOTALS) * self._count

    def _lane(self, entries: list[int]) -> int:
        self._table.append((len(self._lanes), len(entries)))
        self._lanes += entries + [0] * self._block
        return self._table[-1][0]

    def _repeated(self, calendars: Sequence[Sequence[int]]) -> Ints:
        parts = [
            np.array(days, np.int64)[np.arange(len(days) + self._block) % len(days)] for days in calendars
        ]
        return np.concatenate(parts)

    def split(self, words: Ints) -> tuple[np.ndarray, Ints]:
        """Views of the stage records and the lanes, for one chain or a row of words for each of many."""
        return words[..., : self._stage_words].view(kernel.STAGE), words[..., self._stage_words :]

    def state_places(self) -> Ints:
        """Where in the words lies all that a rule without memory passes on, first what each stage owes."""
        stages, lanes = self.split(np.arange(len(self.start)))
        parts = [stages["owed"], *(stages[name][:-1] for name in kernel.STOCKS if name != "owed")]
        parts += [lanes[start : start + length] for start, length in self._table]
        return np.concatenate(parts)


class Luck:
    """The delays and outages of one chain, drawn as the SimPy model's links draw them."""

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._stages = scenario.stages
        self._delays = {
            j: streams.generator(Purpose.DELAY, j) for j, each in enumerate(self._stages) if each.delay
        }
        self._outages = {
            j: streams.generator(Purpose.DISRUPTION, j)
            for j, each in enumerate(self._stages)
            if each.disruption
        }
        self._is_up = dict.fromkeys(self._outages, True)

    def draw(self, periods: int) -> Ints:
        """By period and stage: a shipment's extra periods, or `kernel.DOWN`."""
        luck = np.zeros((periods if self._delays or self._outages else 1, len(self._stages)), np.int64)
        for j, stage in enumerate(self._stages):
            if stage.delay:
                edges = np.cumsum(stage.delay.probabilities)[:-1]
                luck[:, j] = np.array(stage.delay.values)[
                    edges.searchsorted(self._delays[j].random(periods), "right")
                ]
            if outage := stage.disruption:
                chances, own = (outage.failure_probability, outage.recovery_probability), luck[:, j].copy()
                self._is_up[j] = kernel.mark_outages(
                    self._outages[j].random(periods), *chances, self._is_up[j], own
                )
                luck[:, j] = own
        return luck

    def paths(self, copies: int, periods: int) -> Ints:
        """By period, copy and stage. Each copy starts with its supply up."""
        if not (self._delays or self._outages):
            return np.zeros((periods, copies, 1), np.int64)
        drawn = []
        for _ in range(copies):
            self._is_up = dict.fromkeys(self._outages, True)
            drawn.append(self.draw(periods))
        return np.stack(drawn, axis=1)
