"""DynaPlex's side of `best_rule.py`. It runs in an environment of its own and prints one JSON object.

Usage: dynaplex_peer.py PENALTY LEAD_TIME
"""

import json
import sys
import time

from dynaplex import ExactSolver
from dynaplex.modelling import DiscreteDist
from dynaplex.models.lost_sales import LostSalesMDP


def solve(penalty: float, lead_time: int) -> tuple[float, float]:
    start = time.process_time()
    model = LostSalesMDP(p=penalty, h=1.0, leadtime=lead_time, demand_dist=DiscreteDist.geometric(5.0))
    return ExactSolver(model).solve().cost, time.process_time() - start


if __name__ == "__main__":
    # Every solve compiles its model, so the time of a tiny one is taken off.
    start_up = min(solve(1.0, 1)[1] for _ in range(2))
    cost, seconds = solve(float(sys.argv[1]), int(sys.argv[2]))
    print(json.dumps({"cost": cost, "seconds": seconds - start_up}))
