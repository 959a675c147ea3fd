"""The simulator's own period step as a Markov chain: long-run measures with no noise and no formula."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from simulator import compiled_chain
from simulator.states import RuleChain, WiderStateNeededError
from simulator.statistics import Totals, measures_of, require_stable
from supplymodel.arrays import Floats, Ints
from supplymodel.checks.errors import LimitError, NoExactCostError
from supplymodel.checks.limits import MAX_STATES, MAX_TRANSITIONS
from supplymodel.features.keys import CAPACITIES, ORDER_CAPS
from supplymodel.policies.custom import CustomPolicy
from supplymodel.results.measures import Measures
from supplymodel.scenario import Scenario
from validation.scope import MARKOV_CHAIN

CUT_MASS = 1e-14
_CELLS_AT_ONCE = 2_000_000
_MAX_CELLS = 200 * MAX_STATES
_MAX_DEPTH = 3_000
"""A rule that creeps away adds few states in each period, and would take minutes to pass the other limits."""


@dataclass(frozen=True)
class Solution:
    measures: Measures[float]
    states: int
    is_cut: bool


class _Budget:
    def __init__(self, states: int, seconds: float | None) -> None:
        self.states, self._seconds, self._began = states, seconds, time.monotonic()

    def check_time(self) -> None:
        if self._seconds is not None and time.monotonic() - self._began > self._seconds:
            raise LimitError(
                "time_limit", f"the Markov chain takes more than {self._seconds:g} s; allow more"
            )


def solve(scenario: Scenario, max_states: int = MAX_STATES, time_limit: float | None = None) -> Solution:
    """Behind a capacity the backlog has no bound, so it is cut where its chance is under `CUT_MASS`.

    Nothing is cut under a user's rule, which might do anything beyond the cut.
    """
    scenario.require_policy()
    MARKOV_CHAIN.require(scenario)
    require_stable(scenario)
    budget = _Budget(max_states, time_limit)
    if isinstance(scenario.policy, CustomPolicy):
        return _under_own_rules(scenario, budget)
    is_endless = scenario.lost_sale_cost is None and scenario.uses(CAPACITIES | ORDER_CAPS)
    backlog = 16.0 if is_endless else np.inf
    while True:
        chain = _CutChain(scenario, backlog)
        space = _StateSpace(scenario, chain, budget)
        chances = _stationary(space.transitions(), budget)
        if chances[np.concatenate(chain.cut)].sum() < CUT_MASS:
            return Solution(space.measures(chances), len(chances), is_endless)
        backlog *= 1.5


def _under_own_rules(scenario: Scenario, budget: _Budget) -> Solution:
    chain = RuleChain(scenario, budget.check_time)
    while True:
        space = _StateSpace(scenario, chain, budget)
        with suppress(WiderStateNeededError):
            chances = _stationary(space.transitions(), budget)
            return Solution(space.measures(chances), len(chances), is_cut=False)


class _CutChain:
    """A chain under built-in rules. Past `backlog`, only the least demand arrives."""

    def __init__(self, scenario: Scenario, backlog: float) -> None:
        self._chain, self._backlog = compiled_chain(scenario), backlog
        self.cut: list[np.ndarray] = []

    def start(self) -> Ints:
        return self._chain.state

    def successors(self, states: Ints, demand: Ints) -> tuple[Ints, Floats]:
        self.cut.append(self._chain.unshipped(states) > self._backlog)
        demand = np.where(self.cut[-1][:, None], demand.min(axis=1, keepdims=True), demand)
        return self._chain.step_each(states.repeat(demand.shape[1], axis=0), demand.ravel())


class _StateSpace:
    """Every state that can be reached from the start."""

    def __init__(self, scenario: Scenario, chain: _CutChain | RuleChain, budget: _Budget) -> None:
        self._scenario, self._chain, self._budget, self._start = scenario, chain, budget, chain.start()
        self._values = np.flatnonzero(scenario.demand.pmf)
        # By day of the demand's cycle: the chance of each value, and the least that can come.
        pmfs = [
            np.pad(phase.pmf, (0, len(scenario.demand.pmf)))[self._values] for phase in scenario.demand.phases
        ]
        self._chances = np.array(pmfs)
        self._least = self._values[(self._chances > 0).argmax(axis=1)]
        width = len(self._start)
        self._most = min(budget.states, MAX_TRANSITIONS // len(self._values), _MAX_CELLS // width)
        if len(self._values) ** 2 > MAX_TRANSITIONS:
            raise self._too_large(0)
        self._states = np.empty((self._most, width), dtype=np.int64)
        self._mixer = np.random.default_rng(0).integers(2**62, size=width) * 2 + 1
        self._numbers: dict[int, int] = {}
        self._mean_totals: list[Floats] = []

    def measures(self, chances: Floats) -> Measures[float]:
        return measures_of(self._scenario, Totals(chances @ np.concatenate(self._mean_totals))).map(float)

    def transitions(self) -> sparse.csr_array:
        self._number(self._start[None, :])
        fan, done, targets, chances = len(self._values), 0, list[Ints](), list[Floats]()
        at_once = max(1, _CELLS_AT_ONCE // (fan * self._states.shape[1]))
        while done < len(self._numbers):
            self._budget.check_time()
            if isinstance(self._chain, RuleChain) and len(targets) > self._chain.periods + _MAX_DEPTH:
                raise self._too_large(done, f"still reaches new states after {len(targets):,} periods")
            states = self._states[done : min(done + at_once, len(self._numbers))]
            phases = states[:, 0] % len(self._chances)
            chances.append(self._chances[phases])
            # A value that cannot come on this day must lead to no new state.
            demand = np.where(chances[-1] == 0, self._least[phases, None], self._values)
            following, totals = self._chain.successors(states, demand)
            targets.append(self._number(following))
            self._mean_totals.append(
                np.einsum("sd,sdt->st", chances[-1], totals.reshape(len(states), fan, -1))
            )
            done += len(states)
        rows = np.concatenate(chances).ravel(), np.concatenate(targets), np.arange(done + 1) * fan
        matrix = sparse.csr_array(rows, shape=(done, done))
        matrix.sum_duplicates()
        return matrix

    def _too_large(self, stored: int, finding: str | None = None) -> LimitError:
        finding = finding or (
            f"has more than {self._budget.states:,} states or {MAX_TRANSITIONS:,} transitions "
            "(fewer with long lead times)"
        )
        advice = "use a demand with fewer values, shorter lead times and intervals, or plain validate"
        if (
            isinstance(self._chain, RuleChain)
            and stored
            and (sign := self._chain.growth(self._states[:stored]))
        ):
            advice = f"{sign} so far, and may have no bound. If it has one, {advice}"
        return LimitError("exhaustive", f"this chain {finding}; {advice}")

    def _number(self, states: Ints) -> Ints:
        """Each state's number, with new states stored."""
        keys, first, inverse = np.unique(states @ self._mixer, return_index=True, return_inverse=True)
        known = len(self._numbers)
        numbers = np.array([self._numbers.setdefault(key, len(self._numbers)) for key in keys.tolist()])
        if len(self._numbers) > self._most:
            raise self._too_large(known)
        self._states[numbers[numbers >= known]] = states[first[numbers >= known]]
        if not np.array_equal(self._states[numbers[inverse]], states):
            raise RuntimeError("two states share a 64-bit hash")
        return np.asarray(numbers[inverse])


def _stationary(matrix: sparse.csr_array, budget: _Budget) -> Floats:
    """The long-run share of time in each state."""
    count, classes = csgraph.connected_components(matrix, connection="strong")
    sources, targets = matrix.nonzero()
    closed = np.setdiff1d(np.arange(count), classes[sources[classes[sources] != classes[targets]]])
    if len(closed) > 1:
        raise NoExactCostError("chance decides which of several regimes this chain ends in")
    members = np.flatnonzero(classes == closed[0])
    chances = np.zeros(matrix.shape[0])
    chances[members] = _balance(matrix[members][:, members].T.tocsr(), budget)
    return chances


def _balance(inflow: sparse.csr_array, budget: _Budget) -> Floats:
    """Solve π = inflow·π. Wide chains mix fast and suit GMRES; those that do not are thin and suit LU."""
    size = inflow.shape[0]
    even = np.full(size, 1 / size)

    def imbalance(x: Floats) -> Floats:
        budget.check_time()
        return np.asarray(x - inflow @ x + even * x.sum())

    operator = linalg.LinearOperator((size, size), imbalance, dtype=np.float64)
    chances, _ = linalg.gmres(
        operator, even, x0=even, rtol=1e-15, restart=50, maxiter=6 if size > 2000 else 1
    )
    if size > 1 and (size <= 2000 or np.abs(inflow @ chances - chances).sum() > 1e-14):
        anchor = int(chances.argmax())
        others = np.delete(np.arange(size), anchor)
        system = (sparse.eye_array(size - 1) - inflow[others][:, others]).tocsc()
        chances = np.insert(linalg.spsolve(system, inflow[others][:, [anchor]].toarray()), anchor, 1.0)
    # Iterating leaves rounding noise where the chances are tiny, so that of the cut could never show.
    chances = np.where(chances > 1e-16 * chances.max(), chances, 0.0)
    return np.asarray(chances / chances.sum())
