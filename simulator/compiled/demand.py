"""Draws the demand of all lanes at once: the very values that `DemandSource` gives each of them."""

from collections.abc import Callable, Sequence
from itertools import cycle, islice

import numpy as np

from simulator.compiled.kernel import draws
from simulator.compiled.kernel.tables import GENERATOR, LANES
from simulator.compiled.lanes import aligned
from simulator.sampling import DemandSource, Purpose, Streams
from supplymodel.arrays import Ints
from supplymodel.demand.distributions import Demand


class CompiledDemand:
    def __init__(self, demand: Demand) -> None:
        self._source = DemandSource(demand)
        self._is_looked_up = not (demand.autocorrelation or demand.opening)
        phases = self._source.phases
        parts = [draws.table_of(each.edges, each.values, share=len(phases)) for each in phases]
        # First the place of each phase's table, and so, first of all, the number of phases.
        self._tables = np.concatenate([np.cumsum([len(parts), *map(len, parts)])[:-1], *parts])

    def stream(self, streams: Sequence[Streams], width: int) -> Callable[[int], Ints]:
        """A function that gives so many next periods, by period and lane, in place of those it gave last."""
        bits = {each: each.bits(Purpose.DEMAND) for each in dict.fromkeys(streams)}
        if not self._is_looked_up:
            in_numpy = {each: self._source.stream(own) for each, own in bits.items()}

            def draw_in_numpy(count: int) -> Ints:
                drawn = {each: own(count) for each, own in in_numpy.items()}
                return np.column_stack([drawn[each] for each in islice(cycle(streams), width)])

            return draw_in_numpy
        words = {each: draws.generator_words(own) for each, own in bits.items()}
        generators = aligned(len(GENERATOR) * width).reshape(-1, width)
        generators.T[:] = [words[each] for each in islice(cycle(streams), width)]
        return _Draws(self._tables, generators)

    def sampled(self, periods: int, seed: int, *, in_company: bool) -> Ints:
        """What `sampled_demand` gives, drawn in a lane alone or in the last of several."""
        others = [Streams(seed, (1, lane)) for lane in range(LANES - 1) if in_company]
        draw = self.stream([*others, Streams(seed)], len(others) + 1)
        return np.concatenate([draw(count)[:, -1].copy() for count in (periods // 3, periods - periods // 3)])

    def drawn_by(self, bits: np.ndarray, period: int) -> Ints:
        """The demand that each of these random numbers would draw."""
        values = np.zeros((-(-len(bits) // LANES), 1, LANES), np.int64)
        # From a state of 0, a generator gives its increment.
        generators = np.zeros((len(values), len(GENERATOR), LANES), np.int64)
        generators[:, GENERATOR.index("increment_low")] = np.resize(bits.view(np.int64), (len(values), LANES))
        for own, out in zip(generators, values, strict=True):
            out[:] = _Draws(self._tables, own, period)(1)
        return values.ravel()[: len(bits)]


class _Draws:
    def __init__(self, tables: Ints, generators: Ints, period: int = 0) -> None:
        self._arrays, self._period, self._phases = (generators, tables), period, int(tables[0])
        self._kernel = draws.drawing(generators.shape[1])
        self._make_room(1)

    def _make_room(self, periods: int) -> None:
        self._room = aligned(periods * self._arrays[0].shape[1]).reshape(periods, -1)
        self._addresses = [each.ctypes.data for each in (*self._arrays, self._room)]

    def __call__(self, count: int) -> Ints:
        if count > len(self._room):
            self._make_room(count)
        self._kernel.run(*self._addresses, self._period % self._phases, self._phases, count)
        self._period += count
        return self._room[:count]
