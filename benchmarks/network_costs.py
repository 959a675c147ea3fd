"""The time and memory of exact costs for many stores.

Usage: network_costs.py. Each row has the least CPU time of three runs, and the peak of allocated memory.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

import echelonlab as el

WEEK = (0.8, 0.8, 0.9, 1.0, 1.3, 1.7, 0.5)


def weekly(
    count: int, *, unlike: bool = True, days: int = 5, regions: int = 0, information: str = "local"
) -> el.Scenario:
    """Stores with a weekly pattern and means of 1 to 10 a day, which order once a week on one of `days`."""
    rng, stages, levels = np.random.default_rng(1), [], []
    means = rng.uniform(1, 10, count) if unlike else np.full(count, 3.0)
    for j, mean in enumerate(means):
        stages.append(
            el.Stage(
                name=f"Store {j + 1}",
                suppliers=[f"Region {j % regions + 1}" if regions else "Warehouse"],
                local_holding_cost=1,
                lead_time=1 + j % 2 * unlike,
                demand=el.Cycle([el.NegativeBinomial(mean * day, 2 * mean * day) for day in WEEK]),
            )
        )
        levels.append(round(11 * mean))
    for j in range(regions):
        stages.append(
            el.Stage(name=f"Region {j + 1}", suppliers=["Warehouse"], local_holding_cost=0.7, lead_time=1)
        )
        levels.append(round(7 * means[j::regions].sum()))
    stages.append(el.Stage(name="Warehouse", local_holding_cost=0.5, lead_time=3))
    levels.append(round(7 * means.sum()) + sum(levels) * (information == "echelon"))
    policy = el.STPolicy(
        information=information,
        base_stock=levels,
        interval=[7] * len(stages),
        order_days=[[j % days] for j in range(len(stages))],
        shipping="when-available",
    )
    return el.Scenario(backorder_cost=19, stages=stages, policy=policy)


def report(name: str, work: Callable[[], object]) -> None:
    times = []
    for _ in range(3):
        start, outcome = time.process_time(), ""
        try:
            work()
        except el.LimitError:
            outcome = "  refused: past the limit"
        times.append(time.process_time() - start)
    if not outcome:
        tracemalloc.start()
        work()
        outcome = f"{tracemalloc.get_traced_memory()[1] / 1e6:7.0f} MB"
        tracemalloc.stop()
    print(f"{name:<58}{min(times):7.2f} s{outcome}", flush=True)


def prove_levels(scenario: el.Scenario) -> None:
    if not el.optimize(scenario).proven_optimal:
        sys.exit("the levels were not proven")


CASES = {
    "40 unlike stores": partial(weekly, 40),
    "40 unlike stores, echelon information": partial(weekly, 40, information="echelon"),
    "40 unlike stores, all on one day": partial(weekly, 40, days=1),
    "40 unlike stores in 4 regions": partial(weekly, 40, regions=4),
    "200 unlike stores": partial(weekly, 200),
    "1,000 equal stores": partial(weekly, 1000, unlike=False),
    "1,000 equal stores, all on one day": partial(weekly, 1000, unlike=False, days=1),
    "1,000 unlike stores": partial(weekly, 1000),
}


def main() -> None:
    for name, build in CASES.items():
        report(f"evaluate: {name}", partial(el.evaluate, build()))
    for name in list(CASES)[:3]:
        report(f"proven levels: {name}", partial(prove_levels, CASES[name]()))


if __name__ == "__main__":
    main()
