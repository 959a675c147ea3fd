"""A run of the SimPy model that can be stepped, inspected and resumed."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from simulator.sampling import DemandSource, Purpose, Streams, chosen_seed
from simulator.simpy_model.chain import SimPyChain
from simulator.simpy_model.recording import EVENTS, LOG_COLUMNS, RecordingStage
from simulator.simpy_model.stage import StageProcess
from simulator.simpy_model.traces import Trace
from supplymodel.checks.errors import InputError, LimitError
from supplymodel.checks.fields import whole
from supplymodel.checks.limits import MAX_TRACE_ROWS
from supplymodel.demand.distributions import given_demand
from supplymodel.scenario import Scenario, require_scenario
from supplymodel.start import starting_shipments

DEFAULT_TRACE_PERIODS = 20


@dataclass(frozen=True)
class StageState:
    """A stage between two periods."""

    stage: int
    on_hand: int
    owed: int
    on_order: int
    in_transit: int
    local_position: int
    echelon_position: int


class Run:
    """One recorded sample path, on sampled demand or on the sequence `demand`.

    However it is cut into steps, it plays out the same.
    """

    def __init__(
        self, scenario: Scenario, *, seed: int | None = None, demand: Sequence[int] | None = None
    ) -> None:
        require_scenario(scenario)
        self.scenario = scenario
        streams = Streams(chosen_seed(seed))
        is_random = demand is None or any(stage.delay or stage.disruption for stage in scenario.stages)
        self.seed = streams.seed if is_random else None
        self._given = None if demand is None else given_demand(demand)
        self._draw = DemandSource(scenario.demand).stream(streams.bits(Purpose.DEMAND))
        self._chain = SimPyChain(scenario, streams, RecordingStage)
        self._demand: list[int] = []
        # Shipments that are under way at the start left before period 0.
        self._departures = sorted(
            (arrival - len(shipments), stage, quantity, arrival)
            for stage, shipments in enumerate(starting_shipments(scenario), 1)
            for arrival, quantity in enumerate(shipments)
            if quantity
        )
        self._interrupted = False
        for stage in self._chain.stages:
            stage.supply.on_departure = partial(self._note_departure, stage.number)

    def _note_departure(self, stage: int, quantity: int, lead_time: int) -> None:
        period = int(self._chain.env.now)
        self._departures.append((period, stage, quantity, period + lead_time))

    @property
    def period(self) -> int:
        """The next period to be played."""
        return len(self._demand)

    @property
    def state(self) -> tuple[StageState, ...]:
        """Every stage as it stands now, stage 1 first."""
        states, echelon = [], 0
        for stage in self._chain.stages:
            echelon += stage.position
            stock = (stage.on_hand, stage.owed, stage.on_order, stage.supply.in_transit)
            states.append(StageState(stage.number, *stock, stage.position, echelon))
            echelon -= stage.supply.in_mail
        return tuple(states)

    def overrule(self, stage: int, orders: Mapping[int, int]) -> Run:
        """Make a stage place these `orders`, by period, instead of its rule's.

        The rule still sees every order day, so it can carry on with its forecast up to date.
        """
        index = whole("stage", stage, least=1, most=len(self.scenario.stages)) - 1
        given = {}
        for period, order in orders.items():
            if not self.scenario.calendar.orders_in(index, whole("period", period, least=self.period)):
                raise InputError("orders", f"period {period} is no order day of stage {stage}; leave it out")
            given[period] = whole(f"orders[{period}]", order, least=0)
        process = self._chain.stages[index]
        process.rule = partial(_overruled, process.rule, given)
        return self

    def step(self, periods: int = 1) -> Run:
        """Play more periods."""
        if self._interrupted:
            raise InputError("run", "was stopped in the middle of a period and cannot go on; start a new one")
        end = self.period + whole("periods", periods, least=0)
        if end > (most := MAX_TRACE_ROWS // len(self.scenario.stages)):
            raise LimitError(
                "periods", f"a trace of this chain holds at most {most:,}; use simulate for more"
            )
        if self._given is not None and end > len(self._given):
            raise InputError("periods", f"the given demand ends after {len(self._given)}; give more demand")
        demand = self._draw(end - self.period) if self._given is None else self._given[self.period : end]
        self._interrupted = True
        self._chain.advance(demand)
        self._interrupted = False
        self._demand += demand.tolist()
        return self

    def trace(self) -> Trace:
        """Everything that has happened so far."""
        logs = []
        for stage in self._chain.stages:
            assert isinstance(stage, RecordingStage)
            shape = (self.period, len(EVENTS) - (stage.number > 1), len(LOG_COLUMNS))
            logs.append(np.array(stage.log[: np.prod(shape)], dtype=np.int64).reshape(shape))
        departures = tuple(departure for departure in self._departures if departure[0] < self.period)
        return Trace(self.scenario, self.seed, tuple(self._demand), logs, departures)


def _overruled(rule: Callable[[StageProcess], int], orders: Mapping[int, int], stage: StageProcess) -> int:
    return orders.get(int(stage.env.now), rule(stage))


def trace(
    scenario: Scenario,
    *,
    periods: int | None = None,
    demand: Sequence[int] | None = None,
    seed: int | None = None,
) -> Trace:
    """Play the SimPy model from its start and record it: all of `demand`, or 20 sampled periods."""
    run = Run(scenario, seed=seed, demand=demand)
    if periods is None:
        periods = DEFAULT_TRACE_PERIODS if run._given is None else len(run._given)
    return run.step(whole("periods", periods, least=1)).trace()
