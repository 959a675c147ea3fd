"""Stores under a warehouse, beside DynaPlex and stockpyl: on one core, taking turns, in CPU time.

Exits with status 1 if echelonlab is slower than DynaPlex, or if a peer finds another cost.
"""

import argparse
import math
import os
import sys
import time

import numpy as np
from common import peer

import echelonlab as el

ROUNDS = 5
ALLOCATIONS = ("first-come", "priority", "proportional", "most-owed")


def stores(count: int = 10, allocation: str = "most-owed") -> el.Scenario:
    """Stock in transit is free: its mean is the same under every rule, and stockpyl has more of it."""
    store = {
        "suppliers": ["Warehouse"],
        "local_holding_cost": 1,
        "in_transit_holding_cost": 0,
        "lead_time": 1,
    }
    return el.Scenario(
        backorder_cost=9,
        demand=el.Poisson(3),
        stages=[
            *(el.Stage(name=f"Store {number + 1}", **store) for number in range(count)),
            el.Stage(name="Warehouse", local_holding_cost=0.5, lead_time=2),
        ],
        policy=el.STPolicy(
            information="echelon", base_stock=[10] * count + [16 * count], allocation=allocation
        ),
    )


def timed(scenario: el.Scenario, periods: int, **options: object) -> tuple[float, el.Estimate]:
    """Periods a second, with sampling and statistics, and the cost."""
    start = time.process_time()
    result = el.simulate(scenario, periods=periods, seed=1, workers=1, **{"engine": "compiled"} | options)
    return periods / (time.process_time() - start), result.measures.cost


def agrees(ours: el.Estimate, theirs: dict[str, float]) -> bool:
    """Within four standard errors of the difference."""
    cost, error = theirs["cost"], theirs["error"]
    print(f"  cost {ours.value:.3f} ± {ours.half_width:.3f} against {cost:.3f} ± {2 * error:.3f}")
    return abs(ours.value - cost) <= 4 * math.hypot(ours.standard_error, error)


def beside_dynaplex() -> bool:
    scenario, periods, rounds = stores(), 10**7, []
    timed(scenario, periods)  # compiles
    for _ in range(ROUNDS):
        theirs = peer(periods, name="dynaplex", script="dynaplex_network.py")
        rate, cost = timed(scenario, periods)
        rounds.append((rate, theirs["rate"], rate / theirs["rate"]))
    (ours, other, ratio), ratios = np.median(rounds, axis=0), [each[2] for each in rounds]
    print(
        f"most-owed: {ours:,.0f} periods/s against DynaPlex's {other:,.0f}: "
        f"{ratio:.2f} times ({min(ratios):.2f} to {max(ratios):.2f})"
    )
    return agrees(cost, theirs) and bool(ratio >= 1)


def beside_stockpyl() -> bool:
    scenario = stores(allocation="priority")
    timed(scenario, 10**6)
    theirs, (rate, cost) = peer("stores", 4_000), timed(scenario, 10**7)
    in_simpy, _ = timed(scenario, 20_000, engine="simpy")
    print(
        f"priority: {rate:,.0f} periods/s, {in_simpy:,.0f} in SimPy, against stockpyl's {theirs['rate']:,.0f}"
    )
    return agrees(cost, theirs)


def by_stores() -> bool:
    print("Nanoseconds for each store and period, with 10, 100 and 1,000 stores:")
    for allocation in ALLOCATIONS:
        timed(stores(10, allocation), 10**5)
        rates = {n: timed(stores(n, allocation), 4 * 10**8 // n, replications=8)[0] for n in (10, 100, 1000)}
        print(
            f"  {allocation:13}", *(f"{1e9 / rate / count:5.1f}" for count, rate in rates.items()), flush=True
        )
    return True


if __name__ == "__main__":
    parts = {"dynaplex": beside_dynaplex, "stockpyl": beside_stockpyl, "stores": by_stores}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    reached = [parts[name]() for name in parser.parse_args().only]
    sys.exit(0 if all(reached) else 1)
