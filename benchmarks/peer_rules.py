"""The peers' side of `engine.py` and `rules.py`. Each has its own environment and prints one JSON object.

Usage: peer_rules.py dynaplex PERIODS | peer_rules.py gym STEPS
"""

import json
import sys
import time


def dynaplex(periods: int) -> dict[str, float]:
    from dynaplex.modelling import DiscreteDist
    from dynaplex.models.lost_sales import BaseStockPolicy, LostSalesMDP
    from dynaplex.utilities import PolicyComparer

    model = LostSalesMDP(p=9.0, h=1.0, leadtime=4, demand_dist=DiscreteDist.poisson(5.0))
    horizon, warm_up = 100_000, 128
    runs = periods // horizon
    comparer = PolicyComparer(
        model, number_of_trajectories=runs, horizon=horizon, warmup_time=warm_up, workers=1
    )
    policy = BaseStockPolicy(model, 29)  # it caps each order at the model's largest
    comparer.assess(policy)  # compiles
    start = time.process_time()
    cost = comparer.assess(policy).mean
    seconds = time.process_time() - start
    return {"rate": runs * (horizon + warm_up) / seconds, "cost": cost, "cap": model.max_order_size}


def gym(steps: int) -> dict[str, float]:
    import gym_invmgmt  # noqa: F401
    import gymnasium

    env = gymnasium.make("GymInvMgmt/Serial-v0").unwrapped
    env.reset(seed=1)
    action, start = env.action_space.low + 5, time.process_time()
    for _ in range(steps):
        if any(env.step(action)[2:4]):
            env.reset()
    return {"rate": steps / (time.process_time() - start)}


if __name__ == "__main__":
    print(json.dumps({"dynaplex": dynaplex, "gym": gym}[sys.argv[1]](int(sys.argv[2]))))
