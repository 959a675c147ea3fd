"""The work that `engine.py` times. It uses the public API alone, so that an earlier commit can run it too.

As a program it reads one name a line, and answers with that work's CPU seconds and its result.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from common import HERE, base_stock_chain, capped, lost_sales
from rules import ZIPKIN_CASES, tuned

import echelonlab as el
from echelonlab.gym import ChainVectorEnv


def example(name: str) -> el.Scenario:
    return el.load(HERE.parent / "examples" / f"{name}.toml")


def up_to(seen: el.Observation, level: int) -> int:
    return max(0, level - seen.position)


def simulated(scenario: el.Scenario, periods: float, **options: int) -> Callable[[], float]:
    return lambda: (
        el.simulate(scenario, periods=int(periods), engine="compiled", seed=1, workers=1, **options).cost
    )


def stepped(scenario: el.Scenario, copies: int, calls: int) -> float:
    envs, actions = ChainVectorEnv(scenario, num_envs=copies, periods=100), np.full(copies, 5)
    envs.reset(seed=1)
    return float(sum(envs.step(actions)[1][0] for _ in range(calls)))


THREE = base_stock_chain(3)
OWN = THREE.with_policy(el.CustomPolicy(rules=up_to, parameters={"level": THREE.policy.base_stock}))
CAPPED = lost_sales(el.Poisson(5), 9, 4).with_policy(
    el.CustomPolicy(rules=capped, parameters={"level": 29, "cap": 8})
)
BATCHES = THREE.with_policy(el.RnQPolicy(reorder_point=[10, 0, 0], batch_size=[4, 8, 16]))
TWICE_AS_FAST = {
    "A user's rule, one stage": simulated(CAPPED, 5e7),
    "A user's rule, three stages": simulated(OWN, 2e7),
    "Forecasts": simulated(example("bullwhip"), 2e7),
    "Delays and outages": simulated(example("rough-supply"), 2e7),
}
NO_SLOWER = {
    "Base stock, three stages": simulated(THREE, 2e7),
    "Base stock, 24 stages": simulated(base_stock_chain(24), 4e6),
    "Batches": simulated(BATCHES, 2e7),
    "A calendar": simulated(example("two-stage"), 2e7),
    "A weekly cycle of demand": simulated(example("weekdays"), 2e7),
    "Correlated demand": simulated(replace(THREE, demand=el.AR1(5, 2, 0.5)), 5e6),
    "One replication, one stage": simulated(base_stock_chain(1), 2e7, replications=1),
    "One replication, three stages": simulated(THREE, 2e7, replications=1),
    "One replication, a calendar": simulated(example("two-stage"), 2e7, replications=1),
    "One replication, batches": simulated(BATCHES, 1e7, replications=1),
    "One replication, 5 stages": simulated(base_stock_chain(5), 1e7, replications=1),
    "One replication, 12 stages": simulated(base_stock_chain(12), 5e6, replications=1),
    "One replication, 24 stages": simulated(base_stock_chain(24), 2e6, replications=1),
    "One replication, 100 stages": simulated(base_stock_chain(100), 5e5, replications=1),
    "One replication, a user's rule": simulated(OWN, 5e6, replications=1),
    "Two replications, three stages": simulated(THREE, 2e7, replications=2),
    "Four replications, three stages": simulated(THREE, 2e7, replications=4),
    "Four replications, 24 stages": simulated(base_stock_chain(24), 2e6, replications=4),
    "10,000 periods": simulated(THREE, 1e4),
    "10,000 periods, a user's rule": simulated(OWN, 1e4),
    "Vector environment, 1 copy": partial(stepped, THREE, 1, 3010),
    "Vector environment, 16 copies": partial(stepped, THREE, 16, 3010),
    "Vector environment, 256 copies": partial(stepped, THREE, 256, 1505),
    "Vector environment, 4,096 copies": partial(stepped, THREE, 4096, 301),
}
TUNING = {
    f"Zipkin {number}": lambda case=case: tuned(*case[:3]).cost for number, case in enumerate(ZIPKIN_CASES)
}

if __name__ == "__main__":
    print(json.dumps(el.__file__), flush=True)
    for line in sys.stdin:
        work, start = (TWICE_AS_FAST | NO_SLOWER | TUNING)[line.strip()], time.process_time()
        result = work()
        print(json.dumps([time.process_time() - start, result]), flush=True)
