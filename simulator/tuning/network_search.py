"""Searches a network's lattice, which may have a thousand axes, with few simulations.

What a store pays, and how well it serves, depends on its suppliers but hardly on the other stores. So one
simulation tries a step at all stores at once, and each store keeps it if it gains. The walk downhill then
needs only the suppliers' axes, and lets the stores settle after each of its steps.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations

from simulator.tuning.search import NOISE, Costs, Search
from simulator.tuning.space import Point, Space
from supplymodel.network import Network

Move = dict[int, int]
"""The axes that move, each by so many strides."""
Slide = Mapping[int, Move]
"""A move for each of several stores, which stand for those equal to them."""
_FEW_AXES, _FEW_HANDLES, _FEW_STORES = 8, 4, 12
_LEAPS = (2, 3, 4)
_ROUNDS, _MOVES_AT_ONCE = 12, 4
_FIRST_SCALE, _FINEST_SCALE = 1 / 8, 1 / 400
_RUNS_TO_SETTLE = 6


class NetworkSearch(Search):
    """`store_costs` gives, for a point just tried, each store's part in its cost, by stage index."""

    def __init__(
        self,
        space: Space,
        costs: Costs,
        seed: int,
        network: Network,
        store_costs: Callable[[Point], Mapping[int, float]],
        has_target: bool,
    ) -> None:
        self._network, self._store_costs = network, store_costs
        self._is_small = len(space.axes) <= _FEW_AXES
        self._slides: dict[tuple[str, int | None], dict[int, Move]] = {}
        above = []
        for place, axis in enumerate(space.axes):
            if axis.allowed[0] == axis.allowed[1]:
                continue
            if axis.index is None or network.customers[axis.index]:
                above.append([place])
            else:
                self._slides.setdefault((axis.name, axis.entry), {})[axis.index] = {place: 1}
        self._level = self._slides.pop((space.level or "", None), {})
        together = [[place for move in slide.values() for place in move] for slide in self._slides.values()]
        super().__init__(space, costs, seed)
        self._steps = self._steps_along([*above, *together])
        if has_target and len(space.equals) <= _FEW_STORES:
            # The cost is a sawtooth: it drops wherever a supplier's stock lets a store do with a unit less.
            levels = [place for (place,) in above if space.axes[place].name == space.level]
            self._steps += [{place: way * far} for place in levels for far in _LEAPS for way in (1, -1)]

    def _neighbours(self) -> list[Point]:
        return self._space.moves() if self._is_small else []

    @property
    def runs_a_step(self) -> int:
        return len(self.moves) + _RUNS_TO_SETTLE * (len(self._steps) + 1)

    def _steps_along(self, handles: Sequence[Sequence[int]]) -> list[Move]:
        """A handle is a supplier's axis, or one parameter at all stores. Pairs may trade off."""
        steps = [dict.fromkeys(handle, way) for handle in handles for way in (1, -1)]
        for first, second in combinations(handles, 2):
            one, other = (self._space.axes[handle[0]] for handle in (first, second))
            suppliers = () if one.index is None else self._network.suppliers[one.index]
            is_related = one.index == other.index or (one.name == other.name and other.index in suppliers)
            if len(handles) <= _FEW_HANDLES or is_related:
                steps += [
                    dict.fromkeys(first, a) | dict.fromkeys(second, b) for a in (1, -1) for b in (1, -1)
                ]
        return steps

    def _explore(self) -> None:
        self._slid(self.ranking, self._level, _FIRST_SCALE)
        self._walk(_FIRST_SCALE)
        has_only_levels = all(axis.name == self._space.level for axis in self._space.axes)
        if (self._is_small and not has_only_levels) or self._space.has_ranges:
            super()._explore()

    def _descend(self, coarseness: float) -> None:
        self._walk(coarseness)
        super()._descend(coarseness)

    def _walk(self, scale: float) -> None:
        """Downhill, in strides of that share of each likely range, and then in ever shorter ones."""
        widest = max(axis.width for axis in self._space.axes)
        while True:
            best = self._best()
            cost = self._known[best]
            self._slid([best], self._level, scale)
            for slide in self._slides.values():
                self._slid(self._slid([self._best()], slide, scale), self._level, scale)
            for first in range(0, len(self._steps), _MOVES_AT_ONCE):
                self._press_on(self._steps[first : first + _MOVES_AT_ONCE], scale)
            if not self._known[self._best()] < cost * (1 - 10 * NOISE):
                if scale * widest < 1.5 or scale < _FINEST_SCALE:
                    return
                scale /= 2.5

    def _press_on(self, steps: Sequence[Move], scale: float) -> None:
        """Take the best of these steps, ever faster, while it pays."""
        times = 1
        while steps:
            best = self._best()
            settled = self._slid(
                [self._moved(best, step, scale, times) for step in steps], self._level, scale
            )
            cost, place = min((self._known[point], place) for place, point in enumerate(settled))
            steps, times = [steps[place]] if cost < self._known[best] * (1 - NOISE) else [], 2 * times

    def _moved(self, point: Point, move: Move, scale: float, times: int = 1) -> Point:
        moved = list(point)
        for place, way in move.items():
            axis = self._space.axes[place]
            moved[place] = axis.inside(point[place] + way * times * max(1, round(scale * axis.width)))
        return tuple(moved)

    def _slid(self, points: Sequence[Point], slide: Slide, scale: float) -> list[Point]:
        """From each point, every store goes along its move as far as lowers its own cost."""
        self._try(points)
        points, strides = list(points), [dict.fromkeys(slide, 1) for _ in points]
        active = [place for place, point in enumerate(points) if slide and self._known[point] < math.inf]

        def shifted(place: int, ways: Mapping[int, int]) -> Point:
            move = {axis: ways[store] * strides[place][store] for store in slide for axis in slide[store]}
            return self._moved(points[place], move, scale / 4)

        for _ in range(_ROUNDS):
            near = {
                place: {way: shifted(place, dict.fromkeys(slide, way)) for way in (0, 1, -1)}
                for place in active
            }
            self._try(point for own in near.values() for point in own.values())
            active = []
            for place, own in near.items():
                costs = {way: self._store_costs(at) for way, at in own.items() if self._known[at] < math.inf}
                ways = {store: _best_way(costs, store) for store in slide}
                points[place], before = shifted(place, ways), strides[place]
                strides[place] = {
                    store: 2 * before[store] if way else max(1, before[store] // 4)
                    for store, way in ways.items()
                }
                if any(ways.values()) or strides[place] != before:
                    active.append(place)
        self._try(points)
        return points


def _best_way(costs: Mapping[int, Mapping[int, float]], store: int) -> int:
    """A tie goes to the first, which is to stay."""
    return min(costs, key=lambda way: costs[way][store], default=0)
