"""Periods a second on one core beside stockpyl, and how time and memory grow."""

import tempfile
import time
from functools import partial
from pathlib import Path

from common import base_stock_chain, fastest, in_fresh_process, peer

import echelonlab as el


def seconds(stages: int, engine: str, periods: int, workers: int = 1) -> float:
    chain = base_stock_chain(stages)
    run = partial(el.simulate, chain, periods=periods, engine=engine, seed=1, workers=workers)
    return fastest(run, clock=time.process_time if workers == 1 else time.perf_counter)


def main() -> None:
    el.simulate(base_stock_chain(3), periods=1000)  # loads the engine
    theirs = peer("simulate", 5000)
    baseline, exact = 5000 / theirs["seconds"], el.evaluate(base_stock_chain(3)).cost
    print(
        f"stockpyl: {baseline:,.0f} periods/s; cost {theirs['cost']:.2f}, exact in its terms {exact + 3:.2f}"
    )
    for engine, periods, workers in ("simpy", 200_000, 1), ("compiled", 10**8, 1), ("compiled", 4 * 10**8, 2):
        rate = periods / seconds(3, engine, periods, workers)
        print(f"{engine}, {workers} core(s): {rate:,.0f} periods/s, {rate / baseline:,.0f} times stockpyl")
    for engine, periods in ("simpy", 20_000), ("compiled", 2 * 10**7):
        costs = (f"{n}: {1e9 * seconds(n, engine, periods) / periods / n:,.1f}" for n in (3, 6, 12, 24))
        print(f"{engine}, ns for each stage and period, by stages:", ", ".join(costs))
    with tempfile.TemporaryDirectory() as folder:
        el.save(base_stock_chain(3), file := Path(folder, "chain.toml"))
        for periods in 10**7, 10**8, 10**9:
            took, peak = in_fresh_process(
                "-m", "echelonlab", "simulate", file, "--periods", periods, "--workers", 1
            )
            print(f"whole command, {periods:.0e} periods: {took:.1f} s, peak {peak:.0f} MB")


if __name__ == "__main__":
    main()
