"""Steps many copies of a chain at once, for Markov chains and for learning agents."""

from simulator.compiled.kernel.base import Plan, Record, begin_block, compiled_apart, local_position
from simulator.compiled.kernel.periods import decide, move, place_order, play_periods, restart_watch
from simulator.compiled.kernel.totals import tally
from supplymodel.arrays import Floats, Ints

IDLE, UNASKED = -2, -1
"""In place of an order: the copy stays where it is, or its stage has yet to look at its position."""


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


@compiled_apart
def play_on_each(
    chains: Record,
    lanes: Ints,
    plan: Plan,
    work: Ints,
    waits: Ints,
    places: Ints,
    orders: Ints,
    luck: Ints,
    demand: Ints,
    periods: int,
    totals: Floats,
) -> int:
    """Place each copy's order, and play on to the next order of a stage that `waits`.

    A row of `places` holds a copy's period, stage index and echelon position. What follows the last of
    `periods` goes into a spare last row of `totals`. Returns the first copy in which a rule failed, or −1.
    """
    for i in range(len(chains)):
        stages, order, period, j, position = chains[i], orders[i], places[i, 0], places[i, 1], places[i, 2]
        while order != IDLE:
            stage = stages[j]
            is_order_day = plan.order_days[stage.first_day + period % stage.interval]
            if order == UNASKED:
                position += local_position(stage)
                places[i, 0], places[i, 1], places[i, 2] = period, j, position
                if is_order_day and waits[j]:
                    break
                order = decide(stages, j, lanes[i], plan, 0, period, position) if is_order_day else 0
                if order < 0:
                    return i
            if is_order_day:
                restart_watch(stage, period)
            place_order(stage, stages[j + 1], order, lanes[i], work[i, j], 0, False)
            position, j, order = position + order - stage.in_mail, j + 1, UNASKED
            if j == len(stages) - 1:
                asked, row = demand[period, i : i + 1], i if period < periods else len(chains)
                begin_block(stages, period)
                move(stages, j, lanes[i], plan, work[i], luck[period, i], asked[0], 0, period, False)
                tally(stages, lanes[i], plan, work[i], asked, totals[row])
                period, j, position = period + 1, 0, 0
    return -1
