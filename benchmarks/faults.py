"""Plants each fault of faults.toml in a temporary copy of the source, and counts what `validate` catches.

Each fault gets one run of `validate`, with its default settings, on one scenario. Whether the fault changes
behaviour is decided without `validate`: by comparing the copy's numbers with those of the sound source.
Exits with status 1 if under 95% of those that do are caught, or if sound code gets `disagree`.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import echelonlab as el
from analytic import cost_by_recursion
from simulator import compiled_chain, simpy_chain
from supplymodel.demand.distributions import Demand

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("analytic", "echelonlab", "supplymodel", "simulator", "validation")
MARK = 0.95
SEEDS_FOR_THE_FIRST = 10


@dataclass(frozen=True)
class Fault:
    part: str
    what: str
    scenario: str
    file: str
    old: str
    new: str

    def planted(self) -> str:
        """The text of its file, with the fault in it."""
        path = ROOT / self.file
        text = path.read_text(encoding="utf-8") if path.exists() else ""
        if (count := text.count(self.old)) != 1:
            sys.exit(
                f'The fault "{self.what}" no longer fits the source: {self.file} holds {self.old!r} '
                f"{count} times, and must hold it once. Update its entry in benchmarks/faults.toml."
            )
        return text.replace(self.old, self.new)


def faults() -> list[Fault]:
    parts = tomllib.loads((ROOT / "benchmarks" / "faults.toml").read_text(encoding="utf-8"))
    return [Fault(part, **entry) for part, entries in parts.items() for entry in entries]


def scenario_named(name: str) -> el.Scenario:
    """One of the examples, or a chain or network with keys that they lack."""

    def chain(policy: Any, *stages: dict[str, Any], demand: Any = None) -> el.Scenario:
        usual = {"echelon_holding_cost": 0.5, "order_cost": 5, "lead_time": 2}
        built = [el.Stage(**usual | own) for own in stages]
        return el.Scenario(backorder_cost=9, demand=demand or el.Poisson(4), stages=built, policy=policy)

    mailed = {"order_delay": 1, "shipment_cost": 3}
    stormy = {"delay": el.Delay([0, 2, 9], [0.9, 0.09999, 0.00001]), "disruption": el.Disruption(0.01, 0.3)}
    weights = {"smoothing": [0.3] * 2, "stock_adjustment": [0.3] * 2, "supply_line_weight": [0.8] * 2}
    forecasts = {"smoothing": [0.2] * 5, "cover": [3, 5, 7, 9, 11], "safety_stock": [5] * 5}
    calendar = el.STPolicy(base_stock=[24, 22], interval=[3, 4], order_days=[[1], [0]])
    chains = {
        "batches": chain(el.RnQPolicy(reorder_point=[12, 3], batch_size=[6, 18]), {}, {}),
        "mail": chain(
            el.STPolicy(information="echelon", base_stock=[20, 27]), mailed, mailed | {"backlog_cost": 1}
        ),
        "storms": chain(el.STPolicy(base_stock=[18, 16]), {"capacity": 9}, stormy),
        "capped": chain(el.STPolicy(base_stock=[18, 10], max_order=[8, 8]), {}, {}),
        "anchoring": chain(el.AnchoringPolicy(**weights, desired_stock=[14, 12]), {}, {}),
        "calendar": chain(calendar, {}, {}),
        "long": chain(el.STPolicy(base_stock=[18, 9, 16, 9, 20], interval=[1, 1, 3, 1, 5]), *[{}] * 5),
        "long-forecast": chain(el.ForecastPolicy(information="echelon", **forecasts), *[{}] * 5),
        "slow": chain(el.STPolicy(base_stock=[2, 1], interval=[2, 2]), {}, {}, demand=el.Poisson(0.3)),
        "weekly": chain(
            el.STPolicy(base_stock=[17, 9]), {}, {}, demand=el.Cycle([el.Poisson(m) for m in (2, 3, 8, 5, 1)])
        ),
    }
    own = chains | networks()
    return own[name] if name in own else el.load(ROOT / "examples" / f"{name}.toml")


def networks() -> dict[str, el.Scenario]:
    def stage(name: str, *suppliers: str, mean: float = 0, **keys: Any) -> el.Stage:
        usual = {"echelon_holding_cost": 0.5, "lead_time": 1, "demand": el.Poisson(mean) if mean else None}
        return el.Stage(name=name, suppliers=suppliers, **usual | keys)

    def network(*stages: el.Stage, **keys: Any) -> el.Scenario:
        return el.Scenario(backorder_cost=9, stages=stages, policy=el.STPolicy(**keys))

    shops = stage("A", "Depot", mean=1), stage("B", "Depot", mean=4), stage("C", "Depot", mean=4)
    depot, plant = stage("Depot", lead_time=2), stage("Plant", lead_time=2)
    days = {"interval": [2, 2, 2, 3], "order_days": [[0], [0], [1], [0]]}
    narrow = *shops[:2], replace(shops[2], capacity=6), depot
    parts = stage("Bicycle", "Wheels", "Frame", mean=3), stage("Wheels"), stage("Frame", lead_time=3)
    products = stage("A", "Depot", "Plant", mean=2), stage("B", "Depot", mean=3), depot, plant
    tree = *shops, stage("D", "Plant", mean=3), stage("Depot", "Plant"), plant
    many = [stage(f"Store {number}", "Depot", mean=2) for number in range(1, 21)]
    return {
        "many": network(*many, depot, base_stock=[7] * 20 + [75]),
        "warehouse": network(*shops, depot, base_stock=[6, 18, 17, 70], information="echelon", **days),
        "tree": network(*tree, base_stock=[4, 13, 12, 10, 9, 22]),
        "parts": network(*parts, base_stock=[10, 3, 9]),
        "products": network(*products, base_stock=[8, 10, 9, 4]),
        **{
            way: network(*narrow, base_stock=[4, 12, 13, 18], allocation=way)
            for way in ("priority", "proportional", "most-owed")
        },
    }


def extreme_demand(demand: Demand, generator: np.random.Generator) -> np.ndarray:
    """Every possible size: for 15 periods, alone in a calm, at random, and at random between zeros."""
    sizes = np.flatnonzero(demand.pmf)
    alone, at_random = np.outer(sizes, np.arange(31) == 30).ravel(), generator.choice(sizes, 6000)
    at_random[3000:] *= generator.random(3000) < 0.25
    return np.concatenate([sizes.repeat(15), alone, at_random, generator.poisson(3, 3000)])


def behaviour(scenario: el.Scenario) -> list[float]:
    """The formulas' values, a long simulation, SimPy's draws, and each engine's totals on unusual demand."""
    numbers = []
    with suppress(el.NoExactCostError):
        numbers += [value for _, _, value in el.evaluate(scenario).measures.items()]
        numbers.append(cost_by_recursion(scenario) or 0)
    run = el.simulate(scenario, periods=2_000_000 // len(scenario.stores), seed=7, workers=1)
    numbers += [each.value for _, _, each in run.measures.items()]
    numbers += np.ravel(el.trace(scenario, periods=100, seed=7).demand).tolist()
    generator = np.random.default_rng(7)
    by_store = [extreme_demand(store.demand, generator) for store in scenario.stores]
    demand = np.column_stack([np.resize(own, len(by_store[0])) for own in by_store]).squeeze()
    harsh = [
        replace(
            stage,
            delay=stage.delay and replace(stage.delay, probabilities=[0.6, 0.2, 0.2]),
            disruption=stage.disruption and el.Disruption(0.02, 0.02),
        )
        for stage in scenario.stages
    ]
    scenario = replace(scenario, stages=harsh)
    in_company = compiled_chain(scenario, 7, in_company=True)
    for engine in simpy_chain(scenario, 7), compiled_chain(scenario, 7), in_company:
        numbers += [total for part in np.array_split(demand, 7) for total in engine.advance(part).tolist()]
    return numbers


def examine(name: str, seeds: int) -> dict[str, Any]:
    """What the source that this process imported does with the scenario."""
    scenario, runs = scenario_named(name), []
    numbers = behaviour(scenario)
    for seed in range(1, seeds + 1):
        start, result = time.process_time(), el.validate(scenario, seed=seed, workers=1)
        failed = [each.name for each in result.identities if each.verdict == "disagree"]
        failed += [each.measure for each in result.checks if each.verdict == "disagree"]
        runs.append({"verdict": result.verdict, "by": failed, "seconds": time.process_time() - start})
    return {"source": el.__file__, "numbers": numbers, "runs": runs}


def examined_in(copy: Path, name: str, seeds: int = 1) -> dict[str, Any]:
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    command = [sys.executable, __file__, "--examine", name, str(seeds)]
    found: dict[str, Any] = json.loads(
        subprocess.check_output(command, env=environment | {"PYTHONPATH": str(copy)})
    )
    if not Path(found["source"]).is_relative_to(copy):
        sys.exit(f"the child process imported {found['source']}, not the copy in {copy}")
    return found


def measure(chosen: list[Fault], folder: Path) -> bool:
    sound, copy = folder / "sound", folder / "faulty"
    texts = [fault.planted() for fault in chosen]
    for package in PACKAGES:
        shutil.copytree(ROOT / package, sound / package)
    usual = {name: examined_in(sound, name) for name in dict.fromkeys(each.scenario for each in chosen)}
    slowest = max(each["runs"][0]["seconds"] for each in usual.values())
    alarms = [name for name, each in usual.items() if each["runs"][0]["verdict"] == "disagree"]
    print(f"Sound source: {len(usual)} scenarios, each in at most {slowest:.1f} s of CPU")
    changing, caught = Counter[str](), Counter[str]()
    for fault, text in zip(chosen, texts, strict=True):
        shutil.copytree(sound, copy)
        (copy / fault.file).write_text(text, encoding="utf-8")
        found = examined_in(copy, fault.scenario, SEEDS_FOR_THE_FIRST if fault == faults()[0] else 1)
        shutil.rmtree(copy)
        changes = not np.allclose(found["numbers"], usual[fault.scenario]["numbers"], rtol=1e-12, atol=0)
        hits = [run["by"][0] for run in found["runs"] if run["verdict"] == "disagree"]
        changing[fault.part] += changes
        caught[fault.part] += changes and len(hits) == len(found["runs"])
        alarms += [fault.what] if hits and not changes else []
        outcome = f"caught by {hits[0]}" if hits else "SURVIVED" if changes else "changes nothing"
        seeds = f", on {len(hits)} of {len(found['runs'])} seeds" if len(found["runs"]) > 1 else ""
        print(f"{fault.part:16} {fault.what}: {outcome}{seeds}", flush=True)
    print(", ".join(f"{part} {caught[part]} of {count}" for part, count in changing.items()))
    print(f"Caught {caught.total()} of the {changing.total()} that change behaviour; {len(chosen)} planted")
    print(f"Disagreements with no change in behaviour: {', '.join(alarms) or 'none'}")
    return not alarms and caught.total() >= MARK * changing.total()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "words", nargs="*", help="plant only faults whose part or description has one of these"
    )
    parser.add_argument("--examine", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.examine:
        print(json.dumps(examine(options.examine[0], int(options.examine[1]))))
        return
    words = options.words or [""]
    chosen = [fault for fault in faults() if any(word in f"{fault.part} {fault.what}" for word in words)]
    if not chosen:
        sys.exit(f"no fault in benchmarks/faults.toml mentions {' or '.join(words)}")
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(0 if measure(chosen, Path(folder).resolve()) else 1)


if __name__ == "__main__":
    main()
