"""DynaPlex's side of `network_simulation.py`. It runs in an environment of its own and prints JSON.

Usage: dynaplex_network.py PERIODS
"""

import json
import sys
import time
from dataclasses import dataclass

from dynaplex.modelling import (
    AliasSampler,
    DiscreteDist,
    HorizonType,
    StateCategory,
    TrajectoryContext,
    const_dataclass,
)
from dynaplex.utilities import PolicyComparer
from dynaplex.validation import mdp, policy


@dataclass(slots=True)
class State:
    """By store: its net stock, what is on its road, and what it is owed. Then the warehouse."""

    net: list[int]
    road: list[int]
    owed: list[int]
    stock: int
    due_now: int
    due_next: int
    echelon_position: int
    category: StateCategory


@mdp
@const_dataclass(slots=True)
class Stores:
    """The action is the warehouse's order. Stores order up to `level`, so the model does that for them."""

    count: int
    level: int
    echelon_level: int
    demand: AliasSampler
    num_actions: int
    horizon_type: HorizonType

    def get_initial_state(self, context: TrajectoryContext) -> State:
        return State(
            net=[self.level] * self.count,
            road=[0] * self.count,
            owed=[0] * self.count,
            stock=self.echelon_level - self.level * self.count,
            due_now=0,
            due_next=0,
            echelon_position=self.echelon_level,
            category=StateCategory.AWAIT_ACTION,
        )

    def modify_state_with_action(self, state: State, context: TrajectoryContext, action: int) -> None:
        state.stock += state.due_now
        state.due_now = state.due_next
        state.due_next = action
        state.echelon_position += action
        state.category = StateCategory.AWAIT_EVENT

    def modify_state_with_event(self, state: State, context: TrajectoryContext) -> None:
        needed = 0
        for i in range(self.count):
            needed += state.owed[i]
        # The lowest level to which the stock brings all debts down. It is seldom over 3, so count up to it.
        level = 0
        while needed > state.stock:
            level += 1
            needed = 0
            for i in range(self.count):
                needed += max(state.owed[i] - level, 0)
        rest = state.stock - needed if level > 0 else 0
        state.stock -= needed + rest
        # The stores are equal, so it costs the same whichever of them gets the rest.
        held = 0
        short = 0
        for i in range(self.count):
            sent = max(state.owed[i] - level, 0)
            if rest > 0 and state.owed[i] >= level:
                sent += 1
                rest -= 1
            bought = self.demand.sample(context.rng)
            net = state.net[i] + state.road[i] - bought
            state.net[i] = net
            state.road[i] = sent
            state.owed[i] += bought - sent
            state.echelon_position -= bought
            held += max(net, 0)
            short += max(-net, 0)
        context.cumulative_cost += 0.5 * state.stock + held + 9.0 * short
        context.time_elapsed += 1
        state.category = StateCategory.AWAIT_ACTION


@policy
@const_dataclass(slots=True)
class EchelonBaseStock:
    mdp: Stores

    def get_action(self, state: State) -> int:
        return self.mdp.echelon_level - state.echelon_position


if __name__ == "__main__":
    model = Stores(10, 10, 160, DiscreteDist.poisson(3.0).alias_sampler(), 1000, HorizonType.INFINITE)
    horizon, warm_up = 100_000, 128
    runs = int(sys.argv[1]) // horizon
    comparer = PolicyComparer(
        model, number_of_trajectories=runs, horizon=horizon, warmup_time=warm_up, workers=1
    )
    rule = EchelonBaseStock(model)
    comparer.assess(rule)  # compiles
    start = time.process_time()
    found = comparer.assess(rule)
    rate = runs * (horizon + warm_up) / (time.process_time() - start)
    print(json.dumps({"rate": rate, "cost": found.mean, "error": found.error}))
