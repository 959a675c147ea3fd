"""The simulator's own period step as a Markov chain: long-run measures with no noise and no formula."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from serialchain.demand import Floats, Ints
from serialchain.errors import InputError, LimitError, NoExactCostError
from serialchain.limits import MAX_STATES, MAX_TRANSITIONS
from serialchain.measures import Measures
from serialchain.rulebook import BuiltInPolicy
from serialchain.scenario import Scenario
from simulator import compiled_chain
from simulator.statistics import Totals, measures_of, require_stable

CUT_MASS = 1e-14
_CELLS_AT_ONCE = 2_000_000
_MAX_CELLS = 200 * MAX_STATES


@dataclass(frozen=True)
class Solution:
    measures: Measures[float]
    states: int
    is_cut: bool


def solve(scenario: Scenario) -> Solution:
    """Behind a capacity the backlog has no bound, so it is cut where its chance is under `CUT_MASS`."""
    if obstacle := _obstacle(scenario):
        raise InputError("exhaustive", f"does not cover {obstacle}; leave it out, and give a claim to test")
    require_stable(scenario)
    is_endless = scenario.lost_sale_cost is None and any(
        field.endswith(("capacity", "max_order")) for field in scenario.extensions
    )
    backlog = 16.0 if is_endless else np.inf
    while True:
        space = _StateSpace(scenario, backlog)
        chances = _stationary(space.transitions())
        cut_mass = float(chances[np.concatenate(space.cut)].sum())
        if cut_mass < CUT_MASS:
            totals = Totals(chances @ np.concatenate(space.mean_totals))
            return Solution(measures_of(scenario, totals).map(float), len(chances), is_endless)
        backlog *= 1.5


def _obstacle(scenario: Scenario) -> str | None:
    """What gives the scenario a state that is not just its stocks and the day, if anything."""
    policy = scenario.require_policy()
    if not isinstance(policy, BuiltInPolicy) or not (policy.thresholds(0) or policy.sees_chain):
        return f"the {policy.rule} rule"
    if scenario.demand.autocorrelation:
        return "autocorrelated demand"
    return next((field for field in scenario.extensions if field.endswith((".delay", "disruption"))), None)


def _too_large() -> LimitError:
    return LimitError(
        "exhaustive",
        f"this chain has more than {MAX_STATES:,} states or {MAX_TRANSITIONS:,} transitions (fewer with long "
        "lead times); use a demand with fewer values, shorter lead times and intervals, or plain validate",
    )


class _StateSpace:
    """Every state that can be reached from the start. Past `backlog`, only the least demand arrives."""

    def __init__(self, scenario: Scenario, backlog: float) -> None:
        self._chain, self._backlog = compiled_chain(scenario), backlog
        self._values = np.flatnonzero(scenario.demand.pmf)
        # By day of the demand's cycle: the chance of each value, and the least that can come.
        pmfs = [
            np.pad(phase.pmf, (0, len(scenario.demand.pmf)))[self._values] for phase in scenario.demand.phases
        ]
        self._chances = np.array(pmfs)
        self._least = self._values[(self._chances > 0).argmax(axis=1)]
        width = len(self._chain.state)
        self._most = min(MAX_STATES, MAX_TRANSITIONS // len(self._values), _MAX_CELLS // width)
        if len(self._values) > self._most:
            raise _too_large()
        self._states = np.empty((self._most, width), dtype=np.int64)
        self._mixer = np.random.default_rng(0).integers(2**62, size=width) * 2 + 1
        self._numbers: dict[int, int] = {}
        self.mean_totals: list[Floats] = []
        self.cut: list[np.ndarray] = []

    def transitions(self) -> sparse.csr_array:
        self._number(self._chain.state[None, :])
        fan, done, targets, chances = len(self._values), 0, [], []
        at_once = max(1, _CELLS_AT_ONCE // (fan * self._states.shape[1]))
        while done < len(self._numbers):
            states = self._states[done : min(done + at_once, len(self._numbers))]
            self.cut.append(self._chain.unshipped(states) > self._backlog)
            phases = states[:, 0] % len(self._chances)
            chances.append(self._chances[phases])
            # A value that cannot come on this day must lead to no new state.
            is_least = self.cut[-1][:, None] | (chances[-1] == 0)
            demand = np.where(is_least, self._least[phases, None], self._values).ravel()
            following, totals = self._chain.step_each(states.repeat(fan, axis=0), demand)
            targets.append(self._number(following))
            self.mean_totals.append(
                np.einsum("sd,sdt->st", chances[-1], totals.reshape(len(states), fan, -1))
            )
            done += len(states)
        rows = np.concatenate(chances).ravel(), np.concatenate(targets), np.arange(done + 1) * fan
        matrix = sparse.csr_array(rows, shape=(done, done))
        matrix.sum_duplicates()
        return matrix

    def _number(self, states: Ints) -> Ints:
        """Each state's number, with new states stored."""
        keys, first, inverse = np.unique(states @ self._mixer, return_index=True, return_inverse=True)
        known = len(self._numbers)
        numbers = np.array([self._numbers.setdefault(key, len(self._numbers)) for key in keys.tolist()])
        if len(self._numbers) > self._most:
            raise _too_large()
        self._states[numbers[numbers >= known]] = states[first[numbers >= known]]
        if not np.array_equal(self._states[numbers[inverse]], states):
            raise RuntimeError("two states share a 64-bit hash")
        return np.asarray(numbers[inverse])


def _stationary(matrix: sparse.csr_array) -> Floats:
    """The long-run share of time in each state."""
    count, classes = csgraph.connected_components(matrix, connection="strong")
    sources, targets = matrix.nonzero()
    closed = np.setdiff1d(np.arange(count), classes[sources[classes[sources] != classes[targets]]])
    if len(closed) > 1:
        raise NoExactCostError("exhaustive: chance decides which of several regimes this chain ends in")
    members = np.flatnonzero(classes == closed[0])
    chances = np.zeros(matrix.shape[0])
    chances[members] = _balance(matrix[members][:, members].T.tocsr())
    return chances


def _balance(inflow: sparse.csr_array) -> Floats:
    """Solve π = inflow·π. Wide chains mix fast and suit GMRES; those that do not are thin and suit LU."""
    size = inflow.shape[0]
    even = np.full(size, 1 / size)
    operator = linalg.LinearOperator(
        (size, size), lambda x: x - inflow @ x + even * x.sum(), dtype=np.float64
    )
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
