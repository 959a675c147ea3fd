"""Holds the compiled engine against the SimPy model, and the sampler against the demand's chances."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from simulator import Sampler, Trace, compiled_chain, compiled_demand, sampled_demand
from simulator.statistics import CHAIN_TOTALS, STAGE_TOTALS
from supplymodel.arrays import Floats, Ints
from supplymodel.checks.errors import RuleError
from supplymodel.demand.distributions import Demand
from supplymodel.policies.custom import CustomPolicy
from supplymodel.scenario import Scenario
from supplymodel.words import counted
from validation.paths import same_path
from validation.verdicts import Identity, identity

SAME_TRACE, SAME_TOTALS = "Compiled engine matches SimPy", "The engines' totals match"
_EXACT_IN_FLOATS = 2.0**53
_MOST_PHASES, _MOST_SIZES, _DRAWN_PERIODS = 14, 2_000, 10_000


def _kernels(scenario: Scenario, seed: int) -> Iterator[tuple[str, Any]]:
    """A fresh compiled chain for each way in which a replication can be played."""
    yield "kernel for several replications", compiled_chain(scenario, seed, in_company=True)
    yield "kernel for one replication", compiled_chain(scenario, seed)


def same_trace(path: Trace) -> Identity:
    demand, seed = np.array(path.demand, dtype=np.int64), path.seed or 0
    for kernel, chain in _kernels(path.scenario, seed):
        found = same_path(SAME_TRACE, path, chain.trace_columns(demand))
        if found.verdict != "agree":
            _require_faithful_rule(path.scenario, demand, seed)
            return identity(SAME_TRACE, False, f"{found.detail} by the {kernel}")
    return found


def same_totals(scenario: Scenario, stretches: Sequence[Ints], expected: Floats, seed: int) -> Identity:
    """`expected` has the SimPy model's totals for each stretch of one path's demand."""
    stages = range(1, len(scenario.stages) + 1)
    names = [*CHAIN_TOTALS, *(f"{name} of stage {stage}" for stage in stages for name in STAGE_TOTALS)]
    ends = np.cumsum([len(each) for each in stretches])
    for kernel, chain in _kernels(scenario, seed):
        found = np.array([chain.advance(each) for each in stretches])
        rounding = np.where(expected < _EXACT_IN_FLOATS, 0, 1e-9 * expected)
        for row, column in np.argwhere(np.abs(found - expected) > rounding)[:1]:
            _require_faithful_rule(scenario, np.concatenate(stretches[: row + 1]), seed)
            periods = f"periods {ends[row] - len(stretches[row]):,} to {ends[row] - 1:,}"
            values = f"expected {expected[row, column]:.0f}, found {found[row, column]:.0f}"
            return identity(SAME_TOTALS, False, f"{periods}: {names[column]} {values} by the {kernel}")
    return identity(SAME_TOTALS, True, f"exact over {ends[-1]:,} periods")


def _require_faithful_rule(scenario: Scenario, demand: Ints, seed: int) -> None:
    """A user's rule that orders otherwise once compiled is no fault of an engine: `NotCompilableError`."""
    if isinstance(scenario.policy, CustomPolicy):
        with suppress(RuleError):
            compiled_chain(scenario, seed).advance_checked(demand)


def sampling(demand: Demand, seed: int, *, compiled: bool) -> Iterator[Identity]:
    """The random number in the middle of a demand's share of all numbers must draw that demand.

    If the engine is `compiled`, it must also draw the very demand that the SimPy model meets.
    """
    if demand.autocorrelation:
        return
    name, count = "Each demand has its chance", 0
    twin = compiled_demand(demand) if compiled else None
    for day in range(0, len(demand.phases), -(-len(demand.phases) // _MOST_PHASES)):
        pmf = demand.phases[day].pmf
        tails = pmf[::-1].cumsum()[::-1]
        # A share that is lost in rounding has no middle.
        sizes = np.flatnonzero(pmf > 1e-9 * tails + 1e-18)
        sizes = sizes[np.linspace(0, len(sizes) - 1, _MOST_SIZES).round().astype(np.int64)]
        draws, sampler = ((tails[sizes] - pmf[sizes] / 2) * 2.0**64).astype(np.uint64), Sampler(pmf)
        for drawn in [sampler.invert(draws), *([twin.drawn_by(draws, day)] if twin else [])]:
            for place in np.flatnonzero(drawn != sizes)[:1]:
                yield identity(name, False, f"expected a demand of {sizes[place]}, drew {drawn[place]}")
                return
        count += len(np.unique(sizes))
    expected = sampled_demand(demand, _DRAWN_PERIODS, seed)
    for drawn in (twin.sampled(len(expected), seed, in_company=way) for way in (True, False) if twin):
        for period in np.flatnonzero(drawn != expected)[:1]:
            values = f"expected a demand of {expected[period]}, drew {drawn[period]}"
            yield identity(name, False, f"period {period:,}: {values} in the compiled engine")
            return
    yield identity(name, True, f"the right draw for {counted(count, 'size')} of demand")
