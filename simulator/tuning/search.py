"""Searches a lattice for the least of a noisy cost, on ever longer runs of the same random numbers.

A sample of the whole likely region comes first, so that the start hardly matters, and then CMA-ES, both on
short runs. Each longer run then re-ranks the best points so far, and walks downhill from the winner.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from simulator.tuning.space import Point, Space

Costs = Callable[[Sequence[Point], int], Iterable[float]]
"""Each point's cost over so many periods. It raises `OutOfTimeError` to end a phase."""
_FINALISTS = 6
_AT_ONCE = 100
"""Points. With hundreds of axes, listing them all would take longer than a short time limit."""
NOISE = 1e-5
_HOPELESS = 1e100


class OutOfTimeError(Exception):
    """The time for a phase has passed."""


class Search:
    """`ranking` holds the best points of the longest run so far, best first."""

    def __init__(self, space: Space, costs: Costs, seed: int) -> None:
        self._space, self._costs, self._random = space, costs, np.random.default_rng(seed)
        self.moves = self._neighbours()
        self._known: dict[Point, float] = {}
        self._periods = 0
        self.ranking = list(space.starts)
        self.trials = 0
        self.was_cut_short = False

    @property
    def has_candidate(self) -> bool:
        return self._known.get(self.ranking[0], 0) < math.inf

    @property
    def runs_a_step(self) -> int:
        """Roughly the simulations that one look at all neighbours takes."""
        return len(self.moves) + 1

    def _neighbours(self) -> list[Point]:
        return self._space.moves()

    def _best(self) -> Point:
        return min(self._known, key=self._known.__getitem__)

    def explore(self, periods: int) -> None:
        self._phase(periods, self._explore)

    def _explore(self) -> None:
        self._sample()
        for spread in 0.25, 0.1:
            self._evolve(spread, generations=20 + 12 * len(self._space.axes))

    def refine(self, periods: int, coarseness: float) -> None:
        """Walk downhill, with first strides of that share of each likely range."""
        self._phase(periods, lambda: self._descend(coarseness))

    def _phase(self, periods: int, work: Callable[[], None]) -> None:
        if periods != self._periods:
            self._periods, self._known = periods, {}
        try:
            self._try(self.ranking)
            work()
        except OutOfTimeError:
            self.was_cut_short = True
        self.ranking = sorted(self._known, key=self._known.__getitem__)[:_FINALISTS] or self.ranking

    def _try(self, points: Iterable[Point]) -> None:
        new = [point for point in dict.fromkeys(points) if point not in self._known]
        for point, cost in zip(new, self._costs(new, self._periods), strict=True):
            self._known[point] = cost
            self.trials += 1

    def _sample(self) -> None:
        """A Latin hypercube over the likely region."""
        count = 30 + 10 * len(self._space.axes)
        columns = [(self._random.permutation(count) + 0.5) / count for _ in self._space.axes]
        for shares in np.array_split(np.column_stack(columns), 1 + count // _AT_ONCE):
            self._try(map(self._point, shares))

    def _point(self, shares: np.ndarray) -> Point:
        pairs = zip(self._space.axes, shares.tolist(), strict=True)
        return tuple(axis.inside(axis.likely[0] + share * axis.width) for axis, share in pairs)

    def _evolve(self, spread: float, generations: int) -> None:
        """CMA-ES from the best point so far. It learns the ridges along which parameters trade off."""
        from cmaes import CMA

        axes, best = self._space.axes, self._best()
        if len(axes) < 2:
            return
        mean = np.array(
            [(steps - axis.likely[0]) / axis.width for axis, steps in zip(axes, best, strict=True)]
        )
        size = 8 + int(4 * math.log(len(axes)))
        strategy = CMA(mean, spread, seed=int(self._random.integers(2**31)), population_size=size)
        for _ in range(generations):
            shares = [strategy.ask() for _ in range(size)]
            points, trials = [self._point(each) for each in shares], self.trials
            self._try(points)
            costs = [min(self._known[point], _HOPELESS) for point in points]
            if self.trials == trials or max(costs) - min(costs) < 10 * NOISE * min(costs):
                return
            strategy.tell(list(zip(shares, costs, strict=True)))

    def _descend(self, coarseness: float) -> None:
        axes = self._space.axes
        strides = [max(1, round(coarseness * axis.width)) for axis in axes]

        def moved(point: Point, move: Point, times: int = 1) -> Point:
            parts = zip(axes, point, move, strides, strict=True)
            return tuple(
                axis.inside(steps + way * stride * times) if way else steps
                for axis, steps, way, stride in parts
            )

        best = self._best()
        while self.moves:
            cost, around = self._known[best], dict[Point, Point]()
            for first in range(0, len(self.moves), _AT_ONCE):
                near = {moved(best, move): move for move in self.moves[first : first + _AT_ONCE]}
                self._try(near)
                around |= near
            rival = min(around, key=self._known.__getitem__)
            if self._known[rival] < cost * (1 - NOISE):
                move, times = around[rival], 1
                while self._known[rival] < self._known[best]:  # press on, ever faster, while it pays
                    best, rival, times = rival, moved(rival, move, times), 2 * times
                    self._try([rival])
            elif max(strides) == 1:
                return
            else:
                strides = [max(1, stride // 3) for stride in strides]
