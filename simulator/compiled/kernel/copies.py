"""Steps many copies of a chain at once, for Markov chains and for learning agents."""

from serialchain.demand import Floats, Ints
from simulator.compiled.kernel.base import Plan, Record, begin_block, compiled_apart
from simulator.compiled.kernel.periods import decide, move, place_order, play_periods, restart_watch
from simulator.compiled.kernel.totals import tally


@compiled_apart
def step_each(
    states: Ints,
    store: Ints,
    kept: Ints,
    stages: Record,
    lanes: Ints,
    plan: Plan,
    work: Ints,
    luck: Ints,
    demand: Ints,
    totals: Floats,
) -> int:
    """Play one period from each row of `states`: its period, then the `kept` words of `store`.

    `stages` and `lanes` are views of `store`. Returns the first row on which a rule failed, or −1.
    """
    for i in range(len(states)):
        for place in range(len(kept)):
            store[kept[place]] = states[i, place + 1]
        if play_periods(stages, lanes, plan, work, luck, demand[i : i + 1], states[i, 0], totals[i])[0] >= 0:
            return i
        for place in range(len(kept)):
            states[i, place + 1] = store[kept[place]]
    return -1


@compiled_apart
def decide_each(
    chains: Record, lanes: Ints, plan: Plan, j: int, period: int, echelon_positions: Ints, orders: Ints
) -> None:
    """For many copies of a chain that stand at stage j's order: what its own rule would order."""
    for i in range(len(chains)):
        orders[i] = decide(chains[i], j, lanes[i], plan, 0, period, echelon_positions[i])


@compiled_apart
def place_each(
    chains: Record, lanes: Ints, work: Ints, j: int, period: int, is_order_day: bool, orders: Ints
) -> None:
    for i in range(len(chains)):
        if is_order_day:
            restart_watch(chains[i, j], period)
        place_order(chains[i, j], chains[i, j + 1], orders[i], lanes[i], work[i, j], 0, False)


@compiled_apart
def move_each(
    chains: Record, lanes: Ints, plan: Plan, work: Ints, luck: Ints, demand: Ints, period: int, totals: Floats
) -> None:
    """End the period in each copy, once all stages have ordered."""
    for i in range(len(chains)):
        stages = chains[i]
        begin_block(stages, period)
        move(stages, len(stages) - 1, lanes[i], plan, work[i], luck[i], demand[i], 0, period, False)
        tally(stages, lanes[i], plan, work[i], demand[i : i + 1], totals[i])
