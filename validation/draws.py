"""Holds each store's sampler against its demand's chances, and the stores' random numbers apart."""

from collections.abc import Iterator

import numpy as np

from simulator import (
    DemandSource,
    Purpose,
    Sampler,
    Streams,
    compiled_demand,
    sampled_demands,
)
from supplymodel.arrays import Ints
from supplymodel.demand.distributions import Demand
from supplymodel.scenario import Scenario
from supplymodel.words import counted
from validation.verdicts import Identity, identity

_CHANCES, _INDEPENDENCE = "Each demand has its chance", "Stores draw independently"
_MOST_PHASES, _MOST_SIZES, _DRAWN_PERIODS, _DRAWN_IN_ALL = 14, 2_000, 10_000, 100_000


def sampling(scenario: Scenario, seed: int, *, compiled: bool) -> Iterator[Identity]:
    """If the engine is `compiled`, it must also draw the very demand that the SimPy model meets."""
    stores = {id(store.demand): store for store in reversed(scenario.stores)}.values()
    periods, count, faults = min(_DRAWN_PERIODS, _DRAWN_IN_ALL // len(scenario.stores)), 0, []
    demand = sampled_demands(scenario, periods, seed).reshape(periods, -1)
    for store in (each for each in stores if not each.demand.autocorrelation):
        sizes, fault = _wrong_draw(store.demand, compiled)
        count += sizes
        faults += [(store.index, fault)] if fault else []
    if compiled and not faults:
        faults += _other_draws(scenario, demand, seed)
    if faults:
        index, fault = min(faults)
        yield identity(_CHANCES, False, f"stage {index + 1}: {fault}" if len(scenario.stores) > 1 else fault)
    elif count:
        yield identity(_CHANCES, True, f"the right draw for {counted(count, 'size')} of demand")
    if len(scenario.stores) > 1:
        yield _independence(scenario, demand, seed)


def _wrong_draw(demand: Demand, compiled: bool) -> tuple[int, str | None]:
    """The random number in the middle of a size's share of all numbers must draw that size.

    Gives the count of sizes that were tried, and the first fault.
    """
    twin, count = compiled_demand(demand) if compiled else None, 0
    for day in range(0, len(demand.phases), -(-len(demand.phases) // _MOST_PHASES)):
        pmf = demand.phases[day].pmf
        tails = pmf[::-1].cumsum()[::-1]
        # A share that is lost in rounding has no middle.
        sizes = np.flatnonzero(pmf > 1e-9 * tails + 1e-18)
        sizes = np.unique(sizes[np.linspace(0, len(sizes) - 1, _MOST_SIZES).round().astype(np.int64)])
        draws, sampler = ((tails[sizes] - pmf[sizes] / 2) * 2.0**64).astype(np.uint64), Sampler(pmf)
        # Only many draws at once are looked up in the sampler's guide table.
        in_python = sampler.invert(np.resize(draws, _MOST_SIZES))[: len(sizes)]
        for drawn in [in_python, *([twin.drawn_by(draws, day)] if twin else [])]:
            for place in np.flatnonzero(drawn != sizes)[:1]:
                return count, f"expected a demand of {sizes[place]}, drew {drawn[place]}"
        count += len(sizes)
    return count, None


def _other_draws(scenario: Scenario, expected: Ints, seed: int) -> Iterator[tuple[int, str]]:
    """A store at which the compiled engine draws other demand, alone or beside other replications."""
    twin = compiled_demand(scenario)
    for way in True, False:
        drawn = twin.sampled(len(expected), seed, in_company=way).reshape(expected.shape)
        for period, place in np.argwhere(drawn != expected)[:1]:
            values = f"expected a demand of {expected[period, place]}, drew {drawn[period, place]}"
            yield scenario.stores[place].index, f"period {period:,}: {values} in the compiled engine"


def _independence(scenario: Scenario, demand: Ints, seed: int) -> Identity:
    """Each store's demand comes from a stream of its own, and no number is in two streams.

    Two sound streams share one of these 64-bit numbers with a chance under 1e-9.
    """
    periods, streams = len(demand), Streams(seed)
    numbers = [streams.bits(Purpose.DEMAND, j).random_raw(periods) for j in scenario.network.stores]
    if repeats := periods * len(numbers) - len(np.unique(numbers)):
        return identity(_INDEPENDENCE, False, f"{repeats:,} random numbers are drawn more than once")
    for store, drawn in zip(scenario.stores, demand.T, strict=True):
        expected = DemandSource(store.demand).stream(streams.bits(Purpose.DEMAND, store.index))(periods)
        for period in np.flatnonzero(drawn != expected)[:1]:
            values = f"its own numbers give a demand of {expected[period]}, drew {drawn[period]}"
            return identity(_INDEPENDENCE, False, f"period {period:,}, stage {store.index + 1}: {values}")
    return identity(_INDEPENDENCE, True, f"each from numbers of its own, in {periods:,} periods")
