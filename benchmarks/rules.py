"""Rules beside SimPy, the vector environment beside gym-invmgmt, and tuning."""

import time
from functools import partial

import numpy as np
from common import HERE, base_stock_chain, fastest, in_fresh_process, lost_sales, peer

import echelonlab as el
from echelonlab.gym import ChainVectorEnv

ZIPKIN = {
    "Poisson": [
        [4.16, 4.64, 4.98, 5.20],
        [5.55, 6.32, 6.86, 7.27],
        [6.73, 7.84, 8.60, 9.23],
        [7.86, 9.19, 10.22, 11.06],
    ],
    "geometric": [
        [10.04, 10.70, 11.13, 11.44],
        [14.73, 15.99, 16.87, 17.54],
        [19.40, 21.31, 22.73, 23.85],
        [24.00, 26.55, 28.51, 30.12],
    ],
}
"""The best base-stock costs of Zipkin (2008), by lost-sale cost 4, 9, 19, 39 and lead time 1 to 4."""
ZIPKIN_CASES = [
    (name, penalty, lead_time, published)
    for name, rows in ZIPKIN.items()
    for penalty, row in zip((4, 9, 19, 39), rows, strict=True)
    for lead_time, published in enumerate(row, 1)
]


def rate(scenario: el.Scenario, periods: int, engine: str = "compiled", repeats: int = 3) -> float:
    return periods / fastest(
        partial(el.simulate, scenario, periods=periods, engine=engine, seed=1, workers=1),
        repeats,
        time.process_time,
    )


def beside_simpy() -> None:
    levels = base_stock_chain(3).policy.base_stock
    own = el.CustomPolicy(rules=lambda seen: max(0, levels[seen.stage - 1] - seen.position))
    chains = {"a user's rule, three stages": base_stock_chain(3).with_policy(own)}
    chains |= {
        name: el.load(HERE.parent / "examples" / name) for name in ("bullwhip.toml", "rough-supply.toml")
    }
    for name, scenario in chains.items():
        fast, slow = rate(scenario, 10**8), rate(scenario, 50_000, "simpy")
        print(f"{name}: {fast:,.0f} periods/s compiled, {slow:,.0f} in SimPy, {fast / slow:,.0f} times")
    for periods in 10**7, 10**9:
        program = (
            f"import sys; sys.path.insert(0, {str(HERE)!r}); from common import *;"
            "policy = el.CustomPolicy(rules=capped, parameters={'level': 29, 'cap': 8});"
            f"el.simulate(lost_sales(el.Poisson(5), 9, 4).with_policy(policy), periods={periods}, workers=1)"
        )
        print(
            f"capped rule, {periods:.0e} periods: {{:.1f}} s, peak {{:.0f}} MB".format(
                *in_fresh_process("-c", program)
            )
        )


def stepped(envs: ChainVectorEnv, calls: int) -> None:
    actions = np.full(envs.num_envs, 5)
    for _ in range(calls):
        envs.step(actions)


def beside_gym_invmgmt() -> None:
    theirs = peer("gym", 20_000, name="gym", script="peer_rules.py")["rate"]
    for copies in 16, 256, 4096:
        envs, calls = ChainVectorEnv(base_stock_chain(3), num_envs=copies, periods=100), 10 * 301
        envs.reset(seed=1)
        ours = copies * calls / fastest(partial(stepped, envs, calls), clock=time.process_time)
        print(
            f"{copies} copies: {ours:,.0f} steps/s against {theirs:,.0f}, {ours / theirs:,.0f} times; "
            f"in periods, at three steps each, {ours / 3 / theirs:,.0f} times"
        )


def tuned(name: str, penalty: float, lead_time: int) -> el.Tuning:
    demand = el.Poisson(5) if name == "Poisson" else el.NegativeBinomial(5, 30)
    return el.optimize(
        lost_sales(demand, penalty, lead_time).with_policy(el.STPolicy(base_stock=[0])), seed=1
    )


def tuning() -> None:
    times, misses = [], []
    for name, penalty, lead_time, published in ZIPKIN_CASES:
        start, best = time.process_time(), tuned(name, penalty, lead_time)
        times.append(time.process_time() - start)
        misses.append(abs(best.cost / published - 1))
        print(
            f"{name}, p = {penalty}, L = {lead_time}: level {best.policy.base_stock[0]}, "
            f"{best.cost:.3f} ± {best.measures.cost.half_width:.3f} against {published:.2f}"
        )
    print(
        f"median {np.median(times):.1f} s, longest {max(times):.1f} s; furthest from Zipkin {max(misses):.2%}"
    )


if __name__ == "__main__":
    beside_simpy()
    beside_gym_invmgmt()
    tuning()
