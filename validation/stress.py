"""Paths that are possible but very unlikely, to reach the states that a sampled path never does."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simulator import sampled_demands
from simulator.statistics import memory
from supplymodel.arrays import Floats, Ints
from supplymodel.demand.distributions import Demand
from supplymodel.scenario import Scenario
from supplymodel.stage import Delay, Disruption


@dataclass(frozen=True)
class StressPath:
    """`scenario` may make outages and delays likelier than the user's, but allows no others.

    `demand` is by period, and with several stores by store too.
    """

    name: str
    scenario: Scenario
    demand: Ints


def stress_paths(scenario: Scenario, periods: int, seed: int) -> Iterator[StressPath]:
    """Each starts afresh, because a chain with a capacity would never work off the one before."""
    generator, usual = np.random.default_rng(seed), sampled_demands(scenario, periods, seed)
    longest = max(1, min(3 * memory(scenario), periods // 4))
    rough, stores = _with_rough_supply(scenario, periods), scenario.stores
    by_store = usual.reshape(periods, len(stores)).T

    def spells() -> Floats:
        return _spells(periods, longest, generator)

    pulls = {
        "droughts": (scenario, -spells()),
        # Surges grow along the path, so that the chain also recovers from some.
        "surges": (scenario, spells() * np.linspace(0, 1.5, periods).clip(max=1)),
        "any demand": (rough, generator.uniform(-1, 1, by_store.shape)),
    }
    if len(stores) > 1:
        pulls["rivals"] = (
            rough,
            np.array([np.roll(spells(), generator.integers(periods)) for _ in stores]) * 2 - 1,
        )
        pulls["ties"] = scenario, spells() - spells()
        # After a gradual surge, stock that a full link could not carry has piled up, and is not scarce.
        pulls["rush"] = scenario, (np.arange(periods) < longest) * 1.0
    for name, (chain, pull) in pulls.items():
        columns: list[Ints] = []
        for store, drawn, own in zip(stores, by_store, np.broadcast_to(pull, by_store.shape), strict=True):
            copies = name == "ties" and columns
            columns.append(_pulled(store.demand, *((columns[0], 0 * own) if copies else (drawn, own))))
        if not np.array_equal(demand := np.column_stack(columns).reshape(usual.shape), usual):
            yield StressPath(name, chain, demand)
    if rough != scenario:
        yield StressPath("rough supply", rough, usual)


def _spells(periods: int, longest: int, generator: np.random.Generator) -> Floats:
    """Calm and trouble in turn, of all lengths and strengths from 0 to 1. The worst comes late."""
    lengths = np.exp(generator.uniform(0, np.log(longest + 1), periods)).astype(np.int64)
    strengths = generator.uniform(0, 1.5, periods).clip(max=1) * (np.arange(periods) % 2)
    spells = strengths[lengths.cumsum().searchsorted(np.arange(periods), "right")]
    spells[periods * 2 // 3 :][:longest] = 1
    return np.asarray(spells)


def _pulled(demand: Demand, usual: Ints, pull: Floats) -> Ints:
    """Each demand moved a share `pull` of the way to its period's largest, or if negative to its least.

    One that is not possible gives way to the next that is.
    """
    pulled, opening, phases = usual.copy(), demand.opening, demand.phases
    periods_of: dict[int, tuple[Demand, list[int]]] = {}
    for period in range(len(usual)):
        phase = opening[period] if period < len(opening) else phases[period % len(phases)]
        periods_of.setdefault(id(phase), (phase, []))[1].append(period)
    for phase, periods in periods_of.values():
        possible = np.flatnonzero(phase.pmf)
        places = possible.searchsorted(usual[periods])
        room = np.where(pull[periods] < 0, places, len(possible) - 1 - places)
        pulled[periods] = possible.take(places + np.rint(pull[periods] * room).astype(np.int64), mode="clip")
    return pulled


def _with_rough_supply(scenario: Scenario, periods: int) -> Scenario:
    stages = [
        replace(
            stage,
            delay=stage.delay and _evenly(stage.delay),
            disruption=stage.disruption and _lasting(stage.disruption, periods),
        )
        for stage in scenario.stages
    ]
    return scenario if stages == list(scenario.stages) else replace(scenario, stages=stages)


def _evenly(delay: Delay) -> Delay:
    possible = np.array(delay.probabilities) > 0
    return replace(delay, probabilities=(possible / possible.sum()).tolist())


def _lasting(disruption: Disruption, periods: int) -> Disruption:
    """About ten long outages, which fill half of the path. What is certain or impossible stays so."""
    chances = disruption.failure_probability, disruption.recovery_probability
    return Disruption(*(chance if chance in (0, 1) else min(0.1, 20 / periods) for chance in chances))
