"""The calendars that a network's stages can reach by shifting their order days.

Two calendars are the same if they differ only in where period 0 falls, as far as demand is alike, or in which
of some equal stores has which days.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations, combinations_with_replacement, permutations, product

from analytic.optimizers.networks.problem import Problem
from supplymodel.calendar import Calendar

Days = tuple[tuple[int, ...], ...]
COMMON_DAY, TURNS = "common day", "turns"


def shifted(days: tuple[int, ...], periods: int, interval: int) -> tuple[int, ...]:
    return tuple(sorted((day + periods) % interval for day in days))


class Calendars:
    """A stage's `_options` begin with its synchronized days. Stores with the same ones form a *group*."""

    def __init__(self, problem: Problem, calendar: Calendar) -> None:
        self._intervals, self._suppliers = calendar.interval, problem.suppliers
        self._shifts = range(0, math.lcm(calendar.cycle, problem.phases), problem.phases)
        usual = problem.scenario.synchronized_days(calendar.interval)
        self._options: list[list[tuple[int, ...]]] = []
        equals, groups = defaultdict(list), defaultdict(list)
        for j, (days, interval) in enumerate(zip(calendar.order_days, calendar.interval, strict=True)):
            first = min(shifted(days, -day, interval) for day in days)
            options = (shifted(first, usual[j][0] + periods, interval) for periods in range(interval))
            self._options.append(list(dict.fromkeys(options)))
            equals[problem.kinds[j], interval, first].append(j)
            if j in problem.stores and len(self._options[j]) > 1:
                groups[interval, first].append(j)
        self._equals = sorted(
            equals.values(), key=lambda each: each[0] * (1 if each[0] in problem.stores else -1)
        )
        means = problem.scenario.mean_demands
        self._groups = [sorted(group, key=lambda j: -means[j]) for group in groups.values()]
        self.has_turns = sum(map(len, self._groups)) > 1
        self.synchronized = tuple(options[0] for options in self._options)

    @property
    def count(self) -> int:
        """By Burnside's lemma: the mean number of multisets that a shift leaves as they are."""

        def kept(stages: Sequence[int], shift: int) -> int:
            choices = len(self._options[stages[0]])
            orbits = math.gcd(choices, shift)
            each, rest = divmod(len(stages), choices // orbits)
            return 0 if rest else math.comb(orbits + each - 1, each)

        shifts = Counter(math.gcd(shift, self._shifts.stop) for shift in self._shifts)
        total = sum(
            n * math.prod(kept(stages, shift) for stages in self._equals) for shift, n in shifts.items()
        )
        return total // len(self._shifts)

    def standard(self, days: Days) -> Days:
        """The same calendar with the earliest days, at the top first and then in the order of the list."""
        shifts, found = list(self._shifts), dict[int, tuple[int, ...]]()
        for stages in self._equals:
            moved = [sorted(shifted(days[j], shift, self._intervals[j]) for j in stages) for shift in shifts]
            least = min(moved)
            shifts = [shift for shift, each in zip(shifts, moved, strict=True) if each == least]
            found.update(zip(stages, least, strict=True))
        return _with(days, found)

    def every(self) -> Iterator[Days]:
        """All of them, some more than once."""
        stages = [j for equals in self._equals for j in equals]
        choices = (combinations_with_replacement(self._options[each[0]], len(each)) for each in self._equals)
        for chosen in product(*choices):
            yield _with(self.synchronized, dict(zip(stages, sum(chosen, ()), strict=True)))

    def usual(self) -> Iterator[Days]:
        """With synchronized days upstream: the stores on each common day, and in turns from each day on."""
        days = self.synchronized
        for start in range(math.lcm(*(len(self._options[group[0]]) for group in self._groups))):
            common, turns, place = dict[int, tuple[int, ...]](), {}, start
            for group in self._groups:
                options, lead = self._options[group[0]], self._options[self._groups[0][0]][0][0] + start
                first = min(options)
                common |= dict.fromkeys(group, shifted(first, lead, self._intervals[group[0]]))
                for row, begin in enumerate(range(0, len(group), len(options))):
                    # Largest first, and back and forth, so that the days get much the same demand.
                    stores = group[begin : begin + len(options)][:: -1 if row % 2 else 1]
                    for turn, j in enumerate(stores):
                        turns[j] = options[(place + turn * len(options) // len(stores)) % len(options)]
                place += len(group)
            yield from (_with(days, common), _with(days, turns))

    def common(self) -> Iterator[Days]:
        """All calendars in which each group keeps together, with any days upstream."""
        blocks = [*([j] for j in self._suppliers), *self._groups]
        for chosen in product(*(self._options[block[0]] for block in blocks)):
            moves = zip(blocks, chosen, strict=True)
            yield _with(self.synchronized, {j: days for block, days in moves for j in block})

    def near(self, current: Callable[[], Days]) -> Iterator[Days]:
        """One sweep from the `current` days. It moves suppliers, then stores: in blocks, alone, in swaps."""
        for j in self._suppliers:
            yield from (_with(current(), {j: option}) for option in self._options[j])
        for stride, group in product((1, 2), self._groups):
            for old, new in permutations(self._options[group[0]], 2):
                stores = [j for j in group if current()[j] == old]
                yield _with(current(), dict.fromkeys(stores[stride // 2 :: stride], new))
        for group in self._groups:
            yield from (_with(current(), {j: option}) for j in group for option in self._options[j])
        for j, k in (pair for group in self._groups for pair in combinations(group, 2)):
            yield _with(days := current(), {j: days[k], k: days[j]})

    def pattern(self, days: Days) -> str | None:
        """On a common day, each group keeps together and all meet. In turns, each is spread evenly."""
        if not self.has_turns:
            return None
        tallies = [(group[0], Counter(days[j] for j in group)) for group in self._groups]
        if all(len(tally) == 1 for _, tally in tallies) and any(
            all(period % self._intervals[j] in days[j] for j, _ in tallies)
            for period in range(self._shifts.stop)
        ):
            return COMMON_DAY
        loads = ([tally[option] for option in self._options[j]] for j, tally in tallies)
        return TURNS if all(max(each) - min(each) <= 1 for each in loads) else None


def _with(days: Days, changes: Mapping[int, tuple[int, ...]]) -> Days:
    return tuple(changes.get(j, own) for j, own in enumerate(days))
