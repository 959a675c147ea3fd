"""The best of all rules: its time and memory, and beside DynaPlex's ExactSolver.

Usage: best_rule.py [PENALTY ...]. The peer solves Zipkin's geometric case with L = 4 at each lost-sale cost:
by default 4 and 9, because 19 and 39 take it many minutes. The times are those of the search and its proof,
without the simulated rival that `optimize` then tries.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

from common import HERE, in_fresh_process

import echelonlab as el
from analytic.planner import best_rule
from validation.instances import example

PEER_PYTHON = Path(os.environ.get("DYNAPLEX_PYTHON", HERE.parent / ".venv-dynaplex" / "bin" / "python"))
GEOMETRIC = el.NegativeBinomial(5, 30)


def zipkin(demand: object, penalty: float, lead_time: int) -> el.Scenario:
    stage = el.Stage(echelon_holding_cost=1, lead_time=lead_time)
    return el.Scenario(backorder_cost=0, lost_sale_cost=penalty, demand=demand, stages=[stage])


WORK = {
    "Zipkin's 32 optima": [
        zipkin(*case) for case in product([el.Poisson(5), GEOMETRIC], [4, 9, 19, 39], [1, 2, 3, 4])
    ],
    "The example of Section 4.1": [example(1)],
}


def from_a_cold_start() -> None:
    for name in WORK:
        with tempfile.TemporaryDirectory() as cache:
            os.environ["NUMBA_CACHE_DIR"] = cache
            (first, _), (seconds, megabytes) = (in_fresh_process(__file__, name) for _ in range(2))
        print(
            f"{name}: {seconds:.1f} s and {megabytes:.0f} MB; {first:.1f} s on the first run, which compiles"
        )
    del os.environ["NUMBA_CACHE_DIR"]


def beside_dynaplex(penalties: list[str]) -> None:
    """Both are single-threaded, so CPU time compares them."""
    if not PEER_PYTHON.exists():
        sys.exit("DynaPlex's environment is missing; run `make .venv-dynaplex`, or set DYNAPLEX_PYTHON")
    best_rule(zipkin(GEOMETRIC, 1, 2))
    for penalty in penalties:
        start = time.process_time()
        ours = best_rule(zipkin(GEOMETRIC, float(penalty), 4))
        seconds = time.process_time() - start
        theirs = json.loads(subprocess.check_output([PEER_PYTHON, HERE / "dynaplex_peer.py", penalty, "4"]))
        print(
            f"Geometric, p = {penalty}, L = 4: {seconds:.2f} s against {theirs['seconds']:.1f} s, "
            f"{theirs['seconds'] / seconds:.0f} times; cost {ours.cost:.5f} against {theirs['cost']:.5f}",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[-1] in WORK:
        sys.exit(not all(best_rule(scenario).proven_optimal for scenario in WORK[sys.argv[-1]]))
    from_a_cold_start()
    beside_dynaplex(sys.argv[1:] or ["4", "9"])
