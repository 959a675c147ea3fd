"""Small chains from the corners, where a range of stock that looks wide enough is not."""

import math
import random

from hypothesis import strategies as st

import echelonlab as el


def corner_chain(seed):
    """Lead times of 0, dearer stock upstream, lumpy demand, capacities near the mean and high penalties.

    Half of the chains invite the suppliers to pass all stock on. None has more than three places.
    """
    draw = random.Random(seed)
    is_lost, passes_on, count = draw.random() < 0.5, draw.random() < 0.5, draw.choice([1, 2, 2, 2, 2, 3])
    while True:
        lead_times = [draw.choice([0, 0, 0, 1, 1, 2]) for _ in range(count)]
        if (places := sum(max(1, each) for each in lead_times) + (is_lost and lead_times[0] > 0)) <= 3:
            break
    demand = _demand(draw, largest=3 if places == 3 else 10)
    rates = [draw.choice([0.5, 1, 1])]
    for _ in range(count - 1):
        rates.append(rates[-1] * draw.choice([0.8, 0.95, 1, 2] if passes_on else [0.2, 0.5, 0.8, 1.5]))
    # With backorders the queue behind a capacity must be short enough for the oracle to follow.
    spare = 0 if is_lost else 0.15 if places < 3 else 0.5
    near = max(1, math.floor(demand.mean * (1 + spare)) + (not is_lost))
    capacities = [None, None, None, near, near + 1, 500, max(1, near - is_lost)]
    stages = [
        el.Stage(
            local_holding_cost=rate,
            lead_time=lead_time,
            shipment_cost=draw.choice([0, 0, 0, 0.01, 2, 12]),
            capacity=draw.choice([near, near, 500] if passes_on and index == 0 else capacities),
            in_transit_holding_cost=draw.choice([None, None, 0, 1.5]),
        )
        for index, (rate, lead_time) in enumerate(zip(rates, lead_times, strict=True))
    ]
    penalty = draw.choice([0.5, 4, 9, 30, 100, 100, 500])
    costs = {"backorder_cost": 0, "lost_sale_cost": penalty} if is_lost else {"backorder_cost": penalty}
    return el.Scenario(demand=demand, stages=stages, **costs)


def _demand(draw, largest):
    kind = draw.choice(["lumpy", "lumpy", "table", "table", "bell", "bell", "bell", "constant"])
    if kind == "bell":
        values = list(range(largest + 1))
        weights = [math.comb(largest, value) for value in values]
    elif kind == "lumpy":
        values, weights = [draw.choice([0, 0, 1]), largest], [draw.choice([1, 4, 9]), 1]
    else:
        values = sorted(draw.sample(range(largest + 1), 3)) if kind == "table" else [draw.randint(1, largest)]
        weights = [draw.randint(1, 5) for _ in values]
    return el.Table(values, [weight / sum(weights) for weight in weights])


corner_chains = st.integers(0, 10**6).map(corner_chain)
