"""stockpyl's side of the benchmarks. It runs in an environment of its own and prints one JSON object.

Usage: peer.py simulate PERIODS | peer.py stores PERIODS | peer.py optimize STAGES | peer.py min-max MEAN
"""

import json
import sys
import time

from stockpyl.demand_source import DemandSource
from stockpyl.sim import simulation
from stockpyl.ss import s_s_discrete_exact
from stockpyl.ssm_serial import optimize_base_stock_levels
from stockpyl.supply_chain_network import network_from_edges, serial_system


def simulate(periods: int) -> dict[str, object]:
    network = serial_system(
        3,
        node_order_in_system=[3, 2, 1],
        node_order_in_lists=[1, 2, 3],
        local_holding_cost=[0.9, 0.6, 0.3],
        stockout_cost=[9, 0, 0],
        shipment_lead_time=[2, 1, 1],
        demand_type="P",
        mean=5,
        policy_type="BS",
        base_stock_level=[14, 6, 6],
    )
    start = time.process_time()
    total = simulation(network, periods, rand_seed=1, progress_bar=False)
    return {"seconds": time.process_time() - start, "cost": total / periods}


def stores(periods: int) -> dict[str, object]:
    """Its period has the demand first, so a store's lead time is one longer. It serves stores in order."""
    # Its owmr_system would leave the last store without demand.
    network = network_from_edges(
        [(0, store) for store in range(1, 11)],
        node_order_in_lists=list(range(11)),
        local_holding_cost=[0.5] + [1] * 10,
        in_transit_holding_cost=0,
        stockout_cost=[0] + [9] * 10,
        shipment_lead_time=2,
        demand_type=[None] + ["P"] * 10,
        mean=3,
        policy_type="BS",
        base_stock_level=[60] + [10] * 10,
    )
    start = time.process_time()
    total = simulation(network, periods, rand_seed=1, progress_bar=False)
    seconds, shops = time.process_time() - start, [network.nodes_by_index[j] for j in range(1, 11)]
    demand = [[int(shop.state_vars[t].get_inbound_order()) for shop in shops] for t in range(periods)]
    return {"seconds": seconds, "cost": total / periods, "demand": demand}


def optimize(stages: int) -> dict[str, object]:
    numbers = list(range(1, stages + 1))
    start = time.perf_counter()
    levels, cost = optimize_base_stock_levels(
        num_nodes=stages,
        node_order_in_system=numbers[::-1],
        node_order_in_lists=numbers,
        echelon_holding_cost=[0.3] * stages,
        lead_time=[2] + [1] * (stages - 1),
        stockout_cost=9,
        demand_source=DemandSource(type="P", mean=5),
    )
    return {"seconds": time.perf_counter() - start, "cost": cost, "levels": [int(levels[j]) for j in numbers]}


def min_max(mean: int) -> dict[str, object]:
    start = time.perf_counter()
    low, high, cost = s_s_discrete_exact(1, 9, 64, use_poisson=True, demand_mean=mean)
    return {"seconds": time.perf_counter() - start, "cost": cost, "pair": [int(low), int(high)]}


if __name__ == "__main__":
    tasks = {
        "simulate": (simulate, 3),
        "stores": (stores, 1),
        "optimize": (optimize, 10),
        "min-max": (min_max, 3),
    }
    task, repeats = tasks[sys.argv[1]]
    print(json.dumps(min((task(int(sys.argv[2])) for _ in range(repeats)), key=lambda run: run["seconds"])))
