"""Tunes a rule's parameters on common random numbers, and prices the winner on fresh ones."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from serialchain.custom import CustomPolicy
from serialchain.errors import InputError, NoOptimumError, RuleError, UnstableChainError
from serialchain.fields import seconds, service_share
from serialchain.limits import DEFAULT_TIME_LIMIT
from serialchain.measures import Estimate, Measures
from serialchain.policies import Policy
from serialchain.results import Progress, Result, frame, no_progress
from serialchain.scenario import Scenario, require_scenario
from serialchain.workers import in_threads, worker_count
from simulator import engines
from simulator.costs import measures_of
from simulator.rules.stage_rule import NotCompilableError
from simulator.sampling import DemandSource, Purpose, Streams, chosen_seed
from simulator.statistics import horizon
from simulator.statistics.estimates import estimated_measures
from simulator.statistics.experiments import CHUNK, Experiment
from simulator.statistics.simulation import Simulation, grow, summary
from simulator.totals import Totals
from simulator.tuning.search import OutOfTimeError, Search
from simulator.tuning.space import Point, Ranges, Space

if TYPE_CHECKING:
    import pandas as pd

_SEARCH_STREAMS = (2**31, 0)
"""A round that no experiment reaches, so the winner's run shares no number with the search."""
_SHORTEST = {"compiled": 12_000, "simpy": 600}
_LONGEST = 16_000_000
_STEP_WORK = {"compiled": 120_000_000, "simpy": 100_000}
"""The stage-periods that one look at all neighbours may take."""
_PRECISION = 5e-4
_FINAL_WORK = {"compiled": 250_000_000, "simpy": 1_000_000}


@dataclass(frozen=True)
class Tuning(Result):
    """The best parameters that a search found: a heuristic, never `proven_optimal`.

    `cost` and `measures` are estimated on random numbers that the search did not see. `scenario` carries
    the policy, and `trials` counts the simulations that the search ran.
    """

    cost: float
    cost_interval: tuple[float, float]
    policy: Policy
    proven_optimal: bool
    measures: Measures[Estimate]
    engine: str
    seed: int
    periods: int
    trials: int
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    scenario: Scenario

    def to_frame(self) -> pd.DataFrame:
        low, high = self.cost_interval
        numbers = self.policy.parameters if isinstance(self.policy, CustomPolicy) else self.policy.by_stage()
        row = {"cost": self.cost, "cost_low": low, "cost_high": high, "proven_optimal": False}
        return frame([row | {"fill_rate": self.measures.fill_rate.value, **(numbers or {})}])


def tune(
    scenario: Scenario,
    *,
    ranges: Ranges | None = None,
    targets: Mapping[str, float] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int | None = None,
    progress: Progress = no_progress,
) -> Tuning:
    """The cheapest parameters found for the scenario's rule. `targets` are least values of measures."""
    require_scenario(scenario)
    scenario.demand.require_long_run()
    for name, target in (targets or {}).items():
        service_share(name, target)
    if not (targets or scenario.backorder_cost or scenario.lost_sale_cost):
        field = "backorder_cost" if scenario.lost_sale_cost is None else "lost_sale_cost"
        raise NoOptimumError(f"{field}: is 0, so it is best never to serve anyone; make it positive")
    clock, space, seed = _Clock(time_limit, progress), Space(scenario, ranges), chosen_seed(seed)
    trials = _Trials(scenario, space, targets or {}, seed, clock)
    try:
        search = trials.search()
    except NotCompilableError as error:
        trials.engine, trials.notes = "simpy", (engines.fallback_note(error, insisted=False),)
        search = trials.search()
    if not search.has_candidate:
        assert trials.refusal is not None
        raise trials.refusal
    run = trials.confirm(scenario.with_policy(space.policy(search.ranking[0])))
    notes = [
        *dict.fromkeys([*run.notes, *trials.notes]),
        f"Not proven optimal: a heuristic search ran {search.trials:,} simulations of this rule, on its "
        "own calendar. The cost comes from a fresh run.",
    ]
    if search.was_cut_short:
        notes.append("The time limit cut the search short; a longer one may find better parameters.")
    if edges := space.edges_reached(search.ranking[0]):
        notes.append(
            f"The best {' and '.join(edges)} lies at an end of its range; a wider range may do better."
        )
    for name, target in (targets or {}).items():
        if (reached := getattr(run.measures, name)).low < target:
            doubt = "misses" if reached.high < target else "cannot confirm"
            notes.append(f"The fresh run {doubt} the target of {100 * target:g}% for {name}.")
    policy = run.scenario.require_policy()
    found = (run.cost, run.cost_interval, policy, False, run.measures, run.engine, seed, run.periods)
    return Tuning(*found, search.trials, (*run.warnings, *_free_shipments(run)), tuple(notes), run.scenario)


def _free_shipments(run: Simulation) -> Iterator[str]:
    """Where only orders are charged, a stage can order once and then be supplied for ever, free."""
    for place, (stage, shipments) in enumerate(
        zip(run.measures.stages, run.shipment_frequency, strict=True), 1
    ):
        orders = stage.order_frequency.value
        if run.scenario.order_costs[place - 1] and shipments.low > 1.5 * orders:
            yield (
                f"Stage {place} gets {shipments.value:.3g} shipments a period but pays for only {orders:.3g} "
                "orders, so larger orders look cheaper than they would be. If deliveries cost money, use "
                "shipment_cost."
            )


class _Clock:
    """The time limit. A phase may run until the share `until` of it has passed."""

    def __init__(self, time_limit: float, progress: Progress) -> None:
        self._seconds = seconds(time_limit)
        self._start, self._progress, self.until = time.monotonic(), progress, 1.0

    @property
    def remaining(self) -> float:
        return self._start + self.until * self._seconds - time.monotonic()

    def check(self) -> None:
        if 0 < self._seconds < math.inf:
            self._progress(min(time.monotonic() - self._start, self._seconds), self._seconds)
        if self.remaining <= 0:
            raise OutOfTimeError


class _Trials:
    """Runs the simulations that the search asks for."""

    def __init__(
        self, scenario: Scenario, space: Space, targets: Mapping[str, float], seed: int, clock: _Clock
    ) -> None:
        self._scenario, self._space, self._targets, self._seed, self._clock = (
            scenario,
            space,
            targets,
            seed,
            clock,
        )
        start = scenario
        with suppress(InputError):
            start = scenario.with_policy(space.policy(space.start))
        self.engine, self.notes = engines.chosen_engine(start, None)
        self.refusal: Exception | None = None
        self._source = DemandSource(scenario.demand, compiled=self.engine == "compiled")
        self._seconds_a_period = math.inf

    def search(self) -> Search:
        scenario, clock, search = self._scenario, self._clock, Search(self._space, self._costs, self._seed)
        # Long enough to see some demand and several cycles, however slow they are.
        events = 1 / (1 - scenario.demand.pmf[0])
        periods = int(max(_SHORTEST[self.engine] * min(events, 10), 20 * horizon.response_time(scenario)))
        work = len(scenario.stages) * (len(self._space.moves()) + 1)
        longest = min(_LONGEST, _STEP_WORK[self.engine] // work)
        clock.until = 0.4
        search.explore(periods)
        clock.until = 0.55
        search.refine(periods, coarseness=1 / 20)
        clock.until = 0.75
        rounds = max(1, round(math.log(max(longest / periods, 1), 10)))
        for length in (
            periods * max(longest / periods, 4) ** ((done + 1) / rounds) for done in range(rounds)
        ):
            search.refine(int(length), coarseness=1 / 150)
        return search

    def _costs(self, points: Sequence[Point], periods: int) -> Iterator[float]:
        is_long = self.engine == "compiled" and periods > 100_000 and len(points) > 1
        return in_threads(
            [partial(self._cost, point, periods) for point in points], worker_count(None) if is_long else 1
        )

    def _cost(self, point: Point, periods: int) -> float:
        self._clock.check()
        try:
            candidate = self._scenario.with_policy(self._space.policy(point))
            horizon.require_stable(candidate)
            measures = self._measures(candidate, periods)
        except (InputError, UnstableChainError) as error:
            self.refusal = self.refusal or error
            return math.inf
        except RuleError as error:
            policy = candidate.policy
            if isinstance(policy, CustomPolicy) and policy.rule_of(error.stage - 1):
                problem = f"{error.problem} (with the parameters {policy.parameters})"
                raise RuleError(error.stage, error.period, problem) from error.__cause__
            self.refusal = self.refusal or error  # a built-in rule fails only when its swings explode
            return math.inf
        missed = sum(max(0.0, target - getattr(measures, name)) for name, target in self._targets.items())
        # Whatever misses a target ranks below all that reach it, and by how far it misses.
        return 1e30 * (1 + 1e6 * missed) if missed else measures.cost

    def _measures(self, candidate: Scenario, periods: int) -> Measures[float]:
        streams, cycle = Streams(self._seed, _SEARCH_STREAMS), candidate.cycle
        chain, draw = (
            engines.build(self.engine, candidate, streams, checks=False),
            self._source.stream(streams.bits(Purpose.DEMAND)),
        )
        # All candidates warm up alike, so that they are measured on the very same periods.
        chunk, warm_up, start = CHUNK[self.engine], periods // 8, time.monotonic()
        for length in warm_up, -(-periods // cycle) * cycle:
            totals = chain.advance(draw(length % chunk))
            for _ in range(length // chunk):
                self._clock.check()
                totals += chain.advance(draw(chunk))
        self._seconds_a_period = (time.monotonic() - start) / (warm_up + periods)
        return measures_of(candidate, Totals(totals)).map(float)

    def confirm(self, winner: Scenario) -> Simulation:
        """Estimate the winner's measures, as precisely as the time allows."""
        in_simpy = self.engine == "simpy"
        experiment = Experiment(
            [winner], seed=self._seed, engine="simpy" if in_simpy else None, workers=1 if in_simpy else None
        )
        self._clock.until = 0.95
        affordable = max(
            0.7 * self._clock.remaining / min(self._seconds_a_period, 1), 8 * _SHORTEST[self.engine]
        )
        budget = int(min(affordable, _FINAL_WORK[self.engine] / len(winner.stages)))

        def shortfall() -> float:
            cost = estimated_measures(winner, experiment.batches[0]).cost
            return cost.half_width / (_PRECISION * cost.value) if cost.half_width else 0.0

        def watch(done: float, total: float) -> None:
            if experiment.periods:  # the first round must finish
                self._clock.check()

        with suppress(OutOfTimeError):
            grow(experiment, shortfall, budget, watch)
        return summary(experiment, 0, [], {})
