"""Time and peak memory of a 10,000-point sweep, beside a plain loop over the same points.

Run `python benchmarks/sweep.py`. Each way runs in a fresh process, from start-up to a written CSV file.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
from common import in_fresh_process

SCENARIO = Path(__file__).parents[1] / "examples" / "two-stage.toml"


def plain_loop(side: int, out: Path) -> None:
    from analytic.costs.evaluation import evaluate
    from echelonlab.files.scenarios import load

    scenario, rows = load(SCENARIO), []
    for store in range(1, side + 1):
        for depot in range(1, side + 1):
            policy = replace(scenario.policy, base_stock=[store, depot])
            rows.append({"store": store, "depot": depot, "cost": evaluate(scenario.with_policy(policy)).cost})
    pd.DataFrame(rows).to_csv(out, index=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=100, help="values of each of the two levels")
    parser.add_argument("--loop-into", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    side = arguments.side
    if arguments.loop_into:
        plain_loop(side, arguments.loop_into)
        return
    sweep = ["-m", "echelonlab", "sweep", str(SCENARIO)]
    sweep += [f"--vary=policy.base_stock[{stage}]=1:{side}" for stage in (1, 2)]
    ways = {
        "plain loop": [__file__, f"--side={side}", "--loop-into"],
        "sweep, 1 worker": [*sweep, "--workers=1", "--out"],
        "sweep, all cores": [*sweep, "--out"],
    }
    print(f"{side**2:,} exact evaluations of {SCENARIO.name}, {psutil.cpu_count()} cores")
    print(f"{'':18}{'seconds':>9}{'peak MB':>9}{'speed':>8}")
    baseline = None
    with tempfile.TemporaryDirectory() as folder:
        for name, command in ways.items():
            out = Path(folder, "table.csv")
            seconds, megabytes = in_fresh_process(*command, out)
            costs = pd.read_csv(out)["cost"]
            baseline = baseline or (seconds, costs)
            if not costs.equals(baseline[1]):
                sys.exit(f"{name} gave other costs than the plain loop")
            print(f"{name:18}{seconds:9.1f}{megabytes:9.0f}{baseline[0] / seconds:7.2f}x")


if __name__ == "__main__":
    main()
